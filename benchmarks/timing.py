"""What the benchmarks share. Run each from the project's root, as `python -m benchmarks.NAME`."""

import os
import time
from collections.abc import Callable
from pathlib import Path

DATA = Path(os.environ.get("CLOCKARRAY_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def best_times(*works: Callable[[], object], repeats: int = 7) -> list[float]:
    """The least wall time of each work in seconds, warm. They take turns, so that other load hits all alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats + 1):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return [min(taken[1:]) for taken in times]
