"""Calibration results as lines for a terminal.

Each `describe_` function takes the JSON replies of the routes. Its lines say what was read from the
file, show one row for each expiry, and end with the quotes that were left out and the warnings.
"""

import datetime
from typing import NamedTuple

from app.commands import Document
from app.commands.text import aligned, left_out_lines, skipped_lines
from pricing.core.errors import listed
from pricing.core.times import DAYS_PER_YEAR
from pricing.core.warnings import ResultWarning, merged


class _Column(NamedTuple):
    """A column of the term structure, and the field of the reply's `slices` that it shows."""

    heading: str
    field: str
    number_format: str


ANALYSIS_COLUMNS = (
    _Column("discount", "discount_factor", ".4f"),
    _Column("normal_vol", "atm_vol", "#.4g"),
    _Column("reversal", "risk_reversal", "+#.3g"),
    _Column("butterfly", "butterfly", "#.3g"),
    _Column("black_vol", "black_atm_vol", ".2%"),
    _Column("black_reversal", "black_risk_reversal", "+.2%"),
    _Column("black_butterfly", "black_butterfly", ".2%"),
)


def _about_the_file(chain: Document) -> list[str]:
    lines = [f"{len(chain['quotes']['strike']):,} quotes on {chain['valuation_date']}"]
    return [*lines, *skipped_lines(chain["skipped"]), *chain["warnings"]]


def _parameters(model: Document) -> Document:
    """A model's numbers, less a shift of 0, which says nothing."""
    parameters = {name: value for name, value in model.items() if isinstance(value, float)}
    if parameters.get("shift") == 0:
        del parameters["shift"]
    return parameters


def _row_of_fit(fit: Document) -> Document:
    """The row of one expiry's smile or density. One that failed has only its date."""
    row = {"expiry": fit["expiry_date"]}
    if "error" in fit:
        return row
    excluded_count = sum(len(exclusion["rows"]) for exclusion in fit["excluded"])
    row["forward"] = fit["forward"]
    row["discount"] = fit["discount_factor"]
    row["quotes"] = len(fit["rows"]) - excluded_count
    if "model" in fit:
        row["vol"] = fit["vol"]
        row |= _parameters(fit["model"])
        row["rmse"] = fit["rmse"]
        row["converged"] = "yes" if fit["converged"] else "no"
    else:
        rows_in_arbitrage = {number for entry in fit["arbitrage"] for number in entry["rows"]}
        row["below_zero"] = f"{fit['mass_below_zero']:.2%}"
        row["arbitrage"] = len(rows_in_arbitrage)
        row["rmse"] = fit["rmse"]
    return row


def _page(
    chain: Document, title: str, rows: list[Document], fits: list[Document], notes: list[str]
) -> list[str]:
    return [*_about_the_file(chain), title, "", *aligned(rows), "", *left_out_lines(fits), *notes]


def _notes(fits: list[Document]) -> list[str]:
    """One line for each cause of a warning, and for each error, after the expiries that have it."""
    by_cause: dict[tuple[str, str | None], list[tuple[str, ResultWarning]]] = {}
    for fit in fits:
        if "error" in fit:
            warnings = [ResultWarning(fit["error"], fit["error"])]
        else:
            warnings = fit["warnings"]
        for warning in warnings:
            notes = by_cause.setdefault((warning.cause, warning.field), [])
            notes.append((fit["expiry_date"], warning))
    return [_merged_note(notes) for notes in by_cause.values()]


def _merged_note(notes: list[tuple[str, ResultWarning]]) -> str:
    dates = list(dict.fromkeys(date for date, _ in notes))
    sentences = merged(warning for _, warning in notes)
    if len(sentences) == 1 and any(date in sentences[0] for date in dates):
        return sentences[0]
    if len(sentences) == 1 or len(dates) == 1:
        return f"{listed(dates)}: {' '.join(sentences)}"
    # The sentences differ in their figures, so the first stands for the rest.
    first_date, first = notes[0]
    return f"{first_date}: {first} Likewise at {listed(dates[1:])}; --json has each."


def describe_fits(chain: Document, fits: list[Document]) -> list[str]:
    """The lines for smiles or densities that were fitted one expiry at a time."""
    model_names = [fit["model"]["name"] for fit in fits if "model" in fit]
    name = model_names[0] if model_names else "density"
    return _page(chain, f"Fit: {name}", [_row_of_fit(fit) for fit in fits], fits, _notes(fits))


def _describe_slices(chain: Document, fit: Document, title: str, columns: Document) -> list[str]:
    """The lines for a fit to all expiries at once. Its `columns` have `expiry` in years."""
    valuation_date = datetime.date.fromisoformat(chain["valuation_date"])
    rows = []
    for values in zip(*columns.values(), strict=True):
        row = dict(zip(columns, values, strict=True))
        days = round(row["expiry"] * DAYS_PER_YEAR)
        row["expiry"] = valuation_date + datetime.timedelta(days=days)
        rows.append(row)
    title += f"; {fit['inside']:.0%} of the quotes used are within their spread or half a tick"
    if not fit["converged"]:
        title += " (not converged)"
    return _page(chain, title, rows, [fit], fit["warnings"])


def describe_surface(chain: Document, surface: Document) -> list[str]:
    """The lines for a reply of `calibrate/surface`."""
    summary = _parameters(surface["model"]) | {"rmse": surface["rmse"]}
    figures = ", ".join(f"{name} {value:.4g}" for name, value in summary.items())
    title = f"Fit: {surface['model']['name']}, {figures}"
    return _describe_slices(chain, surface, title, surface["slices"])


def describe_analysis(chain: Document, analysis: Document) -> list[str]:
    """The lines for a reply of `chains/analyze`."""
    slices = analysis["slices"]
    columns = {"expiry": slices["expiry"], "forward": slices["forward"]}
    for column in ANALYSIS_COLUMNS:
        columns[column.heading] = [
            None if value is None else format(value, column.number_format)
            for value in slices[column.field]
        ]
    return _describe_slices(chain, analysis, "At the money and at 25 delta", columns)
