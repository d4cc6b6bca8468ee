"""The `throughzero` command: its flags, and which function each subcommand runs."""

import argparse
import json
from collections.abc import Sequence
from functools import partial

import pricing
from app import __version__
from app.commands import book, calibrate, chain, flag_of, serve
from app.commands.calls import report_on_file
from app.factory import create_api
from app.openapi_arrays import arrays_only
from app.settings import PREFIX, Settings
from schemas.chains import ChainRequest


def _held(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name, float(value)
    except ValueError:
        raise argparse.ArgumentTypeError("write it as NAME=NUMBER, such as beta=0.5") from None


def _print_openapi(arguments: argparse.Namespace) -> int:
    document = create_api(Settings.model_construct()).openapi()
    print(json.dumps(arrays_only(document) if arguments.arrays_only else document, indent=2))
    return 0


def _openapi_flags(parser: argparse.ArgumentParser) -> None:
    summary = "make every column an array, for Java's and C#'s generators"
    parser.add_argument("--arrays-only", action="store_true", help=summary)


def _print_sample(_arguments: argparse.Namespace) -> int:
    print(pricing.sample_chain(), end="")
    return 0


def _serve_flags(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"Every flag is also an environment variable: --max-rows is {PREFIX}MAX_ROWS."
    for name, field in Settings.model_fields.items():
        default = "none" if field.default in ("", None) else field.default
        parser.add_argument(
            flag_of(name), metavar="VALUE", help=f"{field.description} Default: {default}."
        )


def _output_flags(parser: argparse.ArgumentParser, **contents: str) -> None:
    for name, what in contents.items():
        summary = f"write {what}, to standard output or PATH"
        parser.add_argument(flag_of(name), nargs="?", const="-", metavar="PATH", help=summary)


def _products_flag(parser: argparse.ArgumentParser) -> None:
    summary = Settings.model_fields["products_file"].description
    parser.add_argument("--products-file", metavar="PATH", help=summary)


def _quote_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="an option chain, or - for standard input")
    add("--rate", type=float, help="a continuous rate, in place of parity's")
    add("--forward", type=float, metavar="PRICE", help="the forward of the one expiry")
    add("--spot", type=float, metavar="PRICE", help="a spot with no yield, in place of forwards")
    add("--exercise", choices=["european", "american"], help="default: european")
    add(
        "--tick", type=float, metavar="PRICE", help="the quotes' rounding; default: found from them"
    )
    add(
        "--moneyness-limit",
        type=float,
        metavar="PRICE",
        help="use only strikes this near the forward",
    )
    for name, field in ChainRequest.model_fields.items():
        add(flag_of(name), metavar="VALUE", help=field.description)
    _products_flag(parser)


def _calibrate_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--fit", choices=["smile", "surface", "density"], default="smile", help="default: smile")
    add(
        "--model", metavar="NAME", help="default: sabr with beta held at 0; for a surface, additive"
    )
    add(
        "--hold",
        type=_held,
        action="append",
        default=[],
        metavar="NAME=NUMBER",
        help="hold a parameter",
    )
    add("--match-atm", action="store_true", help="match the at-the-money price exactly")
    _output_flags(parser, json="the full result")
    _quote_flags(parser)


def _chain_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--floor", type=float, metavar="PRICE", help="a price with no mass below it; 0 for a share")
    add("--one-underlying", action="store_true", help="forbid calendar arbitrage")
    _output_flags(parser, json="the full result", csv="every quote's vols and greeks")
    _quote_flags(parser)


def _numbers(text: str) -> list[float]:
    try:
        return [float(each) for each in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError("write numbers between commas, such as 0,1,7") from None


def _book_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="POSITIONS", help="a positions file, or - for standard input")
    add("--market", required=True, metavar="PATH", help="a JSON file, as `market` in book/value")
    add("--moves", type=_numbers, metavar="LIST", help="the ladder's price moves: --moves=-10,0,10")
    add("--days", type=_numbers, default=[0.0, 1.0, 7.0], metavar="LIST", help="default: 0,1,7")
    add("--dynamics", choices=["model", "normal"], default="model", help="default: model")
    add("--decimal-mark", choices=["point", "comma"], help="if the file does not show it")
    add("--scheduler", metavar="ADDRESS", help="a Dask cluster's, to work out the ladder there")
    add("--columns", metavar="LIST", help="roles for unknown headings: quantity:Held,ignore:Net")
    add("--sheet", metavar="NAME", help="the workbook's sheet, where several hold positions")
    _products_flag(parser)
    _output_flags(parser, json="the full result", csv="each position's value and greeks")


def _sample_book_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", default=".", metavar="FOLDER", help="default: this one"
    )


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="throughzero", description="Option pricing through zero.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary, run, add_flags in (
        ("serve", "start the HTTP service", serve.run, _serve_flags),
        ("chain", "show a chain file's vols", partial(report_on_file, chain.run), _chain_flags),
        (
            "calibrate",
            "fit a model to a chain file",
            partial(report_on_file, calibrate.run),
            _calibrate_flags,
        ),
        (
            "book",
            "show a book's value, greeks and ladder",
            partial(report_on_file, book.run),
            _book_flags,
        ),
        (
            "sample-book",
            "write made-up positions and their market",
            book.write_samples,
            _sample_book_flags,
        ),
        ("sample-chain", "print a chain file of made-up quotes", _print_sample, None),
        ("compile", "compile the kernels ahead of the first start", serve.compile_kernels, None),
        ("openapi", "print the OpenAPI document", _print_openapi, _openapi_flags),
    ):
        command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        command.set_defaults(run=run)
        if add_flags:
            add_flags(command)
    arguments = parser.parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except KeyboardInterrupt:
        return 130
