"""What a cell or a heading says: a number, no value, a unit, the name of a time."""

import re
import unicodedata
from typing import Literal, NamedTuple

MISSING = {"", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "\\n"}
MISSING |= {"na", "n/a", "n.a.", "#n/a", "nan", "-nan", "null", "none"}
NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)

_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "status", "event", "source"}
_MINUS = str.maketrans({"−": "-", "\N{EN DASH}": "-"})
_INVISIBLE = str.maketrans("", "", "\ufeff\u200b\x1a")
_DRESS = re.compile(r"^'|\s?°\s?C$|(?<=\d) (?=\d{3}\b)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")  # both marks leave no doubt
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SCALE_NAME = re.compile(r"\b(UTCr?|TAI?|TT)$", re.IGNORECASE)  # whose brackets hold a laboratory, not a unit
_LAST_WORD = re.compile(r"(?:^|[\s_/,](?:in )?)([^\W\d_]+)$")
_FACTOR = re.compile(r"[x×*]? ?(?:(?:1e|10\^?|e)(-\d\d?)|(0\.0*1|10*))(?![\d.]) ?(.*)", re.IGNORECASE)
_QUALIFIER = "utc|gmt|gps|gpst|tai|local|obs|observation|measurement|sample|log|pc|system|iso|elapsed|relative|rel"
_TIME_HEADING = re.compile(
    rf"(({_QUALIFIER})_?)*"
    r"(date(_?(and_)?time)?|time(_?(stamp|tag|of_day))?|epoch|datum|zeit(stempel)?|uhrzeit|fecha|hora|heure|day|elapsed"
    r"|(unix|posix)(_?(time(stamp)?|epoch))?|m?jd|utc|gpst|ts?|year|month|doy|hours?|minutes?|sec(ond)?s?|sod|week|sow)"
    rf"(_({_QUALIFIER}|mjd|unix|[mun]?s|sec|seconds|min|h|d|days))*"
)


class Unit(NamedTuple):
    """`scale` turns a value into seconds, hertz or a plain ratio."""

    kind: Literal["time", "hertz", "ratio"]
    scale: float


_PREFIXES = {("", ""): 1.0, ("m", "milli"): 1e-3, ("u", "micro"): 1e-6, ("μ", "micro"): 1e-6, ("n", "nano"): 1e-9}
_PREFIXES |= {("p", "pico"): 1e-12, ("f", "femto"): 1e-15}
_UNITS = {
    name: Unit("time", scale)
    for (short, long), scale in _PREFIXES.items()
    for name in (f"{short}s", f"{short}sec", f"{short}secs", f"{long}sec", f"{long}second", f"{long}seconds")
}
_UNITS |= {name: Unit("hertz", scale) for name, scale in {"hz": 1.0, "khz": 1e3, "ghz": 1e9, "uhz": 1e-6}.items()}
_UNITS |= {"mHz": Unit("hertz", 1e-3), "MHz": Unit("hertz", 1e6), "μhz": Unit("hertz", 1e-6)}
_UNITS |= {name: Unit("ratio", scale) for name, scale in {"ppm": 1e-6, "ppb": 1e-9, "ppt": 1e-12}.items()}
_UNITS |= dict.fromkeys(("s/s", "hz/hz", "df/f", "δf/f", "fractional"), Unit("ratio", 1.0))


def plain(text: str) -> str:
    """Without the typographic forms of digits, blanks and brackets, and without what is invisible."""
    return text if text.isascii() and "\x1a" not in text else unicodedata.normalize("NFKC", text).translate(_INVISIBLE)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def bare(cell: str) -> str:
    """A number without what a spreadsheet dresses it in."""
    if NUMBER.fullmatch(cell):
        return cell
    cell = _DRESS.sub("", cell.translate(_MINUS))
    return cell.replace(grouped[1], "") if (grouped := _GROUPED.fullmatch(cell)) else cell


def words_in(text: str) -> list[str]:
    """In lower case and without accents."""
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", letters.lower())


def heading_key(heading: str) -> str:
    """A heading's words, joined by "_", without what stands in brackets."""
    return "_".join(words_in(_BRACKETS.sub(" ", heading)))


def in_brackets(heading: str) -> list[str]:
    return [match[1].strip() for match in _remarks(heading)]


def is_time_heading(heading: str) -> bool:
    is_scale = len(_remarks(heading)) < len(_BRACKETS.findall(heading))
    return "mjd" in words_in(heading) or (not is_scale and bool(_TIME_HEADING.fullmatch(heading_key(heading)[:60])))


def is_remark_heading(heading: str) -> bool:
    return bool(set(words_in(heading)) & _REMARKS)


def unit_named(text: str) -> Unit | None:
    """Of "ns", "MHz", "0.1 ns" or "1e-13"."""
    text = plain(text).strip().removeprefix("in ")
    if factor := _FACTOR.fullmatch(text):
        unit = _UNITS.get(factor[3]) or _UNITS.get(factor[3].lower() or "s/s")
        return unit and Unit(unit.kind, unit.scale * float(factor[2] or f"1e{factor[1]}"))
    return _UNITS.get(text) or _UNITS.get(text.lower())


def split_unit(heading: str) -> tuple[str, Unit | None]:
    """The rest of a heading and its unit, from "HM1 (ns)", "HM1 [ns]", "HM1/ns", "HM1_ns" or "HM1 in ns"."""
    found = [(match, unit) for match in _remarks(heading) if not match[1].isdigit() and (unit := unit_named(match[1]))]
    if len({unit for _, unit in found}) == 1:
        for match, _ in reversed(found):
            heading = heading[: match.start()] + heading[match.end() :]
        return heading.strip(" _/,"), found[0][1]
    if not found and (last := _LAST_WORD.search(heading)) and (unit := unit_named(last[1])):
        is_name = last[1].isupper() and unit.kind == "time" and (len(last[1]) == 1 or not heading.isupper())
        if not is_name:  # as in "Maser S"
            return heading[: last.start()].strip(" _/,"), unit
    return heading, None


def _remarks(heading: str) -> list[re.Match[str]]:
    brackets = _BRACKETS.finditer(heading)
    return [match for match in brackets if not (match[0][0] == "(" and _SCALE_NAME.search(heading[: match.start()]))]
