"""The last task of a week: realign its clocks, measure jumps and daily deviations, and write its files."""

import secrets
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from clockarray import schema
from clockarray.analysis.daily import daily_deviation
from clockarray.analysis.jumps import day_boundary_jumps
from clockarray.analysis.reference_steps import unwarned
from clockarray.archive.chain import Carry, Filtered, Link
from clockarray.archive.job import FILLS, Job, task
from clockarray.archive.standards import checksum_of_standards
from clockarray.archive.stitch import nanoseconds, stitch, whole_days, without_absent_clocks
from clockarray.errors import FileFormatError
from clockarray.io.archive.checkpoint import Checkpoint
from clockarray.io.archive.journal import LINEAGE_ATTRIBUTE, Key, Source, Week
from clockarray.io.archive.lazy import read_week
from clockarray.io.atomic import write_atomically
from clockarray.io.netcdf import to_netcdf
from clockarray.io.products import file_name
from clockarray.io.rinex.write import ENSEMBLE_SERIES, to_rinex
from clockarray.io.selection import DAY
from clockarray.timescale.labels import with_results

RINEX_FOLDER = "rinex"

Products = dict[str, xr.Dataset]  # by the name of their folder


@dataclass(frozen=True)
class Written:
    """A task's files, by their paths within the staging folder, and what the journal is to say."""

    paths: list[str] = field(default_factory=list)
    products: Products = field(default_factory=dict)
    week: Week | None = None
    sources: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    bad: FileFormatError | None = None
    replaced: list[Key] = field(default_factory=list)  # the sources that give way to these


@task
def write_week(job: Job, number: int, link: Link, carry: Carry, begun: Week | None, c0: list[int]) -> Written:
    """`begun` is the stored part of the same week, if this adds to one."""
    if (filtered := link.filtered) is None:
        return Written(sources=link.sources, notes=link.notes, bad=link.bad)
    new = with_results(filtered.ds, filtered.results, job.recipe)
    new = schema.with_history(new, f"reprocess, method {job.recipe.method}")
    ds = new if begun is None else _after_stored_days(job, begun, new)
    week = Week(
        number=number,
        first=begun.first if begun else filtered.span[0],
        last=filtered.span[1],
        days=[*(begun.days if begun else ()), *_days_with_data(new, job)],
        clocks=ds["clock"].values.tolist(),
        next_day=filtered.state.day,
        lineage=begun.lineage if begun else secrets.token_hex(8),
        c0=c0,
        standards=checksum_of_standards(ds),
    )
    to_netcdf(ds.assign_attrs({LINEAGE_ATTRIBUTE: week.lineage}), job.staging / week.clock_path)
    write_atomically(job.staging / week.checkpoint_path, _checkpoint(filtered, carry).to_bytes())
    paths = [week.clock_path, week.checkpoint_path, *(_write_rinex(job, new) if job.rinex else ())]
    return Written(paths, _products(new, filtered.day_before, job), week, link.sources, link.notes, link.bad)


@task
def derive_from_stored(job: Job, week: Week, before: Week | None, products: bool, rinex: bool) -> Written:
    """The yearly products' part or the RINEX files of a week that is done but for those."""
    first_day = week.first // DAY
    ds = read_week(job.folder, week, first_day, week.last // DAY + 1)
    paths = _write_rinex(job, ds) if rinex else []
    if not products:
        return Written(paths)
    adjoins = before is not None and before.last // DAY == first_day - 1
    day_before = read_week(job.folder, before, first_day - 1, first_day) if before and adjoins else None
    return Written(paths, _products(ds, day_before, job))


def rinex_path(day: int, step: int) -> str:
    return f"{RINEX_FOLDER}/{file_name(ENSEMBLE_SERIES, day * DAY, step, long=False)}"


def _after_stored_days(job: Job, begun: Week, new: xr.Dataset) -> xr.Dataset:
    stored = without_absent_clocks(read_week(job.folder, begun, begun.first // DAY, begun.next_day))
    times = whole_days(begun.first // DAY, int(nanoseconds(new)[-1]) // DAY + 1, job.step)
    sources = dict.fromkeys(name for each in (stored, new) for name in each.attrs["source"].split(", "))
    return stitch([stored, new], "epoch", times, FILLS).assign_attrs(source=", ".join(sources))


def _days_with_data(ds: xr.Dataset, job: Job) -> list[int]:
    absent = np.isnan(ds["phase"].values).all(axis=0).reshape(-1, job.recipe.epochs_per_day).all(axis=1)
    return (np.flatnonzero(~absent) + nanoseconds(ds)[0] // DAY).tolist()  # type: ignore[no-any-return]


def _checkpoint(filtered: Filtered, carry: Carry) -> Checkpoint:
    return Checkpoint(filtered.state.to_text(), filtered.names, carry.labels, FILLS, str(carry.time_system))


def _write_rinex(job: Job, ds: xr.Dataset) -> list[str]:
    if not _days_with_data(ds, job):
        return []
    return [f"{RINEX_FOLDER}/{path.name}" for path in to_rinex(ds, job.staging / RINEX_FOLDER)]


def _products(ds: xr.Dataset, day_before: xr.Dataset | None, job: Job) -> Products:
    """The jump at the start of each day, and each day's deviations."""
    clocks = ds[["phase", "sigma"]]
    first, last = nanoseconds(ds)[[0, -1]] // DAY
    parts = [clocks] if day_before is None else [day_before[["phase", "sigma"]], clocks]
    with_day_before = stitch(parts, "epoch", whole_days(int(first) - 1, int(last) + 1, job.step))
    with unwarned():  # the run warns once, for all weeks
        return {"jumps": day_boundary_jumps(with_day_before), "stability": daily_deviation(clocks)}
