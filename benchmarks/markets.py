"""CME's whole NYMEX settlement report, read into a market on one core."""

import time

import numpy as np

import pricing
from benchmarks.calibration import DATA
from benchmarks.timing import print_table

REPORT = DATA / "nymex/stlnymex_2020-07-22.txt"
TARGET_SECONDS = 5
RUNS = 3


def _processor_seconds(report: bytes) -> float:
    """Of all threads, so that more cores do not flatter it."""
    start = time.process_time()
    pricing.read_market(report)
    return time.process_time() - start


def main() -> None:
    if not REPORT.is_file():
        print(f"A whole market: no report at {REPORT}")
        return
    report = REPORT.read_bytes()
    read = pricing.read_market(report)
    seconds = min(_processor_seconds(report) for _ in range(RUNS))
    products = read.products
    is_used = read.status == "used"
    (missed,) = [len(each.subjects) for each in read.warnings if each.cause == "missed_quotes"] or [
        0
    ]
    row = (
        len(products.symbol),
        products.contracts.sum(),
        len(read.status),
        f"{1 - missed / np.count_nonzero(is_used):.1%}",
        len(read.warnings),
        f"{seconds:.1f} (target {TARGET_SECONDS})",
    )
    header = ("Products", "Contracts", "Quotes", "Used within a tick", "Warnings", "Seconds")
    print_table("The NYMEX report of 22 July 2020", header, [row])
