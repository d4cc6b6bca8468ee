"""`throughzero smiles` and `throughzero mark`: a market's smiles in a trader's terms."""

import argparse

import pricing
from app.commands import STANDARD_STREAM, Document, progress
from app.commands.file_flags import UsageError
from app.commands.flags import MARKS
from app.commands.inputs import contents, given, naming, products_of
from app.commands.market_files import market_sources
from app.commands.report import Report, reported
from app.commands.text import cells_of, fixed, rows_of, section, warning_lines, without
from app.formats.json_replies import fields_of
from pricing.core.warnings import merged
from pricing.files.marks import read_marks
from pricing.files.reader.layouts import layout_of
from pricing.market.smile_points import VolModel
from schemas.board import MarketMarkReply, MarketSmilesReply

UNITS = {"normal": "Normal vols, in price units", "black": "Black vols"}


def _vol_cell(vol: float | None, vol_model: VolModel) -> str | None:
    if vol_model == "black" and vol is not None:
        return f"{vol:z.2%}"
    return fixed(vol, 4)


def _smile_cells(row: Document, vol_model: VolModel) -> Document:
    terms = {"contract": row["symbol"], "forward": row["forward"], "years": fixed(row["expiry"], 3)}
    return terms | {name.replace("_", " "): _vol_cell(row[name], vol_model) for name in MARKS}


def _lines(title: str, smiles: pricing.MarketSmiles, vol_model: VolModel) -> list[str]:
    rows = [_smile_cells(row, vol_model) for row in rows_of(cells_of(smiles.columns()))]
    if not smiles.ok.all():
        for row, status in zip(rows, without("ok", smiles.status.tolist()), strict=True):
            row["lacks a vol"] = status
    return section(title, rows)


def _tables(smiles: pricing.MarketSmiles, vol_model: VolModel) -> dict[str, Document]:
    """The table says what its vols are, so that it can be edited and marked back."""
    return {"smiles": cells_of(smiles.columns()) | {"vol_model": [vol_model] * len(smiles.symbol)}}


@reported
def show(arguments: argparse.Namespace) -> Report:
    products = products_of(arguments)
    vol_model: VolModel = arguments.vol_model or "normal"
    (source,) = market_sources(arguments, products, arguments.market)
    market = source.market()
    smiles = pricing.market_smiles(
        market, arguments.symbols or None, vol_model=vol_model, products=products
    )
    smiles.warnings = merged(source.warnings + smiles.warnings)
    lines = _lines(f"{UNITS[vol_model]}, at {market.valuation_time}", smiles, vol_model)[1:]
    return Report(
        document=fields_of(MarketSmilesReply.of(smiles)),
        lines=(lines or ["The market has no smile."]) + warning_lines(smiles.warnings),
        tables=_tables(smiles, vol_model),
        warnings=smiles.warnings,
    )


def _marks(arguments: argparse.Namespace) -> tuple[pricing.SmileMarks, VolModel | None]:
    vols = given(arguments, *MARKS)
    if arguments.marks is not None and not (vols or arguments.symbols):
        layout = layout_of(**given(arguments, "decimal_mark", "sheet"))
        with naming(arguments.marks, decimal_mark="--decimal-mark", sheet="--sheet"):
            marks, stated = read_marks(contents(arguments.marks), layout)
    elif arguments.marks is None and vols and arguments.symbols:
        sizes = {name: vol.size for name, vol in vols.items()}
        marks = pricing.SmileMarks(symbol=arguments.symbols, **sizes)
        stated = "black" if any(vol.is_percentage for vol in vols.values()) else None
    else:
        raise UsageError("give a SYMBOL and its vols, such as LOG27 --atm 21; or --marks PATH")
    if stated and arguments.vol_model not in (None, stated):
        raise UsageError(
            f"these are {stated} vols, against --vol-model; a percentage is a Black vol"
        )
    return marks, stated or arguments.vol_model


@reported
def mark(arguments: argparse.Namespace) -> Report:
    if arguments.output == STANDARD_STREAM:
        raise UsageError("--output needs a path; --json writes to standard output")
    marks, stated = _marks(arguments)
    vol_model = stated or "normal"
    products = products_of(arguments)
    (source,) = market_sources(arguments, products, arguments.market)
    market = source.market()
    progress.say("Marking the smiles")
    marked = pricing.mark_market(market, marks, vol_model=stated, products=products)
    before, after = (
        pricing.market_smiles(each, marks.symbol, vol_model=vol_model, products=products)
        for each in (market, marked.market)
    )
    marked.market.save(arguments.output)

    warnings = merged(source.warnings + marked.warnings)
    lines = [f"{UNITS[vol_model]}, at {market.valuation_time}"]
    lines += _lines("Before", before, vol_model) + _lines("After", after, vol_model)
    lines += [*warning_lines(warnings), "", f"Saved the market as {arguments.output}"]
    return Report(
        document=fields_of(MarketMarkReply(market=marked.market.to_dict(), warnings=warnings)),
        lines=lines,
        tables=_tables(after, vol_model),
        warnings=warnings,
    )
