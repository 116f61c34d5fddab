"""What the benchmark scripts share: the data folder, the MIT-BIH split, timing and reporting."""

import os
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path

DATA = Path(os.environ.get("PULSECASE_DATA", Path(__file__).parents[2] / "shared" / "data")).resolve()

# de Chazal's split of MIT-BIH by patient: DS1 is the library, DS2 the queries.
DS1 = [101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230]  # fmt: skip  # noqa: E501
DS2 = [100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210, 212, 213, 214, 219, 221, 222, 228, 231, 232, 233, 234]  # fmt: skip  # noqa: E501


def best_seconds(
    work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The shortest of several runs, which other load on the machine disturbs least."""
    durations = []
    for _ in range(repeats):
        started = clock()
        work()
        durations.append(clock() - started)
    return min(durations)


def peak_memory_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def report(name: str, value: float, *, at_least: float | None = None, at_most: float | None = None) -> None:
    """Print a figure, with its target and verdict where it has one."""
    line = f"{name:<64} {value:>10.4g}"
    if at_least is not None or at_most is not None:
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        bounds = [
            f"{sign} {bound:g}" for sign, bound in (("≥", at_least), ("≤", at_most)) if bound is not None
        ]
        line += f"   target {', '.join(bounds)}: {'met' if met else 'MISSED'}"
    print(line, flush=True)
