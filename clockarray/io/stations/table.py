"""Tables with a row for each clock: `IGSNetwork.csv` and a user's own."""

import contextlib
import datetime
from collections.abc import Iterator

import numpy as np

from clockarray.io.stations.facts import Fact, effective_dates, standard_in
from clockarray.io.tables.dates import dates_in
from clockarray.io.tables.sheet import Sheet, is_missing, parse_sheet
from clockarray.model.errors import FileFormatError
from clockarray.model.schema import POSITION

_NAMES = ("clock", "station", "stationname", "station_name", "site", "name", "prn")
_COLUMNS = {
    "standard": ("standard", "frequency_standard", "clocktype", "clock_type"),
    "block": ("block",),
    "svn": ("svn",),
}
_AXES = {name: (name, name[-1]) for name in POSITION}


def parse_table(text: str, path: str) -> Iterator[Fact]:
    wanted = {key for keys in (*_COLUMNS.values(), *_AXES.values()) for key in keys}
    sheet = parse_sheet(text, path, lambda keys: bool(keys & set(_NAMES)) and bool(keys & wanted))
    if sheet is None:
        raise FileFormatError(
            path,
            None,
            "this is no site log, satellite SINEX or IGSNetwork.csv, and no table with a column headed clock and one "
            "headed standard, block or svn. Begin a table with headings such as: clock,standard",
        )
    return facts_in(sheet)


def facts_in(sheet: Sheet) -> Iterator[Fact]:
    named = sheet.find(*_NAMES) or 0
    clocks = [cell.upper() for cell in sheet.cells(named)]
    if "" in clocks:
        raise sheet.error(clocks.index(""), named, "names no clock. Fill in every row.")
    network_dates = sheet.find("clockeffectivedates")
    is_network = network_dates is not None
    spans = _spans(sheet) if network_dates is None else [_network_span(cell) for cell in sheet.cells(network_dates)]
    for coordinate, keys in _COLUMNS.items():
        if (column := sheet.find(*keys)) is None:
            continue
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
    columns = [column for keys in _AXES.values() if (column := sheet.find(*keys)) is not None]
    if len(columns) == len(POSITION):
        for clock, position in zip(clocks, np.transpose([sheet.numbers(column) for column in columns]), strict=True):
            if np.isfinite(position).all():
                yield from (Fact(clock, name, float(value)) for name, value in zip(POSITION, position, strict=True))


def _network_span(cell: str) -> tuple[datetime.datetime, datetime.datetime]:
    with contextlib.suppress(ValueError):  # the date only decides on a warning
        return effective_dates(cell)[0], datetime.datetime.max
    return datetime.datetime.min, datetime.datetime.max


def _spans(sheet: Sheet) -> list[tuple[datetime.datetime, datetime.datetime]]:
    first, last = sheet.find("from", "start", "valid_from"), sheet.find("to", "end", "valid_to", "until")
    starts, ends = ([None] * len(sheet.rows) if at is None else dates_in(sheet, at) for at in (first, last))
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if start and end and end < start:
            raise sheet.error(row, last or 0, "is before the row's first day.")
    return [
        (start or datetime.datetime.min, end + datetime.timedelta(1) if end else datetime.datetime.max)
        for start, end in zip(starts, ends, strict=True)
    ]
