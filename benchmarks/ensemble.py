"""The ensemble of a real week against gnssanalysis reading one day of it; growth with size; and starting up."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ncompress
from gnssanalysis.gn_io.clk import read_clk

import clockarray as ca
from benchmarks.timing import DATA, best_times

FILES = sorted(DATA.glob("igs-week-1997/igs*.Z"))
COMMAND = Path(sys.executable).with_name("clockarray")


def against_gnssanalysis(folder: Path) -> None:
    day = folder / "day.clk"
    day.write_bytes(ncompress.decompress(FILES[0].read_bytes()))
    week = ca.open_clocks(FILES)
    peer, paper, adaptive = best_times(
        lambda: read_clk(str(day)), week.igs.ensemble, lambda: week.igs.ensemble("adaptive"), repeats=15
    )
    print(f"gnssanalysis reads one day   {peer:.3f} s")
    print(f"ensemble of the week         {paper:.3f} s   {paper / peer:.2f} of that (target: at most 1)")
    print(f"adaptive                     {adaptive:.3f} s   {adaptive / paper:.2f} of the paper's (target: at most 2)")


def growth() -> None:
    print("\ndays  clocks  µs for a clock and a day: igs, adaptive")
    for days, masers in [(10, 25), (40, 25), (160, 25), (10, 100), (10, 400)]:
        ds = ca.simulate(days, network={"maser": masers, "caesium": masers})[["phase", "sigma"]]
        times = best_times(*(functools.partial(ca.ensemble, ds, method) for method in ("igs", "adaptive")), repeats=3)
        print(f"{days:4}  {2 * masers:6}  " + "  ".join(f"{1e6 * each / (days * 2 * masers):6.0f}" for each in times))


def starting_up(folder: Path) -> None:
    def command(*arguments: object) -> float:
        start = time.perf_counter()
        environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
        subprocess.run([COMMAND, *map(str, arguments)], env=environment, check=True, capture_output=True)
        return time.perf_counter() - start

    run = ("run", *FILES, "-o", folder / "out")
    print(f"\nclockarray --help                  {min(command('--help') for _ in range(5)):5.2f} s (target: under 0.5)")
    print(f"run --no-report, the first ever    {command(*run, '--no-report'):5.1f} s (compiles)")
    print(f"run --no-report, later             {command(*run, '--no-report'):5.1f} s")
    print(f"run, the first with a report       {command(*run):5.1f} s (compiles)")
    print(f"run, later                         {command(*run):5.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        against_gnssanalysis(Path(name))
        growth()
        starting_up(Path(name))
