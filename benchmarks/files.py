"""Reading 100,000 wide lines, against Python's own csv module doing no more than splitting them."""

import csv

import numpy as np

import pricing
from benchmarks.timing import best_seconds, print_table

HEADER = "Expiration Date,Calls,Last Sale,Net,Bid,Ask,Volume,IV,Delta,Gamma,Open Interest,Strike"


def wide_file() -> str:
    lines = ["Date: 2030-01-02", HEADER + HEADER[15:-7].replace("Calls", "Puts")]
    for day in np.datetime64("2030-02-01") + np.arange(99):
        for strike in range(100, 1109):
            put = 40 * np.logaddexp(0, (strike - 600) / 40) + 0.01 * day.item().day
            call, put = (
                f"XYZ{day.item():%y%m%d}{side}{strike:05}000,{price:.2f},0,"
                f"{price:.2f},{price + 0.1:.2f},5,0.2,0.5,0,9"
                for side, price in (("C", put + 600 - strike), ("P", put))
            )
            lines.append(f"{day},{call},{strike},{put}")
    return "\n".join(lines)


def main() -> None:
    text = wide_file()
    jobs = {
        "ours": lambda: pricing.read_chain(text),
        "csv": lambda: list(csv.reader(text.splitlines())),
    }
    times = best_seconds(jobs, 0.1)
    row = f"{times['ours']:.1f}", f"{times['ours'] / times['csv']:.1f}"
    print_table("100,000 lines of 22 columns", ("Seconds", "Times what csv.reader takes"), [row])
