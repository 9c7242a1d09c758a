"""From what a user names (paths, patterns, folders) to a list of files, and the format of each."""

import contextlib
import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

from clockarray.io.bipm.circular_t import is_circular_t
from clockarray.io.files.text import PathLike, read_start
from clockarray.io.rinex.first_line import begins_clock_rinex
from clockarray.io.rinex.products import from_name
from clockarray.io.sp3.header import is_sp3
from clockarray.model.errors import ClockarrayError

Inputs = PathLike | Iterable[PathLike]
Format = Literal["archive", "netcdf", "rinex", "sp3", "circular_t", "table"]

JOURNAL = "clockarray-archive.jsonl"  # the file that makes a folder an archive
_PACKED = r"(\.(z|gz|bz2|xz|zip))*$"
_USUAL_NAMES: dict[Format, re.Pattern[str]] = {
    "rinex": re.compile(r"\.(clk(_\d\d[sm])?|\d\dc)" + _PACKED, re.IGNORECASE),
    "sp3": re.compile(r"\.sp3" + _PACKED, re.IGNORECASE),
    "circular_t": re.compile(r"\bcirt\.\d+" + _PACKED, re.IGNORECASE),
}
_UNFINISHED = (".part", ".partial", ".crdownload", ".tmp", "~")


def as_list(inputs: Inputs) -> list[str]:
    try:
        paths = [inputs] if isinstance(inputs, str | bytes | os.PathLike) else list(inputs)
        names = [os.path.expanduser(os.fsdecode(path)) for path in paths]  # noqa: PTH111 (keeps it as it was typed)
    except TypeError:
        raise ClockarrayError(f"Expected a path, a pattern or a list of them, not {type(inputs).__name__}.") from None
    if not all(names):  # as from an unset shell variable; `Path` would take it for the current folder
        raise ClockarrayError("The name of an input is empty.")
    return names


def list_files(inputs: Inputs) -> list[str]:
    """Every file that `inputs` names, once. Raises `ClockarrayError` for an input that names none."""
    files: dict[str, str] = {}
    for name in as_list(inputs):
        for path in _matches(name):
            for file in _in_folder(path) if Path(path).is_dir() else [path]:
                files.setdefault(os.path.realpath(file), file)
    if not files:
        raise ClockarrayError("No input files were given.")
    return list(files.values())


def format_of(path: str) -> Format | None:
    """By the file's content. None for any other file, for one that cannot be read, and for a pipe."""
    if found := _marked_format(path):
        return found
    from clockarray.io.tables.sheet import is_table  # late, since xarray loads this module on every open

    has_usual_name = any(_USUAL_NAMES[name].search(path) for name in ("sp3", "circular_t"))
    with contextlib.suppress(OSError):
        if not (has_usual_name or from_name(path)) and is_table(path):  # a damaged product may look like a table
            return "table"
    return None


def _marked_format(path: str) -> Format | None:
    """Of the formats that a file's first lines prove."""
    if Path(path).name == JOURNAL:
        return "archive"
    try:
        if is_netcdf(path):
            return "netcdf"
        start = read_start(path) if Path(path).is_file() else b""
    except (OSError, ClockarrayError):
        return None
    if begins_clock_rinex(start):
        return "rinex"
    return "sp3" if is_sp3(start) else "circular_t" if is_circular_t(start) else None


def likely_format(path: str) -> Format | None:
    """A file with a format's usual name counts, so that a damaged one is reported and not passed over."""
    return next((name for name, usual in _USUAL_NAMES.items() if usual.search(path)), None) or _marked_format(path)


def is_netcdf(path: str) -> bool:
    if not Path(path).is_file():  # a look into a pipe would use up its start
        return False
    with Path(path).open("rb") as file:
        return file.read(4) in (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def _matches(name: str) -> list[str]:
    if os.path.lexists(name):
        return [name]
    if "://" in name:
        raise ClockarrayError(f"{name}: only local files are read. Fetch it first, as with `clockarray download`.")
    if found := sorted(glob.glob(name, recursive=True)):  # noqa: PTH207 (Path.glob takes no absolute pattern)
        return [path for path in found if "**" not in name or not Path(path).is_dir()]
    raise ClockarrayError(f"{name}: {'no file matches' if re.search(r'[*?[]', name) else 'no such file or folder'}.")


def _in_folder(folder: str) -> list[str]:
    """The files of one format, since a folder of products often has the same clocks in several."""
    if Path(folder, JOURNAL).exists():
        return [str(Path(folder, JOURNAL))]
    found = defaultdict(list)
    for path in sorted(_walk(folder)):
        found[likely_format(path)].append(path)
    rinex = found["rinex"]
    if all(Path(path).parent == Path(folder, "rinex") for path in rinex):  # as in the folder of a result
        from clockarray.io.netcdf.read import may_hold_clocks

        netcdf = [str(path) for path in sorted(Path(folder).glob("*.nc")) if _is_visible(path.name)]
        if netcdf := list(filter(may_hold_clocks, netcdf)):
            return netcdf
    if all(_is_result(path) or format_of(path) == "table" for path in rinex):  # TEMPO2's tables end in .clk too
        at_the_top = (path for path in sorted(found[None] + rinex) if Path(path).parent == Path(folder))
        if others := found["sp3"] or found["circular_t"] or [path for path in at_the_top if format_of(path)]:
            return others
    if not rinex:
        raise ClockarrayError(
            f"{folder}: the folder holds no Clock RINEX, SP3, Circular T, NetCDF or tables of clocks."
        )
    return rinex


def _is_result(path: str) -> bool:
    """Whether a Clock RINEX file lies where `run` and `reprocess` write theirs, which may be within their input."""
    folder = Path(path).parent
    return folder.name == "rinex" and any((folder.parent / name).exists() for name in (JOURNAL, "timescale.nc"))


def _walk(folder: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise error

    seen = {os.path.realpath(folder)}
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        real = {os.path.realpath(Path(parent, name)): name for name in folders if _is_visible(name)}
        folders[:] = [name for path, name in real.items() if path not in seen]  # links may form a loop
        seen.update(real)
        yield from (str(Path(parent, name)) for name in names if _is_visible(name))


def _is_visible(name: str) -> bool:
    return not name.startswith(".") and not name.endswith(_UNFINISHED) and name not in ("lost+found", "__MACOSX")


def named_files(inputs: Inputs) -> list[str]:
    """In the order given, and by name within a pattern or folder. Raises `ClockarrayError` if an input names none."""
    files = []
    for name in as_list(inputs):
        if Path(name).is_dir():
            found = [str(path) for path in Path(name).iterdir() if path.is_file() and not path.name.startswith(".")]
        else:
            found = [name] if Path(name).exists() else glob.glob(name, recursive=True)  # noqa: PTH207 (may be absolute)
        if not found:
            raise ClockarrayError(f"{name}: no such file, and no file matches.")
        files += sorted(found)
    if not files:
        raise ClockarrayError("No files were given.")
    return files
