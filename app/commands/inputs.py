"""The files and the flags that several commands read."""

import argparse
import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import pricing
from app.commands import STANDARD_STREAM, Document, progress
from app.settings import PREFIX
from pricing.files.fixings import read_fixings


def contents(file: str) -> bytes:
    if file != STANDARD_STREAM:
        return Path(file).read_bytes()
    with progress.hidden():
        return sys.stdin.buffer.read()


@contextlib.contextmanager
def naming(path: str) -> Iterator[None]:
    """Say which file an error is in. No flag applies to such a file, so the field is dropped."""
    try:
        yield
    except pricing.InvalidInputError as error:
        raise pricing.InvalidInputError(f"{path}: {error}") from None


def given(arguments: argparse.Namespace, *names: str) -> Document:
    """The named flags that were given."""
    values = {name: getattr(arguments, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def products_of(arguments: argparse.Namespace) -> pricing.Products:
    """With the products file that the flag names, or else the one that the environment does."""
    path = arguments.products_file or os.environ.get(PREFIX + "PRODUCTS_FILE")
    return pricing.load_products(path or None)


def fixings_of(arguments: argparse.Namespace) -> list[pricing.Fixings]:
    if arguments.fixings is None:
        return []
    with naming(arguments.fixings):
        return read_fixings(contents(arguments.fixings))
