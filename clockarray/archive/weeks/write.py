"""The last task of a week: realign its clocks, measure jumps and daily deviations, and write its files."""

import secrets
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.archive.folder.checkpoint import Checkpoint
from clockarray.archive.folder.dataset import joined_attributes, read_week
from clockarray.archive.folder.journal import LINEAGE_ATTRIBUTE, Key, Source, Week
from clockarray.archive.planning.standards import checksum_of_standards
from clockarray.archive.weeks.filter import Carry, Filtered, Link
from clockarray.archive.weeks.stitch import nanoseconds, stitch, whole_days, without_absent_clocks
from clockarray.archive.weeks.task import FILLS, Job, task
from clockarray.archive.weeks.write_rinex import RinexOrder, write_rinex
from clockarray.io.files.atomic import write_atomically
from clockarray.io.netcdf import to_netcdf
from clockarray.jumps.measure import day_boundary_jumps
from clockarray.jumps.reference_steps import unwarned
from clockarray.model import schema
from clockarray.model.errors import FileFormatError
from clockarray.model.reference import FOLLOWED, INPUT_REFERENCE, followed_reference
from clockarray.model.selection import DAY
from clockarray.stability.daily_deviation import daily_deviation
from clockarray.timescale.conversion import with_results
from clockarray.timescale.health import daily_health
from clockarray.timescale.input_notes import input_notes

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
    health: pd.DataFrame | None = None
    replaced: list[Key] = field(default_factory=list)  # the sources that give way to these


@dataclass(frozen=True)
class NewWeek:
    number: int
    begun: Week | None  # the stored part of the same week, if this adds to one
    c0: list[int]
    rinex: RinexOrder
    is_first: bool  # of the run


@dataclass(frozen=True)
class Lacking:
    """A week that is done, but for its part of the yearly `products` or its RINEX."""

    week: Week
    before: Week | None
    products: bool
    rinex: RinexOrder = field(default_factory=RinexOrder)
    sources: list[Source] = field(default_factory=list)


@task
def write_week(job: Job, order: NewWeek, link: Link, carry: Carry) -> Written:
    begun = order.begun
    if (filtered := link.filtered) is None:
        return Written(sources=link.sources, notes=link.notes, bad=link.bad)
    new = with_results(filtered.ds, filtered.results, job.recipe)
    new = schema.with_history(new, f"reprocess, method {job.recipe.method}")
    ds = new if begun is None else _after_stored_days(job, begun, new)
    week = Week(
        number=order.number,
        first=begun.first if begun else filtered.span[0],
        last=filtered.span[1],
        days=[*(begun.days if begun else ()), *_days_with_data(new, job)],
        clocks=ds["clock"].values.tolist(),
        next_day=filtered.state.day,
        lineage=begun.lineage if begun else secrets.token_hex(8),
        c0=order.c0,
        standards=checksum_of_standards(ds),
        references={name: ds.attrs[name] for name in (FOLLOWED, INPUT_REFERENCE)},
    )
    to_netcdf(ds.assign_attrs({LINEAGE_ATTRIBUTE: week.lineage}), job.staging / week.clock_path)
    write_atomically(job.staging / week.checkpoint_path, _checkpoint(filtered, carry).to_bytes())
    rinex, notes = write_rinex(job, new, order.rinex, filtered.sources)
    return Written(
        [week.clock_path, week.checkpoint_path, *rinex],
        _products(new, filtered.day_before, job),
        week,
        link.sources,
        [*(input_notes(new, job.recipe) if order.is_first else ()), *link.notes, *notes],
        link.bad,
        daily_health(new),
    )


@task
def derive_from_stored(job: Job, lacking: Lacking) -> Written:
    week, before, first_day = lacking.week, lacking.before, lacking.week.first // DAY
    ds = read_week(job.folder, week, first_day, week.last // DAY + 1)
    paths, notes = write_rinex(job, ds, lacking.rinex, lacking.sources)
    if not lacking.products:
        return Written(paths, notes=notes)
    adjoins = before is not None and before.last // DAY == first_day - 1
    day_before = read_week(job.folder, before, first_day - 1, first_day) if before and adjoins else None
    return Written(paths, _products(ds, day_before, job), notes=notes)


def _after_stored_days(job: Job, begun: Week, new: xr.Dataset) -> xr.Dataset:
    stored = without_absent_clocks(read_week(job.folder, begun, begun.first // DAY, begun.next_day))
    times = whole_days(begun.first // DAY, int(nanoseconds(new)[-1]) // DAY + 1, job.step)
    sources = dict.fromkeys(name for each in (stored, new) for name in each.attrs["source"].split(", "))
    attrs = joined_attributes([stored.attrs | {FOLLOWED: followed_reference(stored)}, new.attrs])
    return schema.describe(stitch([stored, new], "epoch", times, FILLS)).assign_attrs(attrs, source=", ".join(sources))


def _days_with_data(ds: xr.Dataset, job: Job) -> list[int]:
    absent = np.isnan(ds["phase"].values).all(axis=0).reshape(-1, job.recipe.epochs_per_day).all(axis=1)
    return (np.flatnonzero(~absent) + nanoseconds(ds)[0] // DAY).tolist()  # type: ignore[no-any-return]


def _checkpoint(filtered: Filtered, carry: Carry) -> Checkpoint:
    return Checkpoint(filtered.state.to_text(), filtered.names, carry.labels, FILLS, str(carry.time_system))


def _products(ds: xr.Dataset, day_before: xr.Dataset | None, job: Job) -> Products:
    """The jump at the start of each day, and each day's deviations."""
    *earlier, clocks = (
        each[[name for name in ("phase", "sigma", "segment") if name in each]]
        for each in (day_before, ds)
        if each is not None
    )
    first, last = nanoseconds(ds)[[0, -1]] // DAY
    with_day_before = stitch([*earlier, clocks], "epoch", whole_days(int(first) - 1, int(last) + 1, job.step))
    with unwarned():  # the run warns once, for all weeks
        return {"jumps": day_boundary_jumps(with_day_before), "stability": daily_deviation(clocks)}
