"""Reading, from a path to the finished Dataset, against gnssanalysis and against decompression alone; and writing."""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import ncompress
import numpy as np
import xarray as xr
from gnssanalysis.gn_io.clk import read_clk
from isal import igzip

import clockarray as ca
from benchmarks.timing import DATA, best_times
from clockarray.io.files.text import read_buffer

DAYS = {"5 min": DATA / "igs-week-1997/igs19970.clk.Z", "30 s": DATA / "centres-week-1997/cod19970.clk.Z"}
TARGETS = {"plain": 8, ".Z": 20}
GROWTH = 10


def read(path: Path | list[Path]) -> xr.Dataset:
    return ca.open_clocks(path, interval=None)


def against_gnssanalysis(folder: Path) -> bool:
    print("day    stored  MB of text  clockarray  bytes alone  gnssanalysis  ratio  target")
    met = True
    for day, packed in DAYS.items():
        text = ncompress.decompress(packed.read_bytes())
        paths = {"plain": folder / packed.stem, ".gz": folder / f"{packed.stem}.gz", ".Z": packed}
        paths["plain"].write_bytes(text)
        paths[".gz"].write_bytes(igzip.compress(text))
        for stored, path in paths.items():
            works = (partial(work, path) for work in (read, read_buffer, read_clk))
            ours, floor, theirs = best_times(*works, repeats=3 if stored == ".Z" else 7)
            met &= theirs / ours >= TARGETS.get(stored, 0)
            print(
                f"{day:6} {stored:6} {len(text) / 1e6:11.1f} {ours * 1e3:8.1f} ms {floor * 1e3:9.1f} ms "
                f"{theirs * 1e3:10.0f} ms {theirs / ours:6.1f} {TARGETS.get(stored, ''):>7}"
            )
    print('"bytes alone" is the floor: reading the file and decompressing it.')
    ours, theirs = best_times(
        partial(read_buffer, DAYS["5 min"]), lambda: ncompress.decompress(DAYS["5 min"].read_bytes())
    )
    print(f"On .Z, ncompress takes {theirs / ours:.1f} times that floor.\n")
    return met


def peak_memory(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth(folder: Path) -> bool:
    day = read(DAYS["5 min"])
    repeated = day.isel(epoch=np.tile(np.arange(288), GROWTH))
    steps = np.arange(288 * GROWTH) * np.timedelta64(300, "s")
    small = ca.to_rinex(day, folder / "small")
    met = True
    for what, epochs in {"one file of ten times the epochs": steps // GROWTH, "ten files": steps}.items():
        large = ca.to_rinex(repeated.assign_coords(epoch=day["epoch"].values[0] + epochs), folder / what)
        one, ten = best_times(partial(read, small), partial(read, large), repeats=15)
        memory = peak_memory(partial(read, large)) / peak_memory(partial(read, small))
        met &= max(ten / one, memory) <= GROWTH
        print(f"{what}: {ten / one:.1f} times the time, {memory:.1f} times the memory (target {GROWTH})")
    return met


def writing(folder: Path) -> None:
    day = read(DAYS["5 min"])
    works = {
        "RINEX": partial(ca.to_rinex, day, folder / "written"),
        "gzipped RINEX": partial(ca.to_rinex, day, folder / "written", gzip=True),
        "NetCDF": partial(ca.to_netcdf, day, folder / "day.nc"),
    }
    times = zip(works, best_times(*works.values()), strict=True)
    print("\nWriting the 5 min day:", ", ".join(f"{name} {seconds * 1e3:.0f} ms" for name, seconds in times))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        met = against_gnssanalysis(Path(name)) & growth(Path(name))
        writing(Path(name))
    print("All targets are met." if met else "A target is missed.")
    raise SystemExit(not met)


if __name__ == "__main__":
    main()
