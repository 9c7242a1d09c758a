"""Which product and day a Clock RINEX or SP3 file holds, from its name or start, and the choice among them."""

import contextlib
import datetime
import functools
import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from clockarray.io.files.text import read_start
from clockarray.io.rinex.header import Header, read_header
from clockarray.io.sp3.header import SP3, is_sp3, read_sp3_header
from clockarray.model.errors import ClockarrayError
from clockarray.model.selection import DAY, SECOND, Selection, day_text

GPS_START = 3657 * DAY  # 1980-01-06
UNNAMED = "unnamed"
_SP3_HEADER_BYTES = 1 << 15

# Series that went on under a long name. Any other XXX0OPSFIN follows the short name xxx.
LONG_SERIES = {
    "igs": "IGS0OPSFIN",
    "igr": "IGS0OPSRAP",
    "igu": "IGS0OPSULT",
    "com": "COD0MGXFIN",
    "gbm": "GFZ0MGXRAP",
    "grm": "GRG0MGXFIN",
    "wum": "WUM0MGXFIN",
}

# Short names tell their kind of solution only by custom; any other is a final.
_SHORT_KINDS = {
    "igp": "prd",
    **dict.fromkeys(["igc", "igt"], "rts"),
    **dict.fromkeys(["igu", "igv", "cou", "emu", "esu", "gfu", "siu", "usu"], "ult"),
    **dict.fromkeys(["igr", "cor", "esr", "gfr", "jpr", "ngr", "sir"], "rap"),
}
_GRADES = {"prd": 0, "rts": 1, "nrt": 1, "ult": 2, "rap": 3, "fin": 4}

_SHORT_NAME = re.compile(r"([a-z][a-z0-9]{2})(\d{4})([0-6])\.clk(?:_(\d\d[sm]))?(?:\.|$)")
_LONG_NAME = re.compile(r"([a-z0-9]{10})_(\d{4})(\d{3})(\d\d)(\d\d)_(\d\d[a-z])_(\d\d[a-z])_clk\.clk(?:\.|$)")
_SP3_NAME = re.compile(r"([a-z][a-z0-9]{2})\d{4}[0-7](_\d\d)?\.(?:sp3|eph|pre)|([a-z0-9]{10})_\d{11}_\w{3}_\w{3}_orb\.")
_FIRST_DATE = re.compile(rb"\s*\w\w\s+\S+(?: \d)?\s+(\d{4})\s+(\d\d?)\s+(\d\d?)\s")
_UNITS = {"s": SECOND, "m": 60 * SECOND, "h": 3600 * SECOND, "d": DAY, "w": 7 * DAY, "l": 31 * DAY, "y": 366 * DAY}


class ProductFile(NamedTuple):
    """A file of one `series`, such as "igs". `day` is when it begins and `length` its span, both in ns.

    `is_named` tells that these come from an IGS file name. Otherwise they are from the header's analysis centre and
    the day of the first record (0 if there is none), and `length` is 0. SP3 has the `sampling` "sp3", and
    takes its dates from its header.
    """

    path: str
    series: str
    sampling: str
    day: int
    length: int
    is_named: bool

    @property
    def product(self) -> str:
        return f"{self.series}_{self.sampling}" if self.sampling else self.series

    @property
    def is_sp3(self) -> bool:
        return self.sampling == SP3

    @property
    def solution(self) -> str:
        """As long names have it: "fin", "rap", "ult" or "prd", among others."""
        return _long_series(self.series)[7:]

    def may_hold(self, selection: Selection) -> bool:
        return not self.is_named or (self.day <= selection.end and self.day + self.length > selection.start)


def identify(path: str) -> ProductFile:
    """From the file's name if that is an IGS name, otherwise from its first lines. Raises `FileFormatError`."""
    return from_name(path) or _from_content(path)


def from_name(path: str) -> ProductFile | None:
    name = Path(path).name.lower()
    if short := _SHORT_NAME.match(name):
        day = GPS_START + (7 * int(short[2]) + int(short[3])) * DAY
        return ProductFile(path, short[1], _sampling(short[4]), day, DAY, True)
    if (long := _LONG_NAME.match(name)) and (length := _duration(long[6])):
        year, day_of_year, hour, minute = map(int, long.group(2, 3, 4, 5))
        if start := _midnight(year, 1, 1):
            start += (day_of_year - 1) * DAY + (hour * 60 + minute) * 60 * SECOND
            return ProductFile(path, series_name(long[1]), _sampling(long[7]), start, length, True)
    return None


def series_name(name: str) -> str:
    """One name for a series on both sides of the change to long file names: the short one, where there is one."""
    name = name.strip().lower()
    for short, long in LONG_SERIES.items():
        if name == long.lower():
            return short
    return name[:3] if name[3:] == "0opsfin" and name[:3] not in LONG_SERIES else name


def is_lesser(file: ProductFile, other: ProductFile) -> bool:
    """Whether `file` is of a lesser product: a quicker or older solution, or the same one sampled more coarsely."""
    if file.series == other.series and file.is_named and other.is_named:
        return sampling_of(file) > sampling_of(other) > 0
    return _grade(file) < _grade(other)


def sampling_of(file: ProductFile) -> int:
    """What the name says, in ns; 0 where it says "unspecified". SP3 counts as its usual 15 minutes."""
    return _duration("15m" if file.is_sp3 else file.sampling or "05m")


def _grade(file: ProductFile) -> int:
    if not file.is_named:  # a header does not tell a final from a rapid
        return _GRADES["rap"]
    series = _long_series(file.series)
    campaign = re.fullmatch(r"....r(\d\d)fin", series)  # a reprocessing, such as IGS2R03FIN
    return _GRADES.get(series[7:], _GRADES["rap"]) + (int(campaign[1]) if campaign else 0)


def _long_series(series: str) -> str:
    if len(series) > 3:
        return series
    project = f"r0{series[2]}" if re.fullmatch(r"ig\d", series) else "ops"
    return LONG_SERIES.get(series, f"{series}0{project}{_SHORT_KINDS.get(series, 'fin')}").lower()


def is_series(name: str) -> bool:
    return re.fullmatch(r"[a-z][a-z0-9]{2}(\d[a-z0-9]{6})?", name.lower()) is not None


def file_name(series: str, day: int, step: int, long: bool) -> str:
    """The IGS name of the file for the day that begins at `day`, with an epoch every `step` ns.

    A series without a short name of its own gets a long one: cut to three characters, it would pass for another.
    """
    units = [unit for unit in "dhms" if step % _UNITS[unit] == 0 and step < 100 * _UNITS[unit]]
    sampling = f"{step // _UNITS[units[0]]:02d}{units[0]}" if units else "00u"
    if long or len(series_name(series)) > 3:
        date = datetime.date(1970, 1, 1) + datetime.timedelta(day // DAY)
        return f"{_long_series(series.lower())}_{date:%Y%j}0000_01d_{sampling}_clk.clk".upper()
    week, weekday = divmod((day - GPS_START) // DAY, 7)
    suffix = f"_{sampling}" if units and step < 300 * SECOND else ""
    return f"{series_name(series)}{week:04d}{weekday}.clk{suffix}"


def choose(files: Iterable[ProductFile], product: str | None) -> list[ProductFile]:
    """The files of `product`, in the order of time. Raises `ClockarrayError` if a day is left with two products.

    A product without a sampling, such as "igs", takes the coarsest Clock RINEX that each day has, or else its SP3.
    """
    files = sorted(files, key=lambda file: (file.day, file.path))
    if product is not None:
        files = _of_product(files, product)
    first_of_day: dict[int, ProductFile] = {}
    for file in files:
        if file.day and (other := first_of_day.setdefault(file.day // DAY, file)).product != file.product:
            raise two_products(other, file, file.day, files)
    return files


def two_products(one: ProductFile, other: ProductFile, day: int, files: Iterable[ProductFile]) -> ClockarrayError:
    return ClockarrayError(
        f"The input holds two products for {day_text(day)}: {one.product} ({one.path}) and {other.product} "
        f"({other.path}). Name only one product's files, or choose among {_listed(files)} with --product "
        "(from Python, product=)."
    )


def _of_product(files: list[ProductFile], product: str) -> list[ProductFile]:
    name, _, sampling = product.lower().partition("_")
    by_day = defaultdict(list)
    for file in files:
        if file.series == series_name(name) and (not sampling or file.sampling == _sampling(sampling)):
            by_day[file.day // DAY].append(file)
    if files and not by_day:
        raise ClockarrayError(f"The input holds no product {product!r}, only {_listed(files)}.")
    chosen = []
    for of_day in by_day.values():
        coarsest = max(of_day, key=lambda file: (not file.is_sp3, sampling_of(file))).sampling
        chosen += [file for file in of_day if file.sampling == coarsest]
    return chosen


def _listed(files: Iterable[ProductFile]) -> str:
    return ", ".join(sorted({file.product for file in files}))


def _sampling(code: str | None) -> str:
    return "" if code in (None, "05m") else str(code)


def _duration(code: str) -> int:
    return int(code[:2]) * _UNITS.get(code[2], 0)


def _midnight(year: int, month: int, day: int) -> int:
    try:
        return (datetime.date(year, month, day) - datetime.date(1970, 1, 1)).days * DAY if 1970 <= year < 2200 else 0
    except ValueError:
        return 0


def _from_content(path: str) -> ProductFile:
    if Path(path).is_fifo():  # a pipe can be read only once
        return ProductFile(path, UNNAMED, "", 0, 0, False)
    start_of_file = functools.partial(read_start, path)
    if is_sp3(start_of_file()):
        return _of_sp3(path)
    header, start = read_header(start_of_file, path)
    date = _FIRST_DATE.match(start_of_file(start + 200), start)
    day = _midnight(*map(int, date.groups())) if date else 0
    return ProductFile(path, _series_of(header), "", day, 0, False)


def _series_of(header: Header) -> str:
    center = re.sub(r"[^a-z0-9]", "", header.analysis_center.lower())
    if center == "igs" and header.file_type == SP3:
        return {"RAPID": "igr", "ULTRA": "igu"}.get("".join(header.comments)[:5], center)
    return {"esoc": "esa", "whu": "wum"}.get(center, center) or UNNAMED


def _of_sp3(path: str) -> ProductFile:
    header = read_sp3_header(read_start(path, _SP3_HEADER_BYTES), path)
    if not (name := _SP3_NAME.match(Path(path).name.lower())):
        return ProductFile(path, _series_of(header.common), SP3, header.first_epoch // DAY * DAY, 0, False)
    series = series_name(name[1] or name[3])
    if name[2] and series not in _SHORT_KINDS:  # only ultra-rapids have an hour in a short name
        series += "0opsult"
    return ProductFile(path, series, SP3, header.first_epoch, max(header.epochs * header.interval, DAY), True)


def own_step(paths: Iterable[str], step: int) -> int:
    """The interval of SP3 files whose grid is coarser than `step`, in ns. For any other input, `step`."""
    common = 0
    for path in filter(os.path.isfile, paths):
        with contextlib.suppress(OSError, ClockarrayError):  # a bad file is reported when it is read
            if from_name(path) or not is_sp3(start := read_start(path, _SP3_HEADER_BYTES)):
                return step
            common = math.gcd(common, read_sp3_header(start, path).interval)
    return max(common, step)
