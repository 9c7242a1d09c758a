"""The files that a user names by path, pattern or folder, where they are not clock files."""

import glob
from pathlib import Path

from clockarray.errors import ClockarrayError
from clockarray.io.inputs import Inputs, as_list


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
