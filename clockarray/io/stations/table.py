"""Tables with a row for each clock: `IGSNetwork.csv` and a user's own."""

import contextlib
import datetime
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from clockarray.io.stations.facts import Fact, effective_dates, standard_in
from clockarray.io.tables.cells import heading_key, is_missing, words_in
from clockarray.io.tables.dates import NO_TIME, DateOrder, dates_in
from clockarray.io.tables.sheet import Roles, Sheet, read_sheet
from clockarray.io.tables.times import times_in
from clockarray.model.errors import FileFormatError
from clockarray.model.schema import POSITION
from clockarray.model.selection import DAY

Span = tuple[datetime.datetime, datetime.datetime]

LENGTHS = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3}


def _dated(*words: str) -> tuple[str, ...]:
    forms = ("{}", "{}_date", "date_{}", "{}date", "valid_{}", "{}_time", "{}_mjd", "mjd_{}", "effective_{}")
    return tuple(form.format(word) for form in forms for word in words)


HEADINGS = {
    "clock": (
        "clock",
        "station",
        "stationname",
        "station_name",
        "site",
        "name",
        "prn",
        "station_id",
        "site_id",
        "clock_name",
        "clock_id",
        "marker",
    ),
    "standard": ("standard", "frequency_standard", "clocktype", "clock_type", "standard_type", "oscillator"),
    "block": ("block",),
    "svn": ("svn",),
    **{name[-1]: (name, name[-1], *(f"{name[-1]}_{unit}" for unit in LENGTHS)) for name in POSITION},
    "from": _dated("from", "start", "since", "begin", "installed"),
    "to": _dated("to", "end", "until", "till", "through", "stop", "removed"),
}
_OPEN_END = re.compile(rb"present|now|today|current|open|ongoing|ccyy-mm-dd|yyyy-mm-dd|9999\b.*|.*\b9999|\.\.\.", re.I)
_ALWAYS = (datetime.datetime.min, datetime.datetime.max)
_EARTH = (6.0e6, 7.0e6)  # m from the geocentre


class StationOptions(NamedTuple):
    roles: Roles
    unit: str | None = None
    date_order: DateOrder | None = None


def parse_table(data: bytes, path: str, options: StationOptions) -> list[Fact]:
    sheet = read_sheet(data, path, lambda cells: _is_heading_row(cells, options.roles))
    if sheet is None or not sheet.layout.is_of_words:
        raise FileFormatError(
            path,
            None,
            "this is no site log, satellite SINEX or IGSNetwork.csv, and no table with a column headed clock and one "
            "headed standard, block or svn. Begin a table with headings such as clock,standard, or name its `columns` "
            "(--metadata-columns).",
        )
    network_dates = sheet.find("clockeffectivedates")
    roles = options.roles if network_dates is None else {}
    found = {role: sheet.named(roles[role]) if role in roles else sheet.find(*keys) for role, keys in HEADINGS.items()}
    columns = {role: column for role, column in found.items() if column is not None}
    clocks = [cell.upper() for cell in sheet.cells(columns["clock"])]
    sheet.refuse([not name for name in clocks], columns["clock"], "names no clock. Fill in every row.")
    if network_dates is None:
        spans = _spans(sheet, columns, options.date_order)
    else:
        spans = [_network_span(cell) for cell in sheet.cells(network_dates)]
    facts = [
        *_labels(sheet, columns, clocks, spans, is_network=network_dates is not None),
        *_positions(sheet, columns, clocks, options.unit if network_dates is None else None),
    ]
    sheet.warn()
    return facts


def _is_heading_row(cells: list[str], named: Roles) -> bool:
    keys = set(map(heading_key, cells))
    has = {role for role, known in HEADINGS.items() if keys & set(known)}
    has |= {role for role, column in named.items() if heading_key(str(column)) in keys or str(column).isdigit()}
    return "clock" in has and bool(has - {"clock", "from", "to"})


def _labels(
    sheet: Sheet, columns: dict[str, int], clocks: list[str], spans: list[Span], is_network: bool
) -> Iterator[Fact]:
    for coordinate in (name for name in ("standard", "block", "svn") if name in columns):
        column = columns[coordinate]
        stated: dict[tuple[object, ...], str] = {}
        for row, cell in enumerate(sheet.cells(column)):
            if is_missing(cell):
                continue
            value = standard_in(cell) if coordinate == "standard" else cell
            # The network's file is free text. In a user's own table, an unknown word is a slip.
            if value == "unknown" and cell.lower() != "unknown" and not is_network:
                raise sheet.error(
                    row, column, "is no frequency standard. Use H-maser, caesium, rubidium, quartz or unknown."
                )
            if stated.setdefault((clocks[row], *spans[row]), value) != value:
                raise sheet.error(
                    row, column, f"contradicts an earlier row for {clocks[row]}. Date them with from and to."
                )
            yield Fact(clocks[row], coordinate, value, *spans[row], is_snapshot=is_network)


def _positions(sheet: Sheet, columns: dict[str, int], clocks: list[str], unit: str | None) -> Iterator[Fact]:
    axes = [columns[axis] for axis in "xyz" if axis in columns]
    if len(axes) < len(POSITION):
        return
    units = [unit or next((word for word in words_in(sheet.headings[at]) if word in LENGTHS), "m") for at in axes]
    positions = np.transpose([sheet.numbers(at) * LENGTHS[own] for at, own in zip(axes, units, strict=True)])
    radii = np.hypot.reduce(positions, axis=1)
    is_known = radii > 0  # zeros stand for no position
    cause = "is part of no position on the Earth. Add the unit to the headings, or give `unit` (--metadata-unit km)."
    if is_known.any() and not _EARTH[0] < np.median(radii[is_known]) < _EARTH[1]:
        sheet.refuse(is_known & ((radii <= _EARTH[0]) | (radii >= _EARTH[1])), axes[0], cause)
    for row in np.flatnonzero(is_known):
        yield from (Fact(clocks[row], name, float(value)) for name, value in zip(POSITION, positions[row], strict=True))


def _network_span(cell: str) -> Span:
    with contextlib.suppress(ValueError):  # the date only decides on a warning
        return effective_dates(cell)[0], datetime.datetime.max
    return _ALWAYS


def _spans(sheet: Sheet, columns: dict[str, int], order: DateOrder | None) -> list[Span]:
    """Both columns are read as one, so that either may show the order of day and month."""
    dated = [columns[role] for role in ("from", "to") if role in columns]
    others = [at for at in sheet.columns if at not in columns.values() and not sheet.is_remark(at)]
    if len(dated) < 2 and (
        unused := [
            at
            for at in others
            if any(re.search(r"(19|20)\d\d\b", cell) for cell in sheet.examples(at))
            and sheet.kind(at) in ("date", "garbled")
        ]
    ):
        cause = f"the dates under {sheet.labels(unused)} are not used"
        advice = "If they tell when a row holds, name them in `columns` (--metadata-columns from=3,to=4)"
        sheet.notes.append(f"{sheet.path}: {cause}. {advice}.")
    rows = len(sheet)
    if dated and all("mjd" in words_in(sheet.headings[at]) for at in dated):
        times = np.concatenate([found.values for at in dated if (found := times_in(sheet, [at + 1]))])
    else:
        cells = np.array(
            [b"" if _OPEN_END.fullmatch(cell) else cell for at in dated for cell in sheet.encoded(at)], "S"
        )
        times = dates_in(
            cells,
            order,
            lambda at, cause: sheet.error(at % rows, dated[at // rows], cause),
            sheet.notes,
            keep_midnights=True,
        )
    of = dict(zip((role for role in ("from", "to") if role in columns), times.reshape(-1, rows), strict=True))
    starts, ends = (of.get(role, np.full(rows, NO_TIME)) for role in ("from", "to"))
    sheet.refuse((ends != NO_TIME) & (ends < starts), columns.get("to", 0), "is before the row's first day.")
    ends = np.where((ends != NO_TIME) & (ends % DAY == 0), ends + DAY, ends)  # a last day counts in full
    first, last = (each.view("M8[ns]").astype("M8[us]").tolist() for each in (starts, ends))
    return [(start or _ALWAYS[0], end or _ALWAYS[1]) for start, end in zip(first, last, strict=True)]
