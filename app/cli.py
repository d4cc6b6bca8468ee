"""The `throughzero` command."""

import argparse
import json
import logging
import os
import sys
from collections.abc import Sequence

from pydantic import ValidationError

from app import __version__
from app.server import prepare_kernels, serve
from app.settings import PREFIX, Settings


def _serve(arguments: argparse.Namespace) -> int:
    # Flags travel by the environment, which is where worker processes look.
    for name in Settings.model_fields:
        if (value := getattr(arguments, name, None)) is not None:
            os.environ[PREFIX + name.upper()] = value
    try:
        settings = Settings()
    except ValidationError as failure:
        for error in failure.errors():
            name = str(error["loc"][0])
            flag, variable = name.replace("_", "-"), PREFIX + name.upper()
            print(f"throughzero: --{flag} or {variable}: {error['msg']}", file=sys.stderr)
        return 2
    serve(settings)
    return 0


def _compile(_arguments: argparse.Namespace) -> int:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    prepare_kernels()
    return 0


def _openapi(_arguments: argparse.Namespace) -> int:
    from app.factory import create_api  # FastAPI is slow to import

    print(json.dumps(create_api(Settings.model_construct()).openapi(), indent=2))
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="throughzero", description="Option pricing through zero.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    serving = commands.add_parser(
        "serve",
        help="start the HTTP service",
        epilog=f"Every flag is also an environment variable: --max-rows is {PREFIX}MAX_ROWS.",
    )
    serving.set_defaults(run=_serve)
    for name, field in Settings.model_fields.items():
        help_text = f"{field.description} Default: {field.default or 'none'}."
        serving.add_argument("--" + name.replace("_", "-"), metavar="VALUE", help=help_text)
    commands.add_parser(
        "compile", help="compile the kernels ahead of the first start"
    ).set_defaults(run=_compile)
    commands.add_parser("openapi", help="print the OpenAPI document").set_defaults(run=_openapi)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    return int(arguments.run(arguments))
