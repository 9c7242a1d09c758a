"""`reprocess` on a simulated year of gzipped days with 270 clocks, beside gnssanalysis reading the same files.

Each run is a whole process, start-up included, and so is the peer's. Simulating the year takes 3 GB of memory, so its
files (0.6 GB) stay in `--keep` for the next time.
"""

import argparse
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.waiting import FILES as REAL_WEEK
from benchmarks.waiting import PEER

FULL_ARCHIVE = 9500  # days
SIMULATE = (
    "import sys, clockarray as ca;"
    "ca.to_rinex(ca.simulate(int(sys.argv[1]), network='today', start='2018-01-07'), sys.argv[2], gzip=True)"
)


class Run(NamedTuple):
    wall: float
    cpu: float
    peak: float  # GB resident, of all processes together


def python(*arguments: object) -> Run:
    cpu, start, peak = children_cpu(), time.perf_counter(), 0
    with subprocess.Popen([sys.executable, *map(str, arguments)], stderr=subprocess.PIPE, text=True) as process:
        while True:
            try:
                _, errors = process.communicate(timeout=0.1)
                break
            except subprocess.TimeoutExpired:
                peak = max(peak, resident(process.pid))
    if process.returncode:
        sys.exit(errors)
    return Run(time.perf_counter() - start, children_cpu() - cpu, peak / 1e9)


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def resident(pid: int) -> int:
    try:
        parent = psutil.Process(pid)
        return sum(process.memory_info().rss for process in (parent, *parent.children(recursive=True)))
    except psutil.Error:
        return 0


def one_round(files: list[Path], out: Path, is_full: bool) -> dict[str, Run]:
    def reprocess(given: list[Path], *options: str, workers: int = 0) -> Run:
        """With `workers`, into an empty folder."""
        if workers:
            shutil.rmtree(out, ignore_errors=True)
            options += ("--workers", str(workers))
        return python("-m", "clockarray", "reprocess", *given, "-o", out, "--quiet", *options)

    runs = {
        "gnssanalysis, reading only": python("-c", PEER, *files),
        "two workers, a tenth of the days": reprocess(files[: len(files) // 10], "--no-report", workers=2),
    }
    if is_full:
        runs["one worker"] = reprocess(files, "--no-report", workers=1)
        runs["two workers, with the report"] = reprocess(files, workers=2)
    return runs | {"two workers": reprocess(files, "--no-report", workers=2)}


def updates(files: list[Path], out: Path, scratch: Path) -> dict[str, Run]:
    """`out` holds all but the last two files."""
    command = ("-m", "clockarray", "reprocess", "-o", out, "--quiet")
    runs = {
        "adding a day": python(*command, *files[:-1], "--no-report"),
        "adding a day, with the report": python(*command, *files),
        "nothing new": python(*command, *files),
    }
    if REAL_WEEK:
        runs["`run` on the real week"] = python("-m", "clockarray", "run", *REAL_WEEK, "-o", scratch / "run", "--quiet")
    return runs


def measure(files: list[Path], scratch: Path, repeats: int, is_full: bool) -> None:
    out, days = scratch / "out", len(files) - 2
    for command, given in (("reprocess", files[:8]), ("run", REAL_WEEK or files[:1])):  # compiles, if need be
        python("-m", "clockarray", command, *given, "-o", scratch / command, "--quiet")
    rounds = [one_round(files[:days], out, is_full) | updates(files, out, scratch) for _ in range(repeats)]
    best = {label: min(each[label] for each in rounds) for label in rounds[0]}
    peer, tenth, *_ = best.values()
    print(f"{f'{days} days':36}{'wall s':>9}{'of peer':>9}{'CPU s':>9}{'peak GB':>9}{'slowest':>9}")
    for label, run in best.items():
        slowest = max(each[label].wall for each in rounds)
        print(f"{label:36}{run.wall:9.1f}{run.wall / peer.wall:9.2f}{run.cpu:9.1f}{run.peak:9.2f}{slowest:9.1f}")
    a_day = (best["two workers"].wall - tenth.wall) / (days - days // 10)
    size = sum(path.stat().st_size for path in out.rglob("*") if path.is_file()) / len(files)
    print(
        f"{FULL_ARCHIVE} days on two workers: {FULL_ARCHIVE * a_day / 60:.1f} min, {FULL_ARCHIVE * size / 1e9:.1f} GB"
    )


def simulated_files(days: int, folder: Path) -> list[Path]:
    if len(list(folder.glob("*.gz"))) < days:
        python("-c", SIMULATE, days, folder)
    return sorted(folder.glob("*.gz"))[:days]


def parser_of(description: str, days: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--days", type=int, default=days, help="at least 14")
    parser.add_argument("--keep", type=Path, default=Path("build/simulated-year"), help="the simulated files' folder")
    return parser


if __name__ == "__main__":
    parser = parser_of(__doc__, 365)
    parser.add_argument("--repeats", type=int, default=3, help="rounds, of which each run's fastest counts")
    parser.add_argument("--full", action="store_true", help="also one worker, and two with the report")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        measure(simulated_files(given.days + 2, given.keep), Path(folder), given.repeats, given.full)
