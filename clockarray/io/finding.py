"""From what a user names (paths, patterns, folders) to a list of files."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from clockarray.io.files.text import PathLike
from clockarray.io.rinex.first_line import is_clock_rinex
from clockarray.model.errors import ClockarrayError

Inputs = PathLike | Iterable[PathLike]

JOURNAL = "clockarray-archive.jsonl"  # the file that makes a folder an archive
_CLOCK_SUFFIX = re.compile(r"\.(clk(_\d\d[sm])?|\d\dc)(\.(z|gz|bz2|xz|zip))*$", re.IGNORECASE)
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
    """An archive's journal, or Clock RINEX at any depth, or else the NetCDF clocks (also beside a result's `rinex`)."""
    if Path(folder, JOURNAL).exists():
        return [str(Path(folder, JOURNAL))]
    rinex = sorted(filter(is_clock_file, _walk(folder)))
    if all(Path(path).parent == Path(folder, "rinex") for path in rinex):
        from clockarray.io.netcdf.read import may_hold_clocks

        netcdf = [str(path) for path in sorted(Path(folder).glob("*.nc")) if _is_visible(path.name)]
        if netcdf := list(filter(may_hold_clocks, netcdf)):
            return netcdf
    if not rinex:
        raise ClockarrayError(f"{folder}: the folder holds no Clock RINEX files, and no NetCDF files of clocks.")
    return rinex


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


def is_clock_file(path: str) -> bool:
    """A damaged file with a clock file's name counts, so that it is reported and not passed over."""
    return bool(_CLOCK_SUFFIX.search(path)) or (Path(path).is_file() and is_clock_rinex(path))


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
