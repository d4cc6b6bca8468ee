"""Each command's flags. This file imports no numerical library, so that --help is quick."""

from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Callable

from app.commands import STANDARD_STREAM, Document, flag_of, flag_values

DYNAMICS = "model", "normal", "black"
# The queries of the routes that read files. A test holds these to their fields.
FILE_FLAGS = {
    "layout": "a layout file, by which the file is read with nothing inferred",
    "columns": "gives columns their roles, by heading or number, such as strike:K,ignore:Net",
    "where": "read only the lines that have these values, such as Type:Trade,Status:Open",
    "unique": "a column's heading; lines that repeat its value count once",
    "sheet": "the sheet of a workbook, or the title of a table, where several could be read",
    "date_order": "dmy, mdy or ymd, for a date such as 03/04/2020",
    "decimal_mark": "point or comma, for a number such as 1,234",
    "strike_scale": "multiplies the file's strikes, such as 0.001 for thousandths",
    "price_scale": "multiplies the file's prices",
    "prices_per": "lot, if options' prices are money for one contract; default: unit",
    "unlisted": "skip or refuse the futures and options of products that are not listed",
}
CHAIN_FILE_FLAGS = {
    "valuation_date": "an ISO date, for a file that has none; it also chooses among several",
    "expiry_date": "an ISO date, for a file that has none; it also chooses among several",
    "product": "read only this product's quotes",
    "contract_month": "read only this contract month's quotes, such as 2030-09",
    "call_flag": "1 or 0: which marks a call, in a column of types that has only those",
} | FILE_FLAGS
HISTORY_FLAGS = "confidence", "window", "scaling", "vols", "backtest_days"
MARKS = {
    "put_10": "the 10-delta put's vol",
    "put_25": "the 25-delta put's vol",
    "atm": "the vol at the forward; alone, its change is added to all five",
    "call_25": "the 25-delta call's vol",
    "call_10": "the 10-delta call's vol",
    "risk_reversal": "the 25-delta call's vol less the put's: --risk-reversal=-1.5",
    "butterfly": "their mean, less the vol at the forward",
}


def _outputs(parser: ArgumentParser, csv: str | None = None, plot: str | None = None) -> None:
    add = parser.add_argument_group("output").add_argument
    summaries = {"--json": "write the full result, to standard output or PATH"}
    if csv:
        summaries["--csv"] = f"write {csv}, to standard output or PATH; PATH.xlsx is a workbook"
    for flag, summary in summaries.items():
        add(flag, nargs="?", const=STANDARD_STREAM, metavar="PATH", help=summary)
    if plot:
        add("--plot", metavar="FILE.html", help=f"draw {plot}, as a page that needs no network")


def _products_file(parser: ArgumentParser) -> None:
    summary = "a TOML file that adds products or overrides their dates"
    parser.add_argument("--products-file", metavar="PATH", help=summary)


def _quotes(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="an option chain, or - for standard input")
    add("--rate", type=float, help="a continuous rate, in place of parity's")
    add("--forward", type=float, metavar="PRICE", help="the forward of the one expiry")
    add("--spot", type=float, metavar="PRICE", help="a spot with no yield, in place of forwards")
    add("--exercise", choices=["european", "american"], help="default: european")
    add("--tick", type=float, metavar="PRICE", help="the quotes' rounding, if it is not found")
    add("--moneyness-limit", type=float, metavar="PRICE", help="use strikes this near the forward")
    _products_file(parser)
    _reading(parser, CHAIN_FILE_FLAGS)


def _reading_flag(add: Callable[..., object], name: str, summary: str) -> None:
    kind = float if name.endswith(("_scale", "_flag")) else str
    add(flag_of(name), type=kind, metavar="PATH" if name == "layout" else "VALUE", help=summary)


def _reading(parser: ArgumentParser, flags: dict[str, str], file: str = "file") -> None:
    add = parser.add_argument_group(f"when the {file} does not say").add_argument
    for name, summary in flags.items():
        _reading_flag(add, name, summary)
    add("--save-layout", metavar="PATH", help=f"save how the {file} was read, for --layout")


def _positions(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="POSITIONS", help="a positions file, or - for standard input")
    add(
        "--rows",
        type=flag_values.count,
        default=30,
        metavar="COUNT",
        help="the most rows that a table prints; default: 30",
    )
    _products_file(parser)
    summary = "the positions' trade prices have the sign of the cash that they brought"
    add("--paid-is-negative", action=BooleanOptionalAction, help=summary)
    _reading(parser, FILE_FLAGS, "positions file")


def _markets(parser: ArgumentParser, **summaries: str) -> None:
    """Each keyword adds a required flag that names a market's file, with its help."""
    add = parser.add_argument_group("market").add_argument
    for name, summary in summaries.items():
        add(flag_of(name), required=True, metavar="PATH", help=summary)
    if summaries:
        add("--market-layout", metavar="PATH", help="for a settlement file: its layout file")
    add("--rate", type=float, help="for a settlement file: a continuous rate, in place of parity's")
    add(
        "--fixings",
        metavar="PATH",
        help="past settlements, as a table with product, date and price",
    )


def _ladders(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("ladders", "By default each is sized to its own vol.")
    numbers: Document = {"type": flag_values.numbers, "metavar": "LIST"}
    add = group.add_mutually_exclusive_group().add_argument
    add("--moves", help="the moves of every price ladder: --moves=-10,0,10", **numbers)
    add("--percent-moves", help="moves in percent of each price: --percent-moves=-5,5", **numbers)
    add = group.add_argument
    add("--spread-moves", help="moves of every one-month spread", **numbers)
    add("--days", help="default: 0,1,7", **numbers)
    add("--commodity", metavar="CODE", help="the ladders of only this one, such as CL")
    add(
        "--profit-from",
        choices=["today", "trade_price"],
        default="today",
        help="the prices that profits count from; default: today",
    )
    add("--scheduler", metavar="ADDRESS", help="a Dask cluster's, to work out the ladders there")


def _margin(parser: ArgumentParser) -> None:
    summary = "It is SPAN-style, not an exchange's figure. Any of these flags asks for it."
    add = parser.add_argument_group("margin", summary).add_argument
    add("--with-margin", action="store_true", help="with ranges from the market's own vols")
    add(
        "--price-range",
        type=flag_values.price_ranges,
        action="extend",
        metavar="LIST",
        help="by commodity or spread option, in price units or percent: CL=6,NG=12%%,WA=0.5",
    )
    add("--vol-range", type=flag_values.share, metavar="SHARE", help="of each vol: 0.2 or 20%%")
    add("--margin", metavar="PATH", help="JSON with the commodities and credits of book/margin")


def _value_at_risk(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("value at risk", "It is not an exchange's margin.").add_argument
    add(
        "--history",
        metavar="PATH",
        help="past prices and vols, as `throughzero history` writes them",
    )
    add("--confidence", type=flag_values.share, metavar="SHARE", help="default: 99%%")
    count: Document = {"type": int, "metavar": "DAYS"}
    add("--window", help="how many of the latest daily moves to use; default: 500", **count)
    add("--scaling", choices=["ewma", "none"], help="ewma, the default, scales to today's risk")
    add("--vols", choices=["history", "fixed"], help="fixed moves only the futures")
    add("--backtest-days", help="test the figure on so many of the latest days", **count)


def serve(parser: ArgumentParser) -> None:
    from app.settings import PREFIX, Settings

    parser.epilog = f"Every flag is also an environment variable: --max-rows is {PREFIX}MAX_ROWS."
    for name, field in Settings.model_fields.items():
        default = "none" if field.default in ("", None) else field.default
        summary = f"{field.description} Default: {default}."
        parser.add_argument(flag_of(name), metavar="VALUE", help=summary)


def chain(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--floor", type=float, metavar="PRICE", help="a price with no mass below it; 0 for a share")
    add("--one-underlying", action="store_true", help="forbid calendar arbitrage")
    add(
        "--dynamics",
        choices=DYNAMICS,
        help="the greeks of the smile, or those at each strike's own normal or Black vol; "
        "default: model",
    )
    _quotes(parser)
    _outputs(parser, csv="every quote's vols and greeks", plot="the smiles")


def calibrate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--fit", choices=["smile", "surface", "density"], default="smile", help="default: smile")
    add("--model", metavar="NAME", help="default: sabr with beta 0; for a surface, additive")
    add(
        "--hold",
        type=flag_values.held_parameter,
        action="append",
        default=[],
        metavar="NAME=NUMBER",
        help="hold a parameter",
    )
    add("--match-atm", action="store_true", help="match the at-the-money price exactly")
    _quotes(parser)
    _outputs(parser)


def market(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="one day's settlements, or - for standard input")
    add("--output", metavar="PATH", help="where to save the market; default: market-DATE.json")
    add("--products", metavar="LIST", help="the only option products to fit, such as LO,WA")
    _markets(parser)
    _products_file(parser)
    _reading(parser, CHAIN_FILE_FLAGS)
    _outputs(parser, csv="every quote and its fitted price")


def _smiles(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("market", metavar="MARKET", help="a saved market, or a settlement file")
    add("symbols", nargs="*", metavar="SYMBOL", help="option contracts, such as LOG27")
    summary = "normal vols are in price units, and Black's are decimals or percentages"
    add("--vol-model", choices=["normal", "black"], help=f"{summary}; default: normal")
    add("--market-layout", metavar="PATH", help="for a settlement file: its layout file")
    _markets(parser)
    _products_file(parser)


def smiles(parser: ArgumentParser) -> None:
    _smiles(parser)
    _outputs(parser, csv="the vols")


def mark(parser: ArgumentParser) -> None:
    _smiles(parser)
    parser.add_argument("--output", required=True, metavar="PATH", help="where to save the market")
    summary = "Give some of the five vols, or some of --atm, --risk-reversal and --butterfly."
    add = parser.add_argument_group("marks", f"{summary} A percentage is a Black vol.").add_argument
    for name, meaning in MARKS.items():
        add(flag_of(name), type=flag_values.vol, metavar="VOL", help=meaning)
    add("--marks", metavar="PATH", help="in their place, a table with symbol and those columns")
    for name in ("decimal_mark", "sheet"):
        add(flag_of(name), metavar="VALUE", help=f"for that table: {FILE_FLAGS[name]}")
    _outputs(parser, csv="the marked vols")


def history(parser: ArgumentParser) -> None:
    add = parser.add_argument
    summary = "settlement files, saved markets, or tables of futures' prices; of any days"
    add("files", nargs="+", metavar="FILE", help=summary)
    summary = "the .csv or .parquet file to write or extend; default: history.csv"
    add("--output", dest="history", default="history.csv", metavar="PATH", help=summary)
    add("--replace", action="store_true", help="take the new value, where the history has another")
    add("--products", metavar="LIST", help="the only option products to fit, such as LO,WA")
    add("--rate", type=float, help="for settlement files: a continuous rate, in place of parity's")
    _products_file(parser)
    add = parser.add_argument_group("when the files do not say").add_argument
    for name in ("valuation_date", *FILE_FLAGS):
        _reading_flag(add, name, CHAIN_FILE_FLAGS[name])
    _outputs(parser)


def book(parser: ArgumentParser) -> None:
    _markets(parser, market="a settlement file, or a saved market")
    _positions(parser)
    parser.add_argument(
        "--dynamics",
        choices=DYNAMICS,
        default="model",
        help="what stays fixed as prices move in ladders and margin: the market's model, or each "
        "option's normal or Black vol; default: model",
    )
    parser.add_argument(
        "--greeks",
        choices=DYNAMICS,
        help="the same for the greeks; default: black with --dynamics black, or else model",
    )
    _ladders(parser)
    _margin(parser)
    _value_at_risk(parser)
    _outputs(parser, csv="each position's value and greeks", plot="the ladders and any backtest")


def explain(parser: ArgumentParser) -> None:
    _markets(
        parser, market="the earlier settlement file or saved market", later_market="the later one"
    )
    _positions(parser)
    summary = "a positions file of the trades done in between, each with its price"
    parser.add_argument("--trades", metavar="PATH", help=summary)
    parser.add_argument("--trades-layout", metavar="PATH", help="the layout file of the trades")
    summary = "read only the trades that have these values, such as 'Trade Date:2030-01-02'"
    parser.add_argument("--trades-where", metavar="VALUE", help=summary)
    summary = "save the book after the trades, expiries and deliveries, as CSV or PATH.xlsx"
    parser.add_argument("--save-positions", metavar="PATH", help=summary)
    _outputs(parser, csv="each position's and each trade's profit")


def sample_book(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", default=".", metavar="FOLDER", help="default: this one")


def openapi(parser: ArgumentParser) -> None:
    summary = "make every column an array, for Java's and C#'s generators"
    parser.add_argument("--arrays-only", action="store_true", help=summary)
