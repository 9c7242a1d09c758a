"""Small archives, and their comparison with the same work done in memory."""

import contextlib
import shutil
import tempfile
import threading
import warnings
from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr
from distributed import LocalCluster

import clockarray as ca
from clockarray.archive.folder.journal import Journal
from clockarray.archive.folder.store import LOCK
from clockarray.io.finding import JOURNAL

NETWORK = {"maser": 4, "caesium": 2, "rubidium satellite": 2}
START = "2022-12-21"  # a Wednesday, so that 18 days have three week ends and a new year


def local_cluster(**size):
    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    return LocalCluster(processes=False, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **loopback, **size)


def simulated(days=18, **more):
    ds = ca.simulate(days, network=NETWORK, start=START, **more)
    return ds[["phase", "sigma"]].drop_vars(["standard", "latitude", "longitude", "true_oscillator"])


def day_of(ds, index):
    return ds.isel(epoch=slice(288 * index, 288 * (index + 1)))


def write_day(ds, index, folder, *, next_midnight=False, **more):
    """One day's file. Its closing midnight is another solution's, as in real files."""
    (path,) = ca.to_rinex(day_of(ds, index), folder, **more)
    if next_midnight:
        closing = ds.isel(epoch=[288 * (index + 1)])
        (extra,) = ca.to_rinex(closing.assign(phase=closing["phase"] + 1e-10), folder / ".closing", **more)
        path.write_text(path.read_text() + extra.read_text().partition("END OF HEADER")[2].partition("\n")[2])
    return path


def in_memory(files, *, metadata=None, reading=None, **arguments):
    with warnings.catch_warnings(action="ignore", category=ca.ClockarrayWarning):
        ds = ca.open_clocks(files, **(reading or {}))
        return ca.ensemble(ca.add_metadata(ds, metadata) if metadata else ds, **arguments)


def assert_same_numbers(ds, expected):
    """Bit for bit, types included."""
    ds = ds.compute(scheduler="synchronous")
    xr.testing.assert_equal(*(each.drop_vars("ensemble_state", errors="ignore") for each in (ds, expected)))
    assert {name: ds[name].dtype for name in ds} == {name: expected[name].dtype for name in expected}


def assert_near(ds, expected):
    """Times to a hundredth of a picosecond: a clock plus the scale is the input only to rounding."""
    xr.testing.assert_equal(*(each.drop_vars([*each, "ensemble_state"]) for each in (ds, expected)))
    assert set(ds) == set(expected)
    assert ds.attrs["followed_reference"] == expected.attrs["followed_reference"]
    for name, values in expected.items():
        limits = {"rtol": 0, "atol": 1e-14} if values.attrs.get("units") == "s" else {"rtol": 1e-4, "atol": 1e-24}
        np.testing.assert_allclose(ds[name], values, **limits, err_msg=name)


def assert_archive_is(folder, expected, exactly=True):
    """Its clocks, jumps and daily deviations."""
    archive = ca.open_clocks(folder, interval=None).compute(scheduler="synchronous")
    (assert_same_numbers if exactly else assert_near)(archive, expected)
    for product, dim, whole in (
        ("jumps", "boundary", ca.day_boundary_jumps(archive)),
        ("stability", "day", ca.daily_deviation(archive)),
    ):
        years = [xr.load_dataset(path, decode_timedelta=False) for path in sorted((folder / product).glob("*.nc"))]
        held = np.concatenate([year[dim].values for year in years])
        assert np.isin(held, whole[dim].values).all()
        with_values = whole["jump" if product == "jumps" else "deviation"].count(set(whole.dims) - {dim}) > 0
        assert np.isin(whole[dim].values[with_values.values], held).all()
        for year in years:
            part = whole.sel({dim: year[dim], "clock": year["clock"].values})
            for name in (name for name in whole if dim in whole[name].dims):
                stored = year[name].transpose(*part[name].dims)
                np.testing.assert_allclose(stored, part[name], rtol=1e-12, atol=0, err_msg=name)


def assert_same_files(folder, checked):
    """The files of an archive that has been checked, with the same bits in every variable. This is far quicker."""
    assert set(contents(folder)) == set(contents(checked))
    weeks = ([replace(week, lineage="") for week in Journal.read(each).weeks.values()] for each in (folder, checked))
    assert next(weeks) == next(weeks)
    for week in Journal.read(folder).weeks.values():
        with netCDF4.Dataset(folder / week.clock_path) as file:
            assert file.archive_lineage == week.lineage
    for path in (path for path in contents(folder) if path.endswith(".nc")):
        with netCDF4.Dataset(folder / path) as one, netCDF4.Dataset(checked / path) as other:
            assert set(one.variables) == set(other.variables)
            for name in one.variables:
                np.testing.assert_array_equal(*(np.asarray(each[name][:]) for each in (one, other)), f"{path} {name}")


def contents(folder):
    """Each file's time of writing."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != LOCK)
    return {str(path.relative_to(folder)): path.stat().st_mtime_ns for path in files}


@contextlib.contextmanager
def copies_as_if_killed(out, monkeypatch):
    """A copy of the folder after each write, as a kill would leave it."""
    copies = []

    def then_copy(function):
        def call(*arguments, **options):
            function(*arguments, **options)
            if threading.current_thread() is threading.main_thread():  # workers write only to the staging folder
                copy = Path(tempfile.mkdtemp(dir=out.parent), "killed")
                copies.append(shutil.copytree(out, copy, ignore=shutil.ignore_patterns(".*")))
                with (copy / JOURNAL).open("a") as journal:
                    journal.write('{"week":{"num')

        return call

    with monkeypatch.context() as patch:
        for owner, name in ((Path, "replace"), (Journal, "append")):
            patch.setattr(owner, name, then_copy(getattr(owner, name)))
        yield copies
