"""Where the CPU time of `reprocess` goes, and how many workers its chained part leaves room for."""

import contextlib
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import clockarray as ca
from benchmarks.archive import FULL_ARCHIVE, parser_of, simulated_files
from clockarray.archive.weeks import dispatch, read
from clockarray.io.netcdf.chunks import ChunkWriter

CHAINED = "the filter (chained)"
TIMED = {
    "read_week": dispatch,
    "filter_week": dispatch,
    "write_week": dispatch,
    "join_week": read,
    "_packed": ChunkWriter,
}


def stage_times(files: list[Path], out: Path) -> dict[str, float]:
    """CPU seconds a day of each stage."""
    spent: Counter[str] = Counter()

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.thread_time()
            result = function(*arguments)
            spent[function.__name__] += time.thread_time() - start
            return result

        return call

    with contextlib.ExitStack() as stack:
        for name, owner in TIMED.items():
            stack.enter_context(mock.patch.object(owner, name, timed(getattr(owner, name))))
        start = time.process_time()
        ca.reprocess(files, out, workers=1, report=False, progress=False)
        total = time.process_time() - start
    stages = {
        "unpacking, parsing, checksums": spent["read_week"] - spent["join_week"],
        "joining and screening": spent["join_week"],
        CHAINED: spent["filter_week"],
        "compression": spent["_packed"],
        "NetCDF, jumps, deviations, checkpoint": spent["write_week"] - spent["_packed"],
    }
    stages["yearly files, journal"] = total - sum(stages.values())
    return {name: seconds / len(files) for name, seconds in stages.items()}


if __name__ == "__main__":
    given = parser_of(__doc__, 84).parse_args()
    files = simulated_files(given.days, given.keep)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        stage_times(files[:8], Path(folder, "warm"))
        stages = stage_times(files, Path(folder, "timed"))
    total = sum(stages.values())
    print(f"{'CPU time of a day':40}{'ms':>6}{'share':>9}")
    for name, seconds in {**stages, "all": total}.items():
        print(f"{name:40}{seconds * 1e3:6.1f}{seconds / total:9.0%}")
    print(f"For {FULL_ARCHIVE} days the chained part takes {FULL_ARCHIVE * stages[CHAINED] / 60:.1f} min", end="")
    print(f", and is the limit from {total / stages[CHAINED]:.1f} workers on.")
