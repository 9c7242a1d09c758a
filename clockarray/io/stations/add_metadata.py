"""`add_metadata`: the facts that hold during a Dataset's time become its coordinates."""

import datetime
import itertools
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.io.files.text import read_text
from clockarray.io.finding import Inputs, named_files
from clockarray.io.stations.facts import Fact
from clockarray.io.stations.satellites import is_sinex, is_swap_table, parse_sinex, parse_swap_table
from clockarray.io.stations.site_log import is_site_log, parse_site_log
from clockarray.io.stations.table import HEADINGS, LENGTHS, Span, StationOptions, parse_table
from clockarray.io.tables.cells import plain
from clockarray.io.tables.dates import DateOrder
from clockarray.io.tables.options import check_choice, roles_of
from clockarray.io.tables.sheet import Roles
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError, ClockarrayWarning
from clockarray.model.names import match_names
from clockarray.model.schema import POSITION


@dataclass(frozen=True)
class Described:
    """A source, with what the user says of its columns."""

    source: "Source"
    options: StationOptions

    @classmethod
    def of(cls, source: "Source", columns: Any = None, unit: Any = None, date_order: Any = None) -> "Described":
        check_choice("date_order", date_order, DateOrder)
        if unit is not None and unit not in LENGTHS:
            raise ClockarrayError(f"The unit of positions must be one of {', '.join(LENGTHS)}, not {unit!r}.")
        return cls(source, StationOptions(roles_of(columns, "standard", list(HEADINGS)), unit, date_order))


Source = Inputs | Mapping[str, str] | pd.DataFrame | xr.Dataset | Described

_UNKNOWN: dict[str, Any] = {"standard": "unknown", "block": "", "svn": "", **dict.fromkeys(POSITION, np.nan)}
_ATTRIBUTES = {
    **schema.ATTRIBUTES,
    "block": {"long_name": "satellite block"},
    "svn": {"long_name": "space vehicle number"},
}
_MOMENT = datetime.timedelta(seconds=1)


def add_metadata(
    ds: xr.Dataset,
    *sources: Source,
    date: str | datetime.date | np.datetime64 | None = None,
    columns: Roles | None = None,
    unit: Literal["m", "km", "cm", "mm"] | None = None,
    date_order: DateOrder | None = None,
) -> xr.Dataset:
    """Say what each clock is: its frequency standard, a satellite's block and SVN, and a station's position.

    A later source overrides an earlier one for the clocks that it knows. If a value changes during the Dataset, the
    one that holds longest is taken, with a warning.

    Parameters
    ----------
    ds : xarray.Dataset
        With the dimension `clock`.
    *sources : path, pattern, folder, DataFrame or dict
        `IGSNetwork.csv`, site logs, the IGS satellite SINEX, a table of GPS clock swaps, or your own table with the
        column clock, any of standard, block, svn and x, y, z, and perhaps from and to. A dict is {clock: standard}.
    date : str or date, optional
        Take what holds on this day, in place of the Dataset's own span.
    columns : dict, optional
        Where your own table has other headings: {"standard": "Type", "from": "Installed"}.
    unit : {"m", "km", "cm", "mm"}, optional
        Of your own table's positions, whatever the headings say. Without either, they are in m.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For dates such as 03/04/2018, where no row shows the order.

    Returns
    -------
    xarray.Dataset
        With the coordinates `standard`, `block` and `svn` that the sources give, and with `station_x`, `station_y`
        and `station_z` in m where `ds` had none.

    See Also
    --------
    timing_laboratories : The stations of the paper's table 1, which can serve as a source.
    mean_by_group : Averages a result over the clocks that share a coordinate.

    Examples
    --------
    >>> ds = ca.simulate(1, network={"maser": 2}).assign_coords(clock=["ALGO", "BRUX"])
    >>> ds.igs.add_metadata({"ALGO": "Cs 5071A", "BRUX": "hydrogen maser"}).standard.values.tolist()
    ['caesium', 'H-maser']
    """
    if not isinstance(ds, xr.Dataset) or "clock" not in ds.indexes:
        raise ClockarrayError("Metadata are added to a Dataset with the dimension `clock`.")
    if not sources:
        raise ClockarrayError("Name a source of metadata, such as IGSNetwork.csv.")
    span = _span(ds, date)
    ds, notes = with_facts(ds, read_facts(Described.of(each, columns, unit, date_order) for each in sources), span)
    for note in notes:
        warnings.warn(note, ClockarrayWarning, stacklevel=2)
    return ds


def read_facts(sources: Iterable[Source]) -> list[list[Fact]]:
    """The facts of each file or table."""
    return [facts for source in sources for facts in _read(source, StationOptions({}))]


def with_facts(ds: xr.Dataset, sources: list[list[Fact]], span: Span) -> tuple[xr.Dataset, list[str]]:
    """The Dataset with what holds during the span, and what to warn of."""
    clocks = [str(name).upper() for name in ds["clock"].values]
    values: dict[str, list[Any]] = {}
    taken: dict[tuple[int, str], list[Fact]] = {}  # the history behind each value that was set
    matched = False
    for facts in sources:
        for name in dict.fromkeys(fact.coordinate for fact in facts):
            values.setdefault(name, [_UNKNOWN[name]] * len(clocks))
        for (row, name), history in _histories(facts, clocks).items():
            matched = True
            for value, _ in _held(history, span).most_common(1):
                if value != _UNKNOWN[name]:
                    values[name][row], taken[row, name] = value, history
    changed = {clocks[row] for (row, _), history in taken.items() if len(_held(history, span)) > 1}
    later = {clocks[row] for (row, _), (*_, last) in taken.items() if last.is_snapshot and last.start >= span[1]}
    notes = {
        "The metadata name none of the Dataset's clocks": set() if matched else set(clocks),
        "These changed during the Dataset, and got the value that held longest (pass date= to choose)": changed,
        "IGSNetwork.csv gives standards installed after these data (site logs give the earlier ones) for": later,
    }
    ds = ds.assign_coords({name: _coordinate(ds, name, np.array(column)) for name, column in values.items()})
    return ds, [_note(message, about) for message, about in notes.items() if about]


def _coordinate(ds: xr.Dataset, name: str, found: Any) -> xr.Variable:
    """A position that the Dataset has stays, since it is of the data's own time. So does a label that no source has."""
    if name in ds:
        own = ds[name].data
        found = np.where(np.isfinite(own) if name in POSITION else found == _UNKNOWN[name], own, found)
    return xr.Variable("clock", found, _ATTRIBUTES[name])


def _read(source: Source, options: StationOptions) -> Iterator[list[Fact]]:
    if isinstance(source, Described):
        yield from _read(source.source, source.options)
        return
    if isinstance(source, xr.Dataset):
        source = source.to_dataframe()
    elif isinstance(source, Mapping):
        source = pd.DataFrame({"clock": list(source), "standard": list(source.values())})
        options = StationOptions({})
    if isinstance(source, pd.DataFrame):
        text = source.to_csv(index=source.index.name is not None, lineterminator="\n")
        yield parse_table(text.encode(), "the table given", options)
        return
    for path in named_files(source):
        text = plain(read_text(path))
        formats = ((is_sinex, parse_sinex), (is_site_log, parse_site_log), (is_swap_table, parse_swap_table))
        parse = next((parse for fits, parse in formats if fits(text)), None)
        yield list(parse(text, path)) if parse else parse_table(text.encode(), path, options)


def _span(ds: xr.Dataset, date: Any) -> Span:
    if date is not None:
        try:
            day = datetime.datetime.fromisoformat(str(date)[:10])
        except ValueError:
            raise ClockarrayError(f"{date!r} is not a date. Write it as YYYY-MM-DD.") from None
        return day, day + datetime.timedelta(1)
    for name in ("epoch", "boundary", "day"):
        if name in ds.coords and ds[name].dtype.kind == "M" and ds[name].size:
            times = ds[name].values.astype("M8[s]")
            return times.min().item(), times.max().item() + _MOMENT
    raise ClockarrayError("The Dataset has no epochs to tell which metadata hold. Pass date='YYYY-MM-DD'.")


def _histories(facts: list[Fact], clocks: list[str]) -> dict[tuple[int, str], list[Fact]]:
    names = list(dict.fromkeys(fact.clock for fact in facts))
    rows = {clock: row for row, clock in enumerate(clocks)}
    row_of = {name: rows.get(clock) for name, clock in zip(names, match_names(names, clocks), strict=True)}
    histories = defaultdict(list)
    for fact in sorted(facts, key=lambda fact: fact.start):
        if (row := row_of[fact.clock]) is not None:
            histories[row, fact.coordinate].append(fact)
    return histories


def _held(history: list[Fact], span: Span) -> Counter[str | float]:
    """For how many seconds of the span each value holds. Where facts overlap, the one that began later does."""
    if (last := history[-1]).is_snapshot:
        # A new maser mostly follows an old one, but a station that turns to its internal quartz had something else.
        return Counter() if last.value == "quartz" and last.start >= span[1] else Counter({last.value: 1})
    current = [fact for fact in history if fact.start < span[1] and fact.end > span[0]]
    edges = sorted({*span, *(time for fact in current for time in (fact.start, fact.end) if span[0] < time < span[1])})
    held: Counter[str | float] = Counter()
    for start, end in itertools.pairwise(edges):
        for fact in [fact for fact in current if fact.start <= start < fact.end][-1:]:
            held[fact.value] += int((end - start).total_seconds())
    return held


def _note(message: str, about: Iterable[str]) -> str:
    names = sorted(about)
    more = f" and {len(names) - 6} more" if len(names) > 6 else ""
    return f"{message}: {', '.join(names[:6])}{more}."
