"""A chain's smiles as charts: each expiry's fit as a line, and its quotes as dots."""

import pricing
from app.commands import Document
from app.commands.plot import Chart, Curve
from app.commands.text import rows_of

# The charts open on the strikes that have at least this delta. Far wings would flatten the rest.
LEAST_DELTA = 0.05


def _quotes_by_expiry(table: Document) -> dict[str, list[Document]]:
    """Each fitted expiry's quotes that the fit used, by rising strike."""
    used = [quote for quote in rows_of(table) if quote["left_out"] is None]
    by_expiry: dict[str, list[Document]] = {}
    for quote in sorted(used, key=lambda quote: (quote["expiry_date"], quote["strike"])):
        by_expiry.setdefault(quote["expiry_date"], []).append(quote)
    return by_expiry


def _out_of_the_money(quotes: list[Document], forward: float) -> list[Document]:
    """One quote a strike. Where there are two, the one in the money says less about the vol."""
    by_strike: dict[float, Document] = {}
    for quote in quotes:
        is_out = (quote["option_type"] == "call") == (quote["strike"] >= forward)
        if is_out or quote["strike"] not in by_strike:
            by_strike[quote["strike"]] = quote
    return list(by_strike.values())


def _curves(smiles: dict[str, list[Document]], vol: str) -> list[Curve]:
    curves = []
    for date, quotes in smiles.items():
        strikes = [quote["strike"] for quote in quotes]
        fitted = [quote[f"fitted_{vol}"] for quote in quotes]
        if any(each is not None for each in fitted):
            curves.append(Curve(date, strikes, fitted, "lines"))
            curves.append(Curve(date, strikes, [quote[vol] for quote in quotes], "markers"))
    return curves


def smile_charts(table: Document, analysis: pricing.ChainAnalysis) -> list[Chart]:
    """`table` has each quote and its results. A spread may have no Black chart."""
    slices = analysis.slices
    smiles = {}
    near_the_money = {}
    for date, quotes in _quotes_by_expiry(table).items():
        own_slice = abs(slices.expiry - quotes[0]["expiry"]).argmin()
        smiles[date] = _out_of_the_money(quotes, slices.forward[own_slice])
        strikes = [
            each["strike"] for each in smiles[date] if abs(each["delta"] or 0) >= LEAST_DELTA
        ]
        if strikes:
            near_the_money[date] = min(strikes), max(strikes)
    title = "{} vol: lines are the fit, and dots are the quotes that it used"
    normal, black = _curves(smiles, "normal_vol"), _curves(smiles, "black_vol")
    charts = [
        Chart(
            title.format("Normal"), "Strike", "Price units per √year", normal, "", near_the_money
        ),
        Chart(title.format("Black"), "Strike", "Per √year", black, ".0%", near_the_money),
    ]
    return [chart for chart in charts if chart.curves]
