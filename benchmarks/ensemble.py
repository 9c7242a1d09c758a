"""The ensemble of a real week against gnssanalysis reading one day of it, and its growth with size."""

import functools
import tempfile
from pathlib import Path

import ncompress
from gnssanalysis.gn_io.clk import read_clk

import clockarray as ca
from benchmarks.timing import DATA, best_times

FILES = sorted(DATA.glob("igs-week-1997/igs*.Z"))


def against_gnssanalysis(folder: Path) -> None:
    day = folder / "day.clk"
    day.write_bytes(ncompress.decompress(FILES[0].read_bytes()))
    week = ca.open_clocks(FILES)
    peer, paper, adaptive = best_times(
        lambda: read_clk(str(day)), week.igs.ensemble, lambda: week.igs.ensemble("adaptive"), repeats=15
    )
    print(f"gnssanalysis reads one day   {peer:.3f} s")
    print(f"ensemble of the week         {paper:.3f} s   {paper / peer:.2f} of that")
    print(f"adaptive                     {adaptive:.3f} s   {adaptive / paper:.2f} of the paper's")


def growth() -> None:
    print("\ndays  clocks  µs for a clock and a day: igs, adaptive")
    for days, masers in [(10, 25), (40, 25), (160, 25), (10, 100), (10, 400)]:
        ds = ca.simulate(days, network={"maser": masers, "caesium": masers})[["phase", "sigma"]]
        times = best_times(*(functools.partial(ca.ensemble, ds, method) for method in ("igs", "adaptive")), repeats=3)
        print(f"{days:4}  {2 * masers:6}  " + "  ".join(f"{1e6 * each / (days * 2 * masers):6.0f}" for each in times))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        against_gnssanalysis(Path(name))
        growth()
