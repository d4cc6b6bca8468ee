"""Calibration results as lines for a terminal."""

import datetime
from collections import Counter
from typing import Any

from pricing.terms.times import DAYS_PER_YEAR

Document = dict[str, Any]
MOST_SKIPPED_SHOWN = 5


def printable(text: str) -> str:
    """A file's text must not reach the terminal as control codes."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _cell(value: object) -> str:
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def aligned(rows: list[Document]) -> list[str]:
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = [names] + [[_cell(row.get(name)) for name in names] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.rjust, line, widths)) for line in cells]


def _about(chain: Document) -> list[str]:
    skipped = chain["skipped"]
    lines: list[str] = [f"{len(chain['quotes']['strike']):,} quotes on {chain['valuation_date']}"]
    lines += [
        f"Skipped line {each['line']}: {each['reason']}" for each in skipped[:MOST_SKIPPED_SHOWN]
    ]
    if len(skipped) > MOST_SKIPPED_SHOWN:
        lines.append(f"Skipped {len(skipped) - MOST_SKIPPED_SHOWN:,} more lines; --json lists them")
    return [*lines, *chain["warnings"]]


def _left_out(fits: list[Document]) -> list[str]:
    counts: Counter[str] = Counter()
    for fit in fits:
        counts.update({each["code"]: len(each["rows"]) for each in fit.get("excluded", [])})
    return (
        ["Left out: " + ", ".join(f"{count} {code}" for code, count in counts.items())]
        if counts
        else []
    )


def _shape(model: Document) -> Document:
    return {
        name: value
        for name, value in model.items()
        if isinstance(value, float) and (value or name != "shift")
    }


def _row(fit: Document) -> Document:
    row = {"expiry": fit["expiry_date"]}
    if "error" in fit:
        return row
    used = len(fit["rows"]) - sum(len(each["rows"]) for each in fit["excluded"])
    row |= {"forward": fit["forward"], "discount": fit["discount_factor"], "quotes": used}
    if "model" in fit:
        converged = "yes" if fit["converged"] else "no"
        return row | {
            "vol": fit["vol"],
            **_shape(fit["model"]),
            "rmse": fit["rmse"],
            "converged": converged,
        }
    arbitrage = len({number for each in fit["arbitrage"] for number in each["rows"]})
    return row | {
        "below_zero": f"{fit['mass_below_zero']:.2%}",
        "arbitrage": arbitrage,
        "rmse": fit["rmse"],
    }


def describe_fits(chain: Document, fits: list[Document]) -> list[str]:
    name = next((fit["model"]["name"] for fit in fits if "model" in fit), "density")
    notes = [
        f"{fit['expiry_date']}: {note}"
        for fit in fits
        for note in fit.get("warnings", [fit.get("error")])
    ]
    return [
        *_about(chain),
        f"Fit: {name}",
        "",
        *aligned(list(map(_row, fits))),
        "",
        *_left_out(fits),
        *notes,
    ]


def _describe_slices(chain: Document, surface: Document, title: str, slices: Document) -> list[str]:
    today = datetime.date.fromisoformat(chain["valuation_date"])
    rows = [dict(zip(slices, values, strict=True)) for values in zip(*slices.values(), strict=True)]
    for row in rows:
        row["expiry"] = today + datetime.timedelta(days=round(row["expiry"] * DAYS_PER_YEAR))
    title += f"; {surface['inside']:.0%} of the quotes used are within their spread or half a tick"
    title += "" if surface["converged"] else " (not converged)"
    return [
        *_about(chain),
        title,
        "",
        *aligned(rows),
        "",
        *_left_out([surface]),
        *surface["warnings"],
    ]


def describe_surface(chain: Document, surface: Document) -> list[str]:
    summary = _shape(surface["model"]) | {"rmse": surface["rmse"]}
    figures = ", ".join(f"{name} {value:.4g}" for name, value in summary.items())
    return _describe_slices(
        chain, surface, f"Fit: {surface['model']['name']}, {figures}", surface["slices"]
    )


def describe_analysis(chain: Document, analysis: Document) -> list[str]:
    slices = analysis["slices"]
    shown = {"expiry": slices["expiry"], "forward": slices["forward"]}
    for heading, name, form in (
        ("discount", "discount_factor", ".4f"),
        ("normal_vol", "atm_vol", "#.4g"),
        ("reversal", "risk_reversal", "+#.3g"),
        ("butterfly", "butterfly", "#.3g"),
        ("black_vol", "black_atm_vol", ".2%"),
        ("black_reversal", "black_risk_reversal", "+.2%"),
        ("black_butterfly", "black_butterfly", ".2%"),
    ):
        shown[heading] = [value if value is None else format(value, form) for value in slices[name]]
    return _describe_slices(chain, analysis, "At the money and at 25 delta", shown)
