"""`throughzero chain FILE`: a chain's term structure, and every quote's vols and greeks."""

import argparse

from app.commands.calls import Report, add_warnings, call, given, read_quotes
from app.commands.table import describe_analysis
from app.routes import calibration as routes
from pricing.terms.warnings import ResultWarning
from schemas.analysis import AnalysisRequest

NOT_BY_QUOTE = "excluded", "errors", "warnings", "warning_details"
TAKEN_AS_AMERICAN = ResultWarning(
    "taken_as_american",
    "The product is American, so early exercise is taken out of its prices.",
    "exercise",
)


def run(arguments: argparse.Namespace) -> Report:
    chain, fields = read_quotes(arguments)
    if chain.get("exercise") == "american" and "exercise" not in fields and "spot" not in fields:
        fields["exercise"] = "american"
        add_warnings(chain, TAKEN_AS_AMERICAN)
    body = chain["quotes"] | fields | given(arguments, "floor", "one_underlying")
    found = call(routes.analyze_chain, AnalysisRequest, body)
    table = chain["quotes"] | {
        name: column
        for name, column in found.items()
        if isinstance(column, list) and name not in NOT_BY_QUOTE
    }
    for name, listing in (("left_out", "excluded"), ("error", "errors")):
        codes = {row: each["code"] for each in found[listing] for row in each["rows"]}
        table[name] = list(map(codes.get, range(len(table["strike"]))))
    return Report({"chain": chain, "analysis": found}, describe_analysis(chain, found), table)
