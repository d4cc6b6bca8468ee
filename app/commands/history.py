"""`throughzero history FILE...`: write or extend a history, from the files that a desk has."""

import argparse
from pathlib import Path

import pricing
from app.commands import STANDARD_STREAM, Document, flag_of, progress
from app.commands.file_flags import UsageError
from app.commands.flags import CHAIN_FILE_FLAGS
from app.commands.inputs import contents, file_settings, naming, products_of
from app.commands.report import Report, reported
from app.commands.text import columns_of, counted, section, warning_lines
from app.formats.json_replies import fields_of
from pricing.core.warnings import merged
from pricing.files.history import stored_history
from pricing.files.history_days import HistoryFiles, summary_of
from pricing.files.reader.layouts import layout_of
from schemas.common.warnings import WarnedReply


def _gathered(
    arguments: argparse.Namespace, stored: pricing.History, products: pricing.Products
) -> HistoryFiles:
    flags = {name: flag_of(name) for name in CHAIN_FILE_FLAGS if name in arguments}
    settings = file_settings(arguments, list(flags))
    date = settings.pop("valuation_date", None)
    layout = layout_of(settings.pop("layout"), **settings)
    files = HistoryFiles(stored, layout, products, date)
    for path in progress.bar(arguments.files, "Reading"):
        with naming(path, **flags):
            files.add(contents(path), Path(path).name)
    return files


@reported
def run(arguments: argparse.Namespace) -> Report:
    path, products = arguments.history, products_of(arguments)
    if path == STANDARD_STREAM:
        raise UsageError("--output needs a path")
    # A file that cannot be extended is refused before the days are fitted.
    with naming(path):
        stored = stored_history(path, products).history
    files = _gathered(arguments, stored, products)
    for day in progress.bar(files.days_to_fit(), "Fitting"):
        files.fit(day, only=arguments.products, rate=arguments.rate)
    progress.say(f"Writing {path}")
    try:
        whole = pricing.save_history(
            files.history(), path, replace=arguments.replace, products=products
        )
    except pricing.InvalidInputError as error:
        advice = "; --replace takes the new one" if error.field == "replace" else ""
        raise pricing.InvalidInputError(f"{error}{advice}. Nothing was written") from None

    rows, gaps = summary_of(whole, products)
    warnings = merged(files.warnings + gaps)
    added = len(whole.columns()["date"]) - len(stored.columns()["date"])
    document: Document = {"path": path, "rows_added": added, "products": columns_of(rows)}
    lines = [f"Added {counted(added, 'row')} to {path}", *section("It now holds", rows)]
    return Report(
        document=document | fields_of(WarnedReply(warnings=warnings)),
        lines=lines + warning_lines(warnings),
    )
