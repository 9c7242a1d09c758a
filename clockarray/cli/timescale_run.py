"""The steps of `run`, which `demo` takes too: read, form the scale, write its products, summarise."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

import clockarray as ca
from clockarray.cli.progress import working
from clockarray.cli.reading import read_inputs, refuse_overwriting
from clockarray.cli.rinex_output import replaced_files, write_rinex
from clockarray.cli.tables import print_facts
from clockarray.io.files.text import PathLike
from clockarray.io.finding import list_files
from clockarray.report.summary import summarise
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.input_notes import input_notes

NETCDF, REPORT, RINEX = "timescale.nc", "report.html", "rinex"


def input_files(inputs: Iterable[PathLike], folder: Path) -> list[str]:
    return list(dict.fromkeys(file for name in inputs for file in _without_own_rinex(name, folder)))


def read_clocks(files: Sequence[PathLike], folder: Path, *, rinex: bool, quiet: bool, **reading: Any) -> xr.Dataset:
    """The input with its metadata. Raises `ClockarrayError` if a product would replace one of the files."""
    ds = read_inputs(files, outputs=[folder / NETCDF, folder / REPORT], quiet=quiet, **reading)
    if rinex:
        refuse_overwriting(files, replaced_files(ds, folder / RINEX))
    return ds


def _without_own_rinex(name: PathLike, folder: Path) -> list[str]:
    """An input folder may hold the output folder; an earlier run's RINEX in there is not meant as input."""
    files = list_files([name])
    others = [file for file in files if Path(file).parent.resolve() != (folder / RINEX).resolve()]
    return others or files


def form_timescale(
    ds: xr.Dataset, folder: Path, arguments: dict[str, Any], compiled: Callable[[], None], quiet: bool
) -> xr.Dataset:
    """Form the scale and write its NetCDF file. `compiled` waits for `compiling_ahead`."""
    with working("Forming the timescale", quiet):
        compiled()
        result = ca.ensemble(ds, **arguments)
    with working(f"Writing {NETCDF}", quiet):
        ca.to_netcdf(result, folder / NETCDF)
    if not result.chunks:
        return result
    result = ca.open_clocks(folder / NETCDF, interval=None)  # a lazy one would run the ensemble anew for every use
    for note in input_notes(result, Recipe.from_json(result.attrs["ensemble_settings"])):
        warnings.warn(note, ca.ClockarrayWarning, stacklevel=1)
    return result


def write_products(
    result: xr.Dataset,
    folder: Path,
    *,
    rinex: Iterable[xr.Dataset] | None,
    rinex_version: str | None,
    report: bool,
    quiet: bool,
) -> list[Path]:
    """Write what is wanted beside the NetCDF file, and return the paths of all products. `rinex` comes in parts."""
    written = [folder / NETCDF]
    if rinex is not None:
        with working("Writing Clock RINEX", quiet):
            write_rinex(rinex, folder / RINEX, rinex_version)
        written.append(folder / RINEX)
    if report:
        with working(f"Writing {REPORT}", quiet):
            written.append(ca.write_report(result, folder / REPORT))
    elif (folder / REPORT).exists():
        warnings.warn(f"{folder / REPORT} is that of an earlier run.", ca.ClockarrayWarning, stacklevel=1)
    return written


def print_summary(result: xr.Dataset, written: Iterable[Path], more: dict[str, str] | None = None) -> None:
    print_facts({**summarise(result).facts(), **(more or {}), "Wrote": ", ".join(map(str, written))})
