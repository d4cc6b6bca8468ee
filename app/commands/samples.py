"""`throughzero sample-book` and `throughzero sample-chain`: made-up files to try."""

import argparse
import sys
from pathlib import Path

import pricing
from app.commands import printable
from pricing.core.saving import save_bytes

SAMPLES = Path(__file__).with_name("sample_book")


def print_chain(_arguments: argparse.Namespace) -> int:
    print(pricing.sample_chain(), end="")
    return 0


def write_book(arguments: argparse.Namespace) -> int:
    targets = {Path(arguments.folder) / each.name: each for each in sorted(SAMPLES.iterdir())}
    try:
        for target, sample in targets.items():
            if target.exists() and target.read_bytes() != sample.read_bytes():
                raise FileExistsError(0, "it exists, and is left as it is", str(target))
        Path(arguments.folder).mkdir(parents=True, exist_ok=True)
        for target, sample in targets.items():
            save_bytes(sample.read_bytes(), target)
    except OSError as error:
        print(
            printable(f"throughzero: {error.filename or arguments.folder}: {error.strerror}"),
            file=sys.stderr,
        )
        return 1
    names = ", ".join(target.name for target in targets)
    print(printable(f"Wrote a made-up book and its markets: {names}"))
    return 0
