"""The last task of a week: realign its clocks, measure jumps and daily deviations, and write its files."""

import secrets
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.archive.folder.checkpoint import Checkpoint
from clockarray.archive.folder.dataset import joined_attributes, read_days
from clockarray.archive.folder.journal import LINEAGE_ATTRIBUTE, Source, Week
from clockarray.archive.folder.stitch import nanoseconds, stitch, whole_days, without_absent_clocks
from clockarray.archive.folder.yearly_files import Products
from clockarray.archive.weeks.filter import FOR_JUMPS, FilteredWeek, Handover
from clockarray.archive.weeks.read import WeekInput
from clockarray.archive.weeks.standards import checksum_of_standards
from clockarray.archive.weeks.task import FILLS, TaskContext, task
from clockarray.archive.weeks.write_rinex import RinexToWrite, write_rinex
from clockarray.io.files.atomic import write_atomically
from clockarray.io.netcdf import to_netcdf
from clockarray.jumps.measure import unwarned_jumps
from clockarray.model import schema
from clockarray.model.reference import FOLLOWED, INPUT_REFERENCE, followed_reference
from clockarray.model.selection import DAY
from clockarray.stability.daily_deviation import daily_deviation
from clockarray.timescale.conversion import with_results
from clockarray.timescale.core.many_days import results_of
from clockarray.timescale.health import daily_health
from clockarray.timescale.input_notes import input_notes


@dataclass(frozen=True)
class WrittenWeek:
    """A task's files, by their paths within the staging folder, and what the journal is to say."""

    paths: list[str] = field(default_factory=list)
    products: Products = field(default_factory=dict)
    week: Week | None = None
    notes: list[str] = field(default_factory=list)
    health: pd.DataFrame | None = None
    reading: WeekInput = field(default_factory=WeekInput)


@dataclass(frozen=True)
class WeekToWrite:
    number: int
    begun: Week | None  # the stored part of the same week, if this adds to one
    c0: list[int]
    rinex: RinexToWrite
    is_first: bool  # of the run


@dataclass(frozen=True)
class WeekToComplete:
    """A week that is done, but for its part of the yearly `products` or its RINEX."""

    week: Week
    before: Week | None
    products: bool
    rinex: RinexToWrite = field(default_factory=RinexToWrite)
    sources: list[Source] = field(default_factory=list)


@task
def write_week(context: TaskContext, to_write: WeekToWrite, filtered: FilteredWeek, handover: Handover) -> WrittenWeek:
    begun, recipe = to_write.begun, context.recipe
    if (days := filtered.days) is None:
        return WrittenWeek(notes=filtered.reading.notes, reading=filtered.reading)
    results = results_of(days.formed, days.ds.sizes["clock"], recipe)
    new = schema.with_history(with_results(days.ds, results, recipe), f"reprocess, method {recipe.method}")
    ds = new if begun is None else _after_stored_days(context, begun, new)
    week = Week(
        number=to_write.number,
        first=begun.first if begun else days.span[0],
        last=days.span[1],
        days=[*(begun.days if begun else ()), *_days_with_data(new, context)],
        clocks=ds["clock"].values.tolist(),
        next_day=days.state.day,
        lineage=begun.lineage if begun else secrets.token_hex(8),
        c0=to_write.c0,
        standards=checksum_of_standards(ds),
        references={name: ds.attrs[name] for name in (FOLLOWED, INPUT_REFERENCE)},
    )
    checkpoint = Checkpoint(days.state.to_text(), days.names, handover.labels, FILLS, str(handover.time_system))
    to_netcdf(ds.assign_attrs({LINEAGE_ATTRIBUTE: week.lineage}), context.staging / week.clock_path)
    write_atomically(context.staging / week.checkpoint_path, checkpoint.to_bytes())
    rinex, notes = write_rinex(context, new, to_write.rinex, days.sources)
    return WrittenWeek(
        [week.clock_path, week.checkpoint_path, *rinex],
        _products(new, days.day_before.realigned() if days.day_before else None, context),
        week,
        [*(input_notes(new, recipe) if to_write.is_first else ()), *filtered.reading.notes, *notes],
        daily_health(new),
        filtered.reading,
    )


@task
def complete_week(context: TaskContext, lacking: WeekToComplete) -> WrittenWeek:
    week, before, first_day = lacking.week, lacking.before, lacking.week.first // DAY
    ds = read_days(context.folder / week.clock_path, first_day, week.last // DAY + 1)
    paths, notes = write_rinex(context, ds, lacking.rinex, lacking.sources)
    if not lacking.products:
        return WrittenWeek(paths, notes=notes)
    day_before = None
    if before and before.last // DAY == first_day - 1:
        day_before = read_days(context.folder / before.clock_path, first_day - 1, first_day, FOR_JUMPS)
    return WrittenWeek(paths, _products(ds, day_before, context), notes=notes)


def _after_stored_days(context: TaskContext, begun: Week, new: xr.Dataset) -> xr.Dataset:
    stored = without_absent_clocks(read_days(context.folder / begun.clock_path, begun.first // DAY, begun.next_day))
    times = whole_days(begun.first // DAY, int(nanoseconds(new)[-1]) // DAY + 1, context.step)
    sources = dict.fromkeys(name for each in (stored, new) for name in each.attrs["source"].split(", "))
    attrs = joined_attributes([stored.attrs | {FOLLOWED: followed_reference(stored)}, new.attrs])
    return schema.describe(stitch([stored, new], "epoch", times, FILLS)).assign_attrs(attrs, source=", ".join(sources))


def _days_with_data(ds: xr.Dataset, context: TaskContext) -> list[int]:
    absent = np.isnan(ds["phase"].values).all(axis=0).reshape(-1, context.recipe.epochs_per_day).all(axis=1)
    return (np.flatnonzero(~absent) + nanoseconds(ds)[0] // DAY).tolist()  # type: ignore[no-any-return]


def _products(ds: xr.Dataset, day_before: xr.Dataset | None, context: TaskContext) -> Products:
    """The jump at the start of each day, and each day's deviations."""
    *earlier, clocks = (each[[name for name in FOR_JUMPS if name in each]] for each in (day_before, ds) if each)
    first, last = nanoseconds(ds)[[0, -1]] // DAY
    with_day_before = stitch([*earlier, clocks], "epoch", whole_days(int(first) - 1, int(last) + 1, context.step))
    return {"jumps": unwarned_jumps(with_day_before), "stability": daily_deviation(clocks)}  # the run warns once
