"""`throughzero chain FILE`: a chain's term structure, and every quote's vols and greeks."""

import argparse
from pathlib import Path

from app.commands import Document, progress
from app.commands.calls import call, given
from app.commands.fit_lines import describe_analysis
from app.commands.plot import Plot
from app.commands.quotes import read_quotes
from app.commands.report import Report, reported
from app.commands.smile_charts import smile_charts
from app.commands.text import codes_by_row
from app.routes import calibration as routes
from schemas.analysis import AnalysisRequest

# Every other list in the reply has one value for each quote.
NOT_BY_QUOTE = "excluded", "errors", "warnings", "warning_details"


def _table_by_quote(quotes: Document, analysis: Document) -> Document:
    """The columns of --csv: each quote, its results, and why it was left out or has none."""
    table = dict(quotes)
    for name, column in analysis.items():
        if isinstance(column, list) and name not in NOT_BY_QUOTE:
            table[name] = column
    row_count = len(quotes["strike"])
    table["left_out"] = codes_by_row(analysis["excluded"], row_count)
    table["error"] = codes_by_row(analysis["errors"], row_count)
    return table


@reported
def run(arguments: argparse.Namespace) -> Report:
    """Read the chain file and analyse it, as `chains/read` and then `chains/analyze` do."""
    chain, fields = read_quotes(arguments)
    body = chain["quotes"] | fields | given(arguments, "floor", "one_underlying", "dynamics")
    progress.say(f"Fitting {len(body['strike']):,} quotes")
    analysis = call(routes.analyze_chain, AnalysisRequest, body)
    table = _table_by_quote(chain["quotes"], analysis)
    warnings = chain["warnings"] + analysis["warnings"]
    title = f"Smiles of {Path(arguments.file).name} on {chain['valuation_date']}"
    return Report(
        document={"chain": chain, "analysis": analysis},
        lines=describe_analysis(chain, analysis),
        tables={"quotes": table},
        warnings=warnings,
        plot=lambda: Plot(title, smile_charts(chain, analysis)),
    )
