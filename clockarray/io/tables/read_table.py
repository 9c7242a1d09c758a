"""`read_table`: laboratories' logs and tables as one clock Dataset."""

import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clockarray.io.finding import Inputs, named_files
from clockarray.io.tables import grid as grids
from clockarray.io.tables.cells import words_in
from clockarray.io.tables.clock_columns import Series, Table, read_clock_table
from clockarray.io.tables.dates import DateOrder
from clockarray.io.tables.options import Columns, Quantity, Resample, TableOptions
from clockarray.io.tables.sheet import Column
from clockarray.io.tables.times import UNDATED_START, TimeFormat
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError, ClockarrayWarning, FileFormatError
from clockarray.model.kernel import Floats
from clockarray.model.reference import REFERENCE_CLOCK, UNSTATED
from clockarray.model.selection import SECOND, Interval, Selection, grid_of, grid_refusal, time_text

_TIME_SYSTEMS = {"gps": "GPS", "gpst": "GPS", "sow": "GPS", "week": "GPS", "tai": "TAI"}


def read_table(
    paths: Inputs,
    *,
    unit: str | None = None,
    interval: Interval = None,
    quantity: Quantity | None = None,
    nominal: float | None = None,
    columns: Columns = None,
    time_column: Columns = None,
    name_column: Column | None = None,
    date_order: DateOrder | None = None,
    time_format: TimeFormat | None = None,
    resample: Resample | None = None,
    reference: str | None = None,
    master: str | None = None,
) -> xr.Dataset:
    """Read clocks from CSV files, counters' logs or TEMPO2 clock files.

    A table has a column of times and a column for each clock, or a column each of times, names and readings. A
    reading is the clock less the reference. The arguments are needed only for what the file does not say, and an
    error names the one that is lacking. A column is named by its heading, or by its number, counted from 1.

    Parameters
    ----------
    paths : path, pattern, folder or a list of them
        A clock is named after its column's heading, or else after its file. Readings under one name are joined.
    unit : str, optional
        Of columns that give none: "s", "ns", "ps" and so on, or "Hz", "MHz", "ppb". It is never guessed.
    interval : str or float, optional
        Such as "1s", or seconds. In a log without times, which is dated from 2000-01-01, it is the time between the
        readings. Otherwise it keeps the epochs on this grid. By default, the table's own interval is kept.
    quantity : {"phase", "frequency"}, optional
        A frequency is fractional unless `unit` or `nominal` is given. It is the mean over the interval that ends at
        its time, and is summed to a phase that begins at 0.
    nominal : float, optional
        The nominal frequency in Hz, for readings in Hz.
    columns : str, int or a list of them, optional
        The columns of readings. With these, `unit` overrules their headings.
    time_column : str, int or a list of them, optional
        One column; or a date and a time of day; or year, month, day and perhaps hour, minute and second.
    name_column : str or int, optional
        The column that names each row's clock.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For dates such as 03/04/2018, where no row shows the order.
    time_format : {"mjd", "jd", "unix", "excel", "seconds"}, optional
        What a time column of plain numbers counts.
    resample : {"interpolate", "mean"}, optional
        Put unevenly spaced readings on a grid of `interval`. Neither fills a gap.
    reference : str, optional
        What the readings are against, such as "UTC(PTB)".
    master : str, optional
        In place of `reference`, if that is one of your clocks. It is added under this name, with a phase of 0.

    Returns
    -------
    xarray.Dataset
        `phase` in seconds on (clock, epoch), with the clocks sorted by name, and `sigma` if the table has errors.

    See Also
    --------
    open_clocks : Reads any format, and tables that need none of these arguments.

    Examples
    --------
    >>> _ = Path("log.csv").write_text("MJD,HM1,CS1\\n60000,1.5,20\\n60001,2.5,18\\n")
    >>> ca.read_table("log.csv", unit="ns").phase.sel(clock="HM1").values
    array([1.5e-09, 2.5e-09])
    >>> _ = Path("counter.txt").write_text("10000000.01\\n10000000.03\\n")
    >>> ca.read_table("counter.txt", interval="1s", nominal=10e6).phase.values.round(12)
    array([[0.e+00, 1.e-09, 4.e-09]])
    """
    options = TableOptions(
        unit, interval, quantity, nominal, columns, time_column, name_column, date_order, time_format, resample,
        reference, master,
    )  # fmt: skip
    return read_tables(named_files(paths), options, Selection.of(None))


def read_tables(
    paths: Sequence[str],
    options: TableOptions | None,
    selection: Selection,
    on_bad: Callable[[FileFormatError], None] | None = None,
) -> xr.Dataset:
    """The selected part of all these tables. Unless `options` names an interval, a coarser one of their own is kept."""
    options = options or TableOptions()
    tables = []
    for path in paths:
        try:
            tables.append(read_clock_table(path, options, len(paths) > 1))
        except FileFormatError as error:
            if on_bad is None:
                raise
            on_bad(error)
    if not tables:
        raise ClockarrayError("None of the input files could be read.")
    attributes = _attributes(tables, options)
    clocks = _selected(tables, selection)
    epochs, variables = _on_grid(clocks, tables, options)
    kept = _kept_epochs(epochs, options, selection)
    ds = _dataset(list(clocks), epochs[kept], {name: values[:, kept] for name, values in variables.items()}, tables)
    if options.master and selection.takes_clocks([options.master])[0]:
        ds = _with_master(ds, options.master)
    for table in tables:
        table.sheet.warn()
    if missing := selection.unmatched(ds["clock"].values.tolist()):
        warnings.warn(f"The input holds no clock named {', '.join(missing)}.", ClockarrayWarning, stacklevel=3)
    action = f"read {len(tables)} table{'s' * (len(tables) > 1)}"
    action += f", resampled by {options.resample}" if options.resample else ""
    return schema.with_history(schema.describe(ds.assign_attrs(attributes)), action)


def _attributes(tables: list[Table], options: TableOptions) -> dict[str, str]:
    references = {table.reference.upper(): table for table in tables if table.reference}
    if len(references) > 1 and not (options.reference or options.master):
        one, other = list(references.values())[:2]
        raise ClockarrayError(
            f"{one.sheet.path} is against {one.reference}, but {other.sheet.path} against {other.reference}. Name only "
            "files with one reference. If these are the same, give it as `reference` (--reference)."
        )
    if len({table.times.is_dated for table in tables}) > 1:
        undated = next(table for table in tables if not table.times.is_dated)
        raise ClockarrayError(f"{undated.sheet.path} has no dates, as the other files have. Read it alone.")
    stated = next((str(table.reference) for table in references.values()), UNSTATED)
    if references and (silent := [table for table in tables if not table.reference]) and not options.reference:
        cause = f"it names no reference, and is taken to be against {stated} like the others"
        silent[0].sheet.notes.append(f"{silent[0].sheet.path}: {cause}. Confirm with `reference` (--reference).")
    names = [Path(table.sheet.path).name for table in tables]
    attributes = {
        "reference": REFERENCE_CLOCK + options.master if options.master else options.reference or stated,
        "source": ", ".join(names[:6]) + ", ..." * (len(names) > 6),
    }
    if any(set(table.kinds.values()) & set(schema.KINDS) for table in tables):  # a GNSS product that we wrote as CSV
        return attributes
    return attributes | schema.CONTINUOUS | {"time_system": _time_system(tables)}


def _time_system(tables: list[Table]) -> str:
    systems = {}
    for table in tables:
        words = [word for column in table.times.columns[:1] for word in words_in(table.sheet.headings[column])]
        systems[next((_TIME_SYSTEMS[word] for word in words if word in _TIME_SYSTEMS), "UTC")] = table.sheet.path
        if zone := next(
            (word for word in words if re.fullmatch(r"local|[cew]es?t|[ecmp][sd]t|mes?z|[bij]st", word)), None
        ):
            table.sheet.notes.append(
                f"{table.sheet.path}: its times are {zone!r}, but are taken for UTC as they stand."
            )
    if len(systems) > 1:
        held = " and ".join(f"{system} ({path})" for system, path in systems.items())
        raise ClockarrayError(f"The input holds several time systems: {held}. Name only the files of one.")
    return next(iter(systems))


def _selected(tables: list[Table], selection: Selection) -> dict[str, list[Series]]:
    """Each clock's readings. Dates are chosen before the grid is, so that an even stretch can be read on its own."""
    clocks: dict[str, list[Series]] = {}
    shared: dict[int, Any] = {}
    is_whole = (selection.start, selection.end) == (Selection.start, Selection.end)
    for series in (series for table in tables for series in table.series):
        if not is_whole:
            if id(series.times) not in shared:
                kept = np.flatnonzero(
                    (series.times + SECOND >= selection.start) & (series.times - SECOND <= selection.end)
                )
                shared[id(series.times)] = kept, series.times[kept], np.arange(len(series.sheet))[series.rows][kept]
            kept, times, rows = shared[id(series.times)]
            series = series._replace(
                times=times, rows=rows, values={key: each[kept] for key, each in series.values.items()}
            )
        has_values = len(series.times) and not np.isnan(next(iter(series.values.values()))).all()
        if has_values and selection.takes_clocks([series.name])[0]:
            clocks.setdefault(series.name, []).append(series)
    if not clocks:
        cause = f"it holds no readings of clocks{selection.in_words()}."
        raise tables[0].sheet.refusal(cause) if len(tables) == 1 else ClockarrayError(f"The input{cause[2:]}")
    for name, own in clocks.items():
        if len({next(iter(series.values)) for series in own}) > 1:
            raise ClockarrayError(f"The input gives {name} both as phase and as frequency. Name only one of them.")
    return dict(sorted(clocks.items()))


def _on_grid(
    clocks: dict[str, list[Series]], tables: list[Table], options: TableOptions
) -> tuple[range, dict[str, Floats]]:
    every = [series for own in clocks.values() for series in own]
    if options.resample:
        grid = grids.resampling_grid(every, options.step)
    elif (step := tables[0].step) and all(table.step == step for table in tables):
        grid = grids.Grid(UNDATED_START, step)
    else:
        grid = grids.own_grid(every, max(table.times.resolution for table in tables), options.step)
    epochs = _span(every, grid, len(clocks), options.resample is not None)
    grid = grids.Grid(epochs.start, grid.step)
    names = (
        ["phase"]
        if options.resample
        else list(dict.fromkeys(["phase", *(key for each in every for key in each.values)]))
    )
    variables = {name: np.full((len(clocks), len(epochs)), np.nan) for name in names if name != "frequency"}
    slots: dict[int, Any] = {}
    for row, (name, own) in enumerate(clocks.items()):
        rows = {key: values[row] for key, values in variables.items()}
        if options.resample:
            rows["phase"][:] = grids.resampled(own, grid, len(epochs), options.resample)
        else:
            grids.place(own, grid, {**rows, "frequency": rows["phase"]}, slots)
        if "frequency" in own[0].values:
            rows["phase"][:], gaps = grids.integrated(rows["phase"], grid.step)
            if gaps:
                cause = (
                    f"the frequency of {name} has {gaps} gap(s). Its phase is carried across at the frequency nearby"
                )
                own[0].sheet.notes.append(f"{own[0].sheet.path}: {cause}, so it is only an estimate after each.")
    if options.resample:  # which may leave the outer epochs empty
        filled = np.flatnonzero(~np.isnan(variables["phase"]).all(axis=0))
        if not filled.size:
            raise tables[0].sheet.refusal("no epoch of the grid lies between its readings. Give a shorter `interval`.")
        kept = slice(filled[0], filled[-1] + 1)
        return epochs[kept], {"phase": variables["phase"][:, kept]}
    return epochs, variables


def _span(every: list[Series], grid: grids.Grid, clocks: int, is_resampled: bool) -> range:
    """The epochs that hold all readings, with one before the first frequency. Refuses a grid that is too large."""
    ends = {id(each.times): each.times for each in every}
    limits = {key: grid.slots(np.array([times.min(), times.max()])) for key, times in ends.items()}
    low = min(limits[id(each.times)][0] - ("frequency" in each.values) for each in every)
    high = max(each[1] for each in limits.values()) + is_resampled
    first, last = grid.origin + int(low) * grid.step, grid.origin + int(high) * grid.step
    readings, sheet = sum(map(len, ends.values())), every[0].sheet
    if refusal := grid_refusal(clocks, first, last, grid.step, readings):
        raise sheet.refusal(refusal)
    if not -(2**62) < first <= last < 2**63 - grid.step:
        raise sheet.refusal("its interval is too long for its dates.")
    if high - low > 100 * readings:
        span = f"from {time_text(first)} to {time_text(last)}"
        sheet.notes.append(
            f"{sheet.path}: only {readings} of {high - low + 1} epochs {span} have data. Is a date wrong?"
        )
    return range(first, last + 1, grid.step)


def _kept_epochs(epochs: range, options: TableOptions, selection: Selection) -> slice:
    first = max(0, -((epochs.start - selection.start) // epochs.step))
    stop = min(len(epochs), (selection.end - epochs.start) // epochs.step + 1)
    wanted = (selection.step if options.interval is None else options.step) or epochs.step
    stride, rest = divmod(wanted, epochs.step)
    if options.step and rest and epochs.step % wanted:
        raise ClockarrayError(
            f"The readings are {grids.interval_text(epochs.step)} apart, which does not fit an interval of "
            f"{grids.interval_text(wanted)}. Choose a multiple, or give `resample` (--resample)."
        )
    kept = slice(first, max(stop, 0))
    if stride > 1 and not rest:
        thinned = slice(first + -(epochs.start // epochs.step + first) % stride, kept.stop, stride)
        kept = thinned if options.step or len(epochs[thinned]) > 1 else kept
    if not epochs[kept]:
        raise ClockarrayError(f"The input holds no clocks{selection.in_words()} on this grid.")
    return kept


def _dataset(names: list[str], epochs: range, variables: dict[str, Floats], tables: list[Table]) -> xr.Dataset:
    data: dict[str, Any] = {}
    for name, values in variables.items():
        if name in schema.BY_EPOCH:
            data[name] = "epoch", np.fmax.reduce(values, axis=0)
        elif name in ("flag", "group"):
            data[name] = schema.DIMS, np.nan_to_num(values).clip(0, 2**15 - 1).astype(schema.FLAG_DTYPE)
        else:
            data[name] = schema.DIMS, np.ascontiguousarray(values)
    coords: dict[str, Any] = {"clock": np.array(names, str), "epoch": grid_of(epochs).view("M8[ns]")}
    if kinds := {name: kind for table in tables for name, kind in table.kinds.items()}:
        coords["kind"] = "clock", np.array([kinds.get(name, "") for name in names], str)
    return xr.Dataset(data, coords)


def _with_master(ds: xr.Dataset, name: str) -> xr.Dataset:
    if name in ds.indexes["clock"]:
        if (abs(ds["phase"].sel(clock=name)) > 0).any():
            raise ClockarrayError(f"{name} cannot be the master clock, as the input has readings of it that are not 0.")
        return ds
    has_readings = ds["phase"].notnull().any("clock")
    ds = ds.reindex(
        clock=np.array(sorted([*ds.indexes["clock"], name]), str), fill_value={"kind": "", "flag": 0, "group": 0}
    )
    return ds.assign(phase=ds["phase"].where((ds["clock"] != name) | ~has_readings, 0.0))
