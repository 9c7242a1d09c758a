"""`download`: the IGS combined clocks of a span of days, from a mirror of the archive."""

import datetime
import logging
import math
import time
from pathlib import Path
from typing import Literal, NamedTuple
from urllib.parse import urlsplit

import numpy as np

from clockarray.downloading.http import Body, Busy, NotFetched, NotFound, Session, Unreachable
from clockarray.io.files.atomic import write_atomically
from clockarray.io.files.compression import compression_of, decompressed
from clockarray.io.files.text import PathLike, printable
from clockarray.io.rinex.first_line import is_clock_rinex
from clockarray.io.rinex.products import GPS_START, file_name
from clockarray.io.rinex.records import parse_records
from clockarray.model.dates import Date, parse_day
from clockarray.model.errors import ClockarrayError, FileFormatError
from clockarray.model.selection import DAY, SECOND

# Each mirror's roots, tried in turn.
MIRRORS = {
    "bkg": (
        "https://igs.bkg.bund.de/root_ftp/IGS/products/",
        "https://igs.bkg.bund.de/root_ftp/IGS/products/orbits/",
    ),
    "cddis": ("https://cddis.nasa.gov/archive/gnss/products/",),
}
FIRST_PAUSE = 1.0  # s before the first retry; it doubles
LONGEST_PAUSE = 60.0  # s; a server that asks for more is left alone
MOST_FAILURES = 3  # days in a row on which the server fails in every try

_SERIES = {"final": "igs", "rapid": "igr"}
_STEPS = {"5min": 300 * SECOND, "30s": 30 * SECOND}
_LONG_NAMES_FROM = 2238  # GPS week

log = logging.getLogger(__name__)


class _Damaged(NotFetched):
    """The transfer went well, but what came is no whole file."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause, is_passing=True)


class Download(NamedTuple):
    """The files `fetched` now, those already `present`, and for each `missing` day the cause."""

    fetched: list[Path]
    present: list[Path]
    missing: dict[datetime.date, str]


def download(
    folder: PathLike,
    *,
    start: Date,
    end: Date | None = None,
    product: Literal["final", "rapid"] = "final",
    interval: Literal["5min", "30s"] = "5min",
    mirror: str = "bkg",
    timeout: float = 60.0,
    retries: int = 3,
) -> Download:
    """Fetch the IGS combined clocks from `start` to `end`, both included, into `folder`.

    A file gets its name only when it has been read as Clock RINEX of its day. Days already there are skipped, and those
    that cannot be had are listed in the result, as are all that remain when the server stays busy or keeps failing.

    Parameters
    ----------
    folder : path
        Where the files go. It is made if need be.
    start : date
        The first day, such as "2018-04-15".
    end : date, optional
        The last day; by default the same as `start`.
    product : {"final", "rapid"}, default "final"
        The IGS series.
    interval : {"5min", "30s"}, default "5min"
        The spacing of the clocks. Only the finals come at 30 s.
    mirror : str, default "bkg"
        "bkg", "cddis", or the HTTP(S) URL of any folder that holds a folder for each GPS week. Logins come from
        `.netrc`.
    timeout : float, default 60
        Seconds of silence after which a try is given up.
    retries : int, default 3
        Further tries after a time-out, a cut transfer, a damaged file or a busy server.

    Returns
    -------
    named tuple
        The paths `fetched` now, those already `present`, and `missing`, which gives the cause for each such day.

    Raises
    ------
    ClockarrayError
        If the login fails, or the server is out of reach.

    See Also
    --------
    open_clocks : Reads the files.
    reprocess : Keeps a timescale of them current.

    Examples
    --------
    A day that is in the folder already needs no network:

    >>> day = ca.simulate(days=1, network={"maser": 3}, start="2018-04-15")
    >>> _ = ca.to_rinex(day, "products", product="igs")
    >>> [path.name for path in ca.download("products", start="2018-04-15").present]
    ['igs19970.clk']
    """
    if product not in _SERIES or interval not in _STEPS or (product, interval) == ("rapid", "30s"):
        raise ClockarrayError(
            f"There is 'final' at '5min' or '30s' and 'rapid' at '5min', not {product!r} at {interval!r}."
        )
    if not 0 < timeout < math.inf or retries < 0:
        raise ClockarrayError(f"`timeout` must be above 0 and `retries` at least 0, not {timeout} and {retries}.")
    days, roots, target = _days(start, end), _roots(mirror), Path(folder).expanduser()
    target.mkdir(parents=True, exist_ok=True)
    result, failures, given_up = Download([], [], {}), 0, None
    with Session(roots[0], timeout) as session:
        for date in days:
            day = (date - datetime.date(1970, 1, 1)).days * DAY
            week = (day - GPS_START) // (7 * DAY)
            stem = file_name(_SERIES[product], day, _STEPS[interval], long=week >= _LONG_NAMES_FROM)
            path = target / (stem + (".gz" if week >= _LONG_NAMES_FROM else ".Z"))
            if present := _present(target / stem):
                result.present.append(present)
                continue
            if given_up:
                result.missing[date] = f"{path.name}: not asked for, since {given_up}. Try again later"
                continue
            try:
                content = _fetch(session, [f"{root}{week:04d}/{path.name}" for root in roots], day, retries)
            except Unreachable as error:
                raise ClockarrayError(
                    f"{path.name}: {error}. Check the network or choose another mirror; what was fetched is kept."
                ) from None
            except NotFetched as error:
                result.missing[date] = printable(f"{path.name}: {error}")
                failures = failures + 1 if error.is_passing and not isinstance(error, _Damaged) else 0
                if isinstance(error, Busy) or failures >= MOST_FAILURES:
                    given_up = "the server is busy" if isinstance(error, Busy) else "the server keeps failing"
            else:
                failures = 0
                write_atomically(path, content)
                result.fetched.append(path)
                log.info("%s  %s  %.1f MB", date, path.name, len(content) / 1e6)
    return result


def _days(start: Date, end: Date | None) -> list[datetime.date]:
    first, last = parse_day(start).date(), parse_day(start if end is None else end).date()
    if last < first:
        raise ClockarrayError(f"The last day, {last}, is before the first, {first}.")
    if first.year < 2000:
        raise ClockarrayError(f"The IGS combined clocks begin in November 2000, so there are none for {first}.")
    if last > datetime.date.today() + datetime.timedelta(366):
        raise ClockarrayError(f"The last day, {last}, is over a year away.")
    return [first + datetime.timedelta(offset) for offset in range((last - first).days + 1)]


def _roots(mirror: str) -> tuple[str, ...]:
    if mirror.lower() in MIRRORS:
        return MIRRORS[mirror.lower()]
    if "@" in mirror.partition("//")[2].partition("/")[0]:
        raise ClockarrayError(
            "Put the login in ~/.netrc and not in the URL, which others can see in the list of processes."
        )
    try:
        url = urlsplit(mirror)
        if url.scheme in ("http", "https") and url.hostname and url.port != 0 and not url.query and not url.fragment:
            return (mirror.rstrip("/") + "/",)
    except ValueError:
        pass
    raise ClockarrayError(f"The mirror must be {', '.join(MIRRORS)} or a folder's http(s):// URL, not {mirror!r}.")


def _present(stem: Path) -> Path | None:
    """The day's file, also if the user has unpacked or repacked it. A login page that another tool saved is none."""
    paths = (stem.with_name(stem.name + suffix) for suffix in (".Z", ".gz", ""))
    return next((path for path in paths if path.is_file() and is_clock_rinex(str(path))), None)


def _fetch(session: Session, urls: list[str], day: int, retries: int) -> bytes:
    """From the first root that has it. The roots share a host, so a busy or unreachable one stands for all."""
    errors = []
    for url in urls:
        try:
            return _with_retries(session, url, day, retries)
        except (Busy, Unreachable):
            raise
        except NotFetched as error:
            errors.append(error)
    raise next((error for error in errors if not isinstance(error, NotFound)), errors[0])


def _with_retries(session: Session, url: str, day: int, retries: int) -> bytes:
    attempt = 0
    while True:
        try:
            return _checked(session.fetch(url), day)
        except NotFetched as error:
            if isinstance(error, Busy) and error.wait > LONGEST_PAUSE:
                raise Busy(f"{error}, and asks for a pause of {error.wait:,.0f} s") from None
            if not error.is_passing or attempt >= retries:
                raise
            log.info("%s: %s; trying again", url.rpartition("/")[2], printable(str(error)))
            time.sleep(max(error.wait, min(FIRST_PAUSE * 2 ** min(attempt, 10), LONGEST_PAUSE)))
            attempt += 1


def _checked(body: Body, day: int) -> bytes:
    method = compression_of(body.content)
    if method not in ("gzip", "compress"):
        raise _Damaged("the server sent no compressed file")
    try:
        records = parse_records(decompressed(memoryview(body.content), ""), "")
    except FileFormatError as error:
        raise _Damaged(error.cause.partition(". ")[0].rstrip(".")) from None
    epochs = records.run_epoch[(records.run_epoch >= day) & (records.run_epoch < day + DAY)]
    if not epochs.size:
        raise NotFetched("the file holds no clocks of this day")
    # A .Z file has no end mark, so where the transfer has none either, only the records can show that it is whole.
    reaches_the_end = body.is_whole or np.max(epochs) >= day + DAY - _STEPS["5min"]
    if method == "compress" and not (reaches_the_end and bytes(records.text[-1:]) == b"\n"):
        raise _Damaged("the file is cut short")
    return body.content
