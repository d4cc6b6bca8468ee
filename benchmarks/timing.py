"""Timing contenders in turns, so that a busy moment on the machine slows them all alike."""

import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

Job = Callable[[], object]


def best_seconds(jobs: Mapping[str, Job], budget: float = 2.0) -> dict[str, float]:
    """The least time that each job took, over about `budget` seconds of taking turns."""
    # Freeing one large block stops glibc returning pages after every call, as in any long-lived
    # process. Without it, contenders with many temporaries would look slower than they are.
    np.empty(3_000_000)
    best = dict.fromkeys(jobs, float("inf"))
    deadline, turns = time.perf_counter() + budget, 0
    while turns < 3 or time.perf_counter() < deadline:
        turns += 1
        for name, job in jobs.items():
            turn_ends = time.perf_counter() + 0.004
            while (start := time.perf_counter()) < turn_ends:
                job()
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def at_least(ratio: float, target: float) -> str:
    return f"{ratio:.1f}x (target {target:g}x{'' if ratio >= target else ', MISSED'})"


def at_most(ratio: float, target: float) -> str:
    shown = f"{ratio:.1f}" if ratio < 100 else f"{ratio:,.0f}"
    return f"{shown} (at most {target:,g}{'' if ratio <= target else ', MISSED'})"
