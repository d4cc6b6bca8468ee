"""The `throughzero` command: its flags, and which function each subcommand runs."""

import argparse
import json
from collections.abc import Sequence

import pricing
from app import __version__
from app.commands import calibrate, flag_of, serve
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


def _calibrate_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="a CSV option chain, or - for standard input")
    add("--fit", choices=["smile", "surface", "density"], default="smile", help="default: smile")
    add("--model", metavar="NAME", help="the smile's model; default: sabr with beta held at 0")
    add(
        "--hold",
        type=_held,
        action="append",
        default=[],
        metavar="NAME=NUMBER",
        help="hold a parameter",
    )
    add("--match-atm", action="store_true", help="match the at-the-money price exactly")
    add(
        "--moneyness-limit",
        type=float,
        metavar="PRICE",
        help="use only strikes this near the forward",
    )
    add("--rate", type=float, help="a continuous rate, in place of parity's")
    add(
        "--json",
        nargs="?",
        const="-",
        metavar="PATH",
        help="write the full result, to standard output or PATH",
    )
    for name, field in ChainRequest.model_fields.items():
        add(flag_of(name), metavar="VALUE", help=field.description)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="throughzero", description="Option pricing through zero.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary, run, add_flags in (
        ("serve", "start the HTTP service", serve.run, _serve_flags),
        ("calibrate", "fit a chain file, with no server", calibrate.run, _calibrate_flags),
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
