"""Which columns of a table are clocks, and in what unit: one file's readings, in SI units and at their own times."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from clockarray.io.files.text import read_bytes
from clockarray.io.tables.cells import (
    Unit,
    heading_key,
    in_brackets,
    is_missing,
    is_time_heading,
    split_unit,
    unit_named,
    words_in,
)
from clockarray.io.tables.dates import rows_of_each
from clockarray.io.tables.options import TableOptions, listed
from clockarray.io.tables.sheet import Sheet, read_sheet
from clockarray.io.tables.times import UNDATED_START, Times, require_times, times_in
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError, FileFormatError
from clockarray.model.kernel import Floats, Ints
from clockarray.model.selection import MJD_OF_1970, SECOND, Selection

_RATIO, _HERTZ = Unit("ratio", 1.0), Unit("hertz", 1.0)
_LARGEST_OFFSET = 0.01  # of fractional frequency
_OWN_HEADINGS = {*schema.DIMS, "kind", *schema.BY_CLOCK, *schema.BY_EPOCH}
_NAME_HEADING = re.compile(
    r"(clock|station|site|lab|laboratory|device|dut|channel|ch|sat|satellite)(_?(name|id))?|name|id|prn"
)
_ERROR_WORDS = {"sigma", "σ", "err", "error", "unc", "uncertainty", "std", "stdev", "stddev", "sd", "rms"}
_FREQUENCY_WORDS = {"frequency", "freq", "frequenz", "fractional", "frac", "ffo"}
_QUANTITY_WORDS = {"phase", "offset", "value", "values", "reading", "data", "difference", "diff", "delta", "bias"}
_QUANTITY_WORDS |= {
    "time",
    "interval",
    "ti",
    "tic",
    "tie",
    "dt",
    "residual",
    "measurement",
    "deviation",
    *_FREQUENCY_WORDS,
}
_OTHER_WORDS = {"temp", "temperature", "temperatur", "humidity", "rh", "pressure", "voltage", "current", "power", "snr"}
_OTHER_WORDS |= {"flag", "flags", "status", "quality", "weight", "count", "samples", "tracks", "sats", "nsat", "lock"}
_COUNTERS = {"n", "no", "nr", "num", "number", "index", "idx", "i", "row", "sample", "unnamed_0", "id"}
_OTHER_UNIT = re.compile(r"(deg ?|°|o)[CF]?|[CK]|%( ?RH)?|[mk]?[VAW]|[hk]?Pa|mbar|dB.*", re.IGNORECASE)
_SETTING = re.compile(r"\W*([a-z][a-z0 _]{1,24}?) ?(?:[(\[](\w+)[)\]])? ?[:=,;\t]\s*(\S.*?)[\s,;]*", re.IGNORECASE)
_VALUES_IN = re.compile(r"\b(?:phases?|offsets?|values?|data|differences?|readings?) (?:are |is )?in (\w+)", re.I)
_SETTINGS = {"unit": "unit", "units": "unit", "reference": "reference", "reference_clock": "reference"}
_SETTINGS |= dict.fromkeys(("tau", "tau0", "interval", "sample_interval", "sampling_interval"), "interval")
_SETTINGS |= {"type": "quantity", "data_type": "quantity", "quantity": "quantity"}


class Series(NamedTuple):
    """One clock's readings in one file. The clocks of a wide table share their `times`."""

    name: str
    times: Ints
    values: dict[str, Floats]  # "phase" or "frequency" first, then any further variables
    sheet: Sheet
    rows: Ints | slice

    def error(self, at: int, cause: str) -> FileFormatError:
        row = np.arange(len(self.sheet))[self.rows][at]
        return FileFormatError(self.sheet.path, self.sheet.line(int(row)), cause)


class Table(NamedTuple):
    sheet: Sheet
    series: list[Series]
    times: Times
    step: int | None  # of a log without times
    reference: str | None
    kinds: dict[str, str]


def read_clock_table(path: str, options: TableOptions, is_one_of_many: bool) -> Table:
    sheet = read_sheet(read_bytes(path), path)
    if sheet is None:
        raise FileFormatError(path, None, "there are no rows of numbers in it, as a table of clocks has.")
    stated = _stated(sheet)
    is_own = {"epoch", "clock", "phase"} <= {heading.lower() for heading in sheet.headings} - {""} <= _OWN_HEADINGS
    form = options.time_format or ("seconds" if _counts_seconds(sheet, options) else None)
    times = times_in(sheet, listed(options.time_column), options.date_order, form)
    used = [] if times is None else times.columns[: 1 if is_own else None]  # `gps_time` is no time of the row
    free = [at for at in sheet.columns if at not in used]
    step = None
    if times is None:
        step = _step_of_log(sheet, options, stated)
        times = Times(np.arange(UNDATED_START, UNDATED_START + len(sheet) * step, step), [], is_dated=False)
    named = _name_column(sheet, free, options)
    free = [at for at in free if at != named]
    if sheet.layout.tempo2:  # the file gives the second clock less the first
        columns = {sheet.layout.tempo2[0]: {"phase": -sheet.numbers(1)}}
        stated["reference"] = sheet.layout.tempo2[1]
    elif is_own and options.unit is None and options.columns is None:
        columns = {"": _own_variables(sheet, free)}
    else:
        columns = _clock_values(sheet, free, options, stated, is_long=named is not None)
    rows = require_times(sheet, times, [next(iter(values.values())) for values in columns.values()])
    if named is not None and (len(columns) == 1 or len(sheet.names(named)[1]) > 1):
        series = _long_form(sheet, named, times, rows, columns)
    else:
        shared = times.values[rows]
        stem = _stem(path, shared if is_one_of_many else shared[:0])
        series = [
            Series(name.replace("\0", stem), shared, {key: each[rows] for key, each in values.items()}, sheet, rows)
            for name, values in columns.items()
        ]
    kinds = _kinds(sheet, series) if is_own else {}
    return Table(sheet, series, times, step, stated.get("reference"), kinds)


def _counts_seconds(sheet: Sheet, options: TableOptions) -> bool:
    """Whether a first column that does not say what it counts starts small and rises by the user's interval."""
    is_open = heading_key(sheet.headings[0]) in ("", "t", "time") and not in_brackets(sheet.headings[0])
    if not (options.step and is_open and options.time_column is None and len(sheet.headings) > 1):
        return False
    if any(map(is_time_heading, sheet.headings[1:])) or {sheet.kind(at) for at in sheet.columns} != {"number"}:
        return False
    values = sheet.numbers(0)[:100]
    return (
        len(values) > 1
        and values[0] < 1000
        and bool(np.isclose(np.diff(values), options.step / SECOND, 0.1).mean() > 0.8)
    )


def _stated(sheet: Sheet) -> dict[str, str]:
    """What lines above the table, such as "# unit: ns" or "Tau: 1", agree on."""
    found: dict[str, set[str]] = {}
    for line, text in sheet.comments:
        if line <= sheet.layout.first or not sheet.layout.heading_line:
            if (match := _SETTING.fullmatch(text[:200])) and (name := _SETTINGS.get(heading_key(match[1]))):
                found.setdefault(name, set()).add(f"{match[3]} {match[2] or ''}".strip())
            if (match := _VALUES_IN.search(text[:200])) and unit_named(match[1]):
                found.setdefault("unit", set()).add(match[1])
    return {name: values.pop() for name, values in found.items() if len(values) == 1}


def _step_of_log(sheet: Sheet, options: TableOptions, stated: dict[str, str]) -> int:
    step = options.step
    if step is None and (text := stated.get("interval")):
        try:
            step = Selection.of(float(text) if re.fullmatch(r"[\d.]+(e[-+]?\d+)?", text, re.I) else text).step
        except (ClockarrayError, ValueError):
            step = None
    if step is None:
        advice = "Give the time between the readings as `interval` (--interval 1s)"
        if len(sheet.headings) > 1:
            advice += f", or name one of {sheet.labels(sheet.columns)} as `time_column` (--time-column)"
        elif not (options.unit or options.quantity or options.nominal or split_unit(sheet.headings[0])[1]):
            advice += (
                ", and say what they are: --unit s or ns for phase, --quantity frequency, or --nominal 10e6 for Hz"
            )
        raise sheet.refusal(f"no column tells the time. {advice}.")
    if len(sheet) * step > 4 * 10**18:
        raise sheet.refusal(f"{len(sheet)} readings at this interval would span more than a century.")
    if count := sheet.empty_lines():
        sheet.notes.append(f"{sheet.path}: {count} empty line(s) are not counted. Write nan for a missing reading.")
    return step


def _name_column(sheet: Sheet, free: list[int], options: TableOptions) -> int | None:
    if options.name_column is not None:
        return sheet.named(options.name_column)
    numeric = [at for at in free if sheet.kind(at) == "number"]
    chosen = [sheet.named(column) for column in listed(options.columns)]

    def holds_names(column: int) -> bool:
        cells = sheet.examples(column)
        if not all(sheet.kind(column) == "number" and re.fullmatch(r"[-+.,\deE]+", cell) for cell in cells):
            return True
        is_numbered = all(map(str.isdigit, cells)) and len(set(cells)) < len(cells) and len(numeric) > 1
        return is_numbered and split_unit(sheet.headings[column])[1] is None

    headed = [at for at in free if at not in chosen and _NAME_HEADING.fullmatch(heading_key(sheet.headings[at]))]
    headed.sort(key=lambda at: not heading_key(sheet.headings[at]).startswith("clock"))
    return next((at for at in headed if sheet.examples(at) and holds_names(at)), None)


def _own_variables(sheet: Sheet, free: list[int]) -> dict[str, Floats]:
    columns = {sheet.headings[at].lower(): at for at in free if sheet.headings[at].lower() not in ("kind", "")}
    values = {name: sheet.numbers(columns[name]) for name in sorted(columns, key=lambda name: name != "phase")}
    if "phase" not in values:
        raise sheet.refusal("the column `phase` cannot be both the readings and their time or name.")
    if (abs(values["phase"][:1000]) > 1).mean() > 0.5:
        sheet.notes.append(f"{sheet.path}: `phase` is taken in seconds, as clockarray writes it. If not, give `unit`.")
    return values


def _kinds(sheet: Sheet, series: list[Series]) -> dict[str, str]:
    if (column := sheet.find("kind")) is None:
        return {}
    codes, texts = sheet.names(column)
    return {each.name: texts[codes[each.rows][0]] for each in series if len(each.times)}


def _clock_values(
    sheet: Sheet, free: list[int], options: TableOptions, stated: dict[str, str], is_long: bool
) -> dict[str, dict[str, Floats]]:
    """By the clock's name, in which a null character stands for the file's."""
    errors = [at for at in free if _is_error(sheet.headings[at]) and sheet.kind(at) == "number"]
    if not (chosen := [sheet.named(column) for column in listed(options.columns)]):
        chosen = _clock_columns(sheet, [at for at in free if at not in errors], options, stated) or errors
        if not chosen:
            raise sheet.refusal(
                f"none of {sheet.labels(sheet.columns)} holds a clock's readings. Give `columns` (--columns)."
            )
        if not is_long and len(chosen) == 1:
            _refuse_hidden_names(sheet, free)
    clocks: dict[str, dict[str, Floats]] = {}
    for column in chosen:
        name = _clock_name(sheet.headings[column]) or (
            "\0" if len(chosen) == 1 else sheet.headings[column] or f"\0_{column + 1}"
        )
        if name in clocks:
            raise sheet.refusal(
                f"several columns are headed {name!r}. Rename one, or choose with `columns` (--columns)."
            )
        unit, scale = _unit_of(sheet, column, free, options, stated)
        values = sheet.measurements(column)
        values = values if np.all(scale == 1) else values * scale
        clocks[name] = (
            {"phase": values}
            if unit.kind == "time"
            else {"frequency": _fractional(sheet, column, values, unit, options)}
        )
        if unit.kind == "time" and (error := _error_column(sheet, column, chosen, errors)) is not None:
            own = split_unit(sheet.headings[error])[1]
            clocks[name]["sigma"] = sheet.measurements(error) * (own.scale if own else scale)
    return clocks


def _clock_columns(sheet: Sheet, free: list[int], options: TableOptions, stated: dict[str, str]) -> list[int]:
    """The columns of numbers that are not known to be something else. Tells of those that are left out in doubt."""
    units = {at: split_unit(sheet.headings[at])[1] for at in free}
    found = [at for at in free if (units[at] or sheet.kind(at) in ("number", "garbled")) and not _is_other(sheet, at)]
    if any(sheet.headings[at] for at in found):  # beside headed columns, one without a heading numbers the rows
        found = [at for at in found if sheet.headings[at] or at > 0]
    if len(found) > 1 and not all(sheet.headings[at] for at in found):
        cause = f"nothing says which of {sheet.labels(found)} are clocks"
        raise sheet.refusal(f"{cause}. Give them headings, or name them with `columns` (--columns {found[-1] + 1}).")
    found = [at for at in found if sheet.kind(at) != "missing"] or found
    unit = options.unit and unit_named(options.unit)
    wants_frequency = options.quantity == "frequency" or options.nominal or (unit and unit.kind != "time")
    frequencies = [at for at in found if _is_frequency(sheet.headings[at])]
    phases = [at for at in found if at not in frequencies]
    if wants_frequency:
        return frequencies or [at for at in found if not units[at]] or found
    kept = phases or frequencies
    if not (unit or "unit" in stated):
        kept = [at for at in kept if units[at]] or kept
    if left := [at for at in found if at not in kept and not (at in frequencies and options.quantity)]:
        cause = f"{sheet.labels(left)} is left out, as its heading gives no unit of time"
        sheet.notes.append(f"{sheet.path}: {cause}. Choose with `columns` (--columns) and `unit` (--unit).")
    return kept


def _is_other(sheet: Sheet, column: int) -> bool:
    heading = sheet.headings[column]
    if split_unit(heading)[1]:
        return False
    is_known = heading_key(heading) in _COUNTERS or set(words_in(heading)) & _OTHER_WORDS or sheet.is_remark(column)
    return bool(is_known) or any(
        (len(text) > 1 and _OTHER_UNIT.fullmatch(text)) or text == "%" for text in in_brackets(heading)
    )


def _is_error(heading: str) -> bool:
    """A "time error" or "frequency error" is the reading itself."""
    words = set(words_in(heading))
    return bool(words & _ERROR_WORDS) and not ("error" in words and words & {"time", *_FREQUENCY_WORDS})


def _is_frequency(heading: str) -> bool:
    unit = split_unit(heading)[1]
    return unit.kind != "time" if unit else bool(set(words_in(heading)) & _FREQUENCY_WORDS or "/f" in heading.lower())


def _refuse_hidden_names(sheet: Sheet, free: list[int]) -> None:
    """Rows of several clocks must not pass for one clock's."""
    for column in free:
        if sheet.kind(column) == "text" and not _is_other(sheet, column) and not _holds_units(sheet, column):
            codes, texts = sheet.names(column)
            takes_turns = np.count_nonzero(np.diff(codes)) > len(codes) / 2
            if 1 < len(texts) <= len(codes) / 2 and takes_turns and not any(map(is_missing, texts)):
                raise sheet.refusal(
                    f"{sheet.label(column)} may name each row's clock. If so, give it as `name_column` "
                    "(--name-column). If not, name the readings with `columns` (--columns)."
                )


def _holds_units(sheet: Sheet, column: int) -> bool:
    return sheet.kind(column) == "text" and all(map(unit_named, sheet.examples(column)))


def _clock_name(heading: str) -> str:
    """The heading without its unit, and without words such as "phase" at either end."""
    name = split_unit(heading)[0]
    parts = re.split(r"([\s_]+)", name)
    while parts and parts[-1].lower() in _QUANTITY_WORDS:
        del parts[-2:]
    while parts and parts[0].lower() in _QUANTITY_WORDS:
        del parts[:2]
    short = "".join(parts).strip(" _")
    return name if short.isdigit() else "" if short in ("x", "y", "f", "error", "df/f") else short


def _unit_of(
    sheet: Sheet, column: int, free: list[int], options: TableOptions, stated: dict[str, str]
) -> tuple[Unit, float | Floats]:
    """The column's unit, and the factor for its values, which a column of units gives row by row."""
    heading = sheet.headings[column]
    given = unit_named(options.unit) if options.unit else None
    own = split_unit(heading)[1] or unit_named(heading if "/" in heading else "") or unit_named(stated.get("unit", ""))
    if own is None and column + 1 in free and _holds_units(sheet, column + 1):
        codes, texts = sheet.names(column + 1)
        units = [unit_named(text) for text in texts]
        first = next(filter(None, units))
        scales = np.array([unit.scale if unit and unit.kind == first.kind else np.nan for unit in units])[codes]
        sheet.refuse(np.isnan(scales) & ~np.isnan(sheet.numbers(column)), column + 1, "is no unit like the others.")
        return first, scales
    if own and given and own != given:
        if options.columns is not None:
            own = given
        else:
            cause = f"{sheet.label(column)} is read in the file's own unit, not in {options.unit}"
            sheet.notes.append(f"{sheet.path}: {cause}. To overrule the file, give `columns` (--columns) too.")
    says_frequency = _is_frequency(heading) or stated.get("quantity", "").lower().startswith("freq")
    is_frequency = options.quantity == "frequency" or (
        says_frequency and not options.quantity and not in_brackets(heading)
    )
    unit = own or given or (_HERTZ if options.nominal else _RATIO if is_frequency else None)
    if unit is None:
        raise sheet.refusal(
            f"nothing gives the unit of {sheet.label(column)}. For phase, give `unit` (--unit s, ns or ps). For "
            "fractional frequency, give `quantity` (--quantity frequency), and for Hz, `nominal` (--nominal 10e6)."
        )
    wanted = "frequency" if options.nominal else options.quantity
    if wanted and (wanted == "phase") != (unit.kind == "time"):
        raise sheet.refusal(f"by its unit, {sheet.label(column)} does not hold {wanted}.")
    return unit, unit.scale


def _fractional(sheet: Sheet, column: int, values: Floats, unit: Unit, options: TableOptions) -> Floats:
    if unit.kind == "ratio":
        cause = (
            "is too large for a fractional frequency. For Hz, give `nominal` (--nominal); else give `unit` (--unit)."
        )
    elif options.nominal is None:
        raise sheet.refusal(
            f"{sheet.label(column)} is in Hz. Give the nominal frequency as `nominal` (--nominal 10e6)."
        )
    else:
        words = set(words_in(sheet.headings[column]))
        if words & {"offset", "deviation", "error", "delta", "difference", "diff", "df"}:
            values = values / options.nominal
        else:  # a counter without a signal reads 0
            values = (np.where(values == 0, np.nan, values) - options.nominal) / options.nominal
        cause = f"is far from the nominal {options.nominal:g} Hz. Check `nominal` (--nominal) and `unit` (--unit)."
    sheet.refuse(abs(values) > _LARGEST_OFFSET, column, cause)
    return values


def _error_column(sheet: Sheet, column: int, clocks: list[int], errors: list[int]) -> int | None:
    """The one that bears the clock's name, or else one without a name that follows the clock."""
    own = set(words_in(_clock_name(sheet.headings[column])))
    for error in errors:
        heading, unit = split_unit(sheet.headings[error])
        words = set(words_in(heading)) - _ERROR_WORDS - {"phase", "offset", "formal", "of"}
        fits = words == own if words else error == column + 1 or len(clocks) == len(errors) == 1
        if fits and error not in clocks and (unit is None or unit.kind == "time"):
            return error
    return None


def _long_form(
    sheet: Sheet, named: int, times: Times, rows: Ints | slice, columns: dict[str, dict[str, Floats]]
) -> list[Series]:
    if len(columns) > 1:
        cause = f"{sheet.label(named)} names each row's clock, but several columns hold readings"
        raise sheet.refusal(f"{cause}. Choose one with `columns` (--columns).")
    if not times.columns:
        raise sheet.refusal(f"{sheet.label(named)} names each row's clock, so the rows need a column of times.")
    (values,) = columns.values()
    codes, texts = sheet.names(named)
    places = np.arange(len(sheet))[rows]
    series = []
    for text, own in zip(texts, rows_of_each(codes[rows], len(texts)), strict=True):
        own = own if isinstance(rows, slice) else places[own]
        if not text and own.size:
            raise sheet.error(int(own[0]), named, "names no clock. Fill in every row.")
        name = re.sub(r"^'(?= *[-=+@])", "", text)  # `to_csv` marks such names as text
        if own.size:
            series.append(Series(name, times.values[own], {key: each[own] for key, each in values.items()}, sheet, own))
    return series


def _stem(path: str, times: Ints) -> str:
    """The file's name, without the date of its first row: such files are one clock's days."""
    stem = Path(re.sub(r"\.(gz|z|bz2|xz|zip)$", "", path, flags=re.IGNORECASE)).stem
    for day in times[:1].astype("M8[ns]").astype("M8[D]"):
        year, month, date = str(day).split("-")
        dated = rf"[-_. ]?(?<!\d)({year}[-_.]?{month}([-_.]?{date})?|{day.astype(int) + MJD_OF_1970})(?!\d)"
        stem = re.sub(dated, "", stem).strip("-_. ") or Path(path).resolve().parent.name
    return stem
