"""python -m benchmarks [NAME...]"""

import argparse
import importlib

STANDARD = [
    "core",
    "smiles",
    "calibration",
    "surface",
    "structures",
    "books",
    "large_book",
    "files",
    "markets",
    "board",
    "american",
    "cores",
    "service",
    "arrow",
    "startup",
    "accuracy",
    "exchange_deltas",
    "statement",
    "history",
]
# These take minutes each, and run only when named.
LONG = ["limits", "soak", "failover", "cluster"]

parser = argparse.ArgumentParser(prog="make bench")
parser.add_argument("names", nargs="*", help=f"any of {', '.join(STANDARD + LONG)}")
for name in parser.parse_args().names or STANDARD:
    importlib.import_module(f"benchmarks.{name}").main()
