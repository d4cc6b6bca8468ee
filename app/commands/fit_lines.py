"""Calibration results as lines for a terminal.

The lines say what was read from the file, show one row for each expiry, and end with the quotes
that were left out and the warnings.
"""

from typing import NamedTuple

import numpy as np

import pricing
from app.commands import Document
from app.commands.text import aligned, cells_of, left_out_lines, rows_of, skipped_lines
from pricing.core.errors import listed
from pricing.core.times import DAYS_PER_YEAR
from pricing.core.warnings import ResultWarning, merged
from pricing.numerics.arrays import Indices
from pricing.quotes.fit_results import Fit


class ExpiryFit(NamedTuple):
    """One expiry's smile or density, or else why it has none."""

    date: str
    rows: Indices
    fit: pricing.SmileFit | pricing.DensityFit | None
    error: str = ""


class _Column(NamedTuple):
    """A column of the term structure, and the field of `slices` that it shows."""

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


def _parameters(model: pricing.Model) -> Document:
    """A model's numbers, less a shift of 0, which says nothing."""
    shape = model.to_dict()
    parameters = {name: value for name, value in shape.items() if isinstance(value, float)}
    if parameters.get("shift") == 0:
        del parameters["shift"]
    return parameters


def _row_of_fit(expiry: ExpiryFit) -> Document:
    """One that failed has only its date."""
    row: Document = {"expiry": expiry.date}
    fit = expiry.fit
    if fit is None:
        return row
    row["forward"] = fit.forward
    row["discount"] = fit.discount_factor
    row["quotes"] = len(expiry.rows) - sum(map(len, fit.excluded.values()))
    if isinstance(fit, pricing.SmileFit):
        row["vol"] = fit.vol
        row |= _parameters(fit.model)
        row["rmse"] = fit.rmse
        row["converged"] = "yes" if fit.converged else "no"
    else:
        row["below_zero"] = f"{fit.mass_below_zero:.2%}"
        row["arbitrage"] = len({number for rows in fit.arbitrage.values() for number in rows})
        row["rmse"] = fit.rmse
    return row


def _page(chain: pricing.Chain, title: str, rows: list[Document], fits: list[Fit]) -> list[str]:
    lines = [f"{len(chain.strike):,} quotes on {chain.valuation_date}"]
    lines += [*skipped_lines(chain.skipped), *chain.warnings, title, "", *aligned(rows), ""]
    return lines + left_out_lines(fit.excluded for fit in fits)


def _notes(expiries: list[ExpiryFit]) -> list[str]:
    """One line for each cause of a warning, and for each error, after the expiries that have it."""
    by_cause: dict[tuple[str, str | None], list[tuple[str, ResultWarning]]] = {}
    for date, _, fit, error in expiries:
        for warning in [ResultWarning(error, error)] if fit is None else fit.warnings:
            by_cause.setdefault((warning.cause, warning.field), []).append((date, warning))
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


def describe_fits(chain: pricing.Chain, expiries: list[ExpiryFit]) -> list[str]:
    fits: list[Fit] = [expiry.fit for expiry in expiries if expiry.fit is not None]
    name = fits[0].model.name if isinstance(fits[0], pricing.SmileFit) else "density"
    return _page(chain, f"Fit: {name}", [*map(_row_of_fit, expiries)], fits) + _notes(expiries)


def _describe_slices(
    chain: pricing.Chain, fit: pricing.SurfaceFit, title: str, columns: Document
) -> list[str]:
    """The lines for a fit to all expiries at once."""
    days = np.round(fit.slices.expiry * DAYS_PER_YEAR).astype("timedelta64[D]")
    dates = np.asarray(chain.valuation_date) + days
    title += f"; {fit.inside:.0%} of the quotes used are within their spread or half a tick"
    if not fit.converged:
        title += " (not converged)"
    rows = rows_of(columns | {"expiry": dates})
    return [*_page(chain, title, rows, [fit]), *fit.warnings]


def describe_surface(chain: pricing.Chain, surface: pricing.SurfaceFit) -> list[str]:
    summary = _parameters(surface.model) | {"rmse": surface.rmse}
    figures = ", ".join(f"{name} {value:.4g}" for name, value in summary.items())
    title = f"Fit: {surface.model.name}, {figures}"
    return _describe_slices(chain, surface, title, cells_of(surface.slices.columns()))


def describe_analysis(chain: pricing.Chain, analysis: pricing.ChainAnalysis) -> list[str]:
    slices = cells_of(analysis.slices.columns())
    columns = {"expiry": slices["expiry"], "forward": slices["forward"]}
    for column in ANALYSIS_COLUMNS:
        columns[column.heading] = [
            None if value is None else format(value, column.number_format)
            for value in slices[column.field]
        ]
    return _describe_slices(chain, analysis, "At the money and at 25 delta", columns)
