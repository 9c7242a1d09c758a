"""Tell Clock RINEX by its first line, and say what a file is instead. Light, since xarray asks on every open."""

import re

from clockarray.io.files.compression import BROKEN_DOWNLOAD
from clockarray.io.files.text import PathLike, decode, printable, read_start
from clockarray.model.errors import FileFormatError

FIRST_LABEL = "RINEX VERSION / TYPE"

_FIRST_LINE = re.compile(r"\s*(\d+(?:\.\d*)?)\s+([A-Z])(.*?)" + FIRST_LABEL)
_OTHER_TYPES = {"O": "observation", "N": "navigation", "G": "navigation", "H": "navigation", "M": "meteorological"}
_OTHER_FILES = {
    rb"(?is)\s*<(!doctype|html|head|body|\?xml|!--|script|meta)": (
        "it is a web page, not a clock file: probably a server's login or error page. Log in and fetch it again."
    ),
    rb"#[a-d][PV]\d{4}": "it is an SP3 file, not Clock RINEX. Open it with `open_clocks`.",
    rb"(?s)\s*CIRCULAR T +\d|.*\nLaboratory k ": (
        "it is Circular T, which `open_clocks` and `clockarray run` read from a file, but not `reprocess` or a pipe."
    ),
    rb"version https://git-lfs": "it is a Git LFS pointer, not the file itself. Run `git lfs pull`.",
    rb"\x89HDF|CDF[\x01\x02\x05]": "it is NetCDF, not Clock RINEX. Open it, uncompressed, with `open_clocks`.",
    rb"(?s).{257}ustar": "it is a tar archive. Unpack it first.",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!": "it is compressed with Zstandard, 7-Zip or RAR. Unpack it first.",
    rb".*CRINEX VERS": "it is a compact RINEX observation file, not a clock file.",
}


def is_clock_rinex(path: PathLike) -> bool:
    try:
        return begins_clock_rinex(read_start(path))
    except (OSError, ValueError):
        return False


def begins_clock_rinex(start: bytes) -> bool:
    match = _FIRST_LINE.match(_first_line(start)[1].upper())
    return match is not None and match[2] == "C"


def check_first_line(text: bytes, path: str) -> tuple[str, str]:
    """The version, and the letter of the satellite system or "". Raises `FileFormatError` for any other file."""
    number, line = _first_line(text)
    match = _FIRST_LINE.match(line.upper())
    if match is None:
        raise FileFormatError(path, number, _what_instead(text[:4096], line))
    version, file_type = float(match[1]), match[2]
    if file_type != "C":
        kind = f"a RINEX {_OTHER_TYPES[file_type]} file" if file_type in _OTHER_TYPES else "another kind of RINEX"
        raise FileFormatError(path, number, f"it is {kind} (type {file_type}), not a clock file (type C).")
    if not 2 <= version < 4:
        raise FileFormatError(path, number, f"version {match[1]} of Clock RINEX is unknown; 2.00 to 3.04 are read.")
    system = re.sub(r"^(LOCK|LK)?( DATA)?", "", match[3]).strip()
    return f"{version:.2f}", {"GLO": "R", "GAL": "E"}.get(system[:3], system[:1])


def _first_line(text: bytes) -> tuple[int, str]:
    lines = enumerate(text[:4096].split(b"\n"), 1)
    return next(((number, decode(line[:200])) for number, line in lines if line.strip()), (1, ""))


def _what_instead(start: bytes, line: str) -> str:
    if not start.strip(b" \t\r\n\0"):
        return f"the file is empty, or begins with nothing but blanks or zeros. {BROKEN_DOWNLOAD}"
    for pattern, cause in _OTHER_FILES.items():
        if re.match(pattern, start):
            return cause
    quoted = printable(line.strip()[:60])
    return f'it is not Clock RINEX (with a {FIRST_LABEL} line) or another known format: it begins "{quoted}".'
