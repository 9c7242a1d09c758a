"""What clockarray raises and warns. The command line prints these without a traceback."""

import os


class ClockarrayError(ValueError):
    """Input or settings that cannot work. The message says why, and what to do."""


class FileFormatError(ClockarrayError):
    """A file that cannot be read, with its `path`, the `line` (None where no line is at fault) and the `cause`."""

    def __init__(self, path: str | os.PathLike[str], line: int | None, cause: str) -> None:
        # All three go to the base class, so that the error survives pickling on its way from a Dask worker.
        super().__init__(os.fspath(path), line, cause)
        self.path, self.line, self.cause = os.fspath(path), line, cause

    def __str__(self) -> str:
        where = self.path if self.line is None else f"{self.path}, line {self.line}"
        return f"{where}: {self.cause}"


class ClockarrayWarning(UserWarning):
    """The work went on, but the result may not be what was expected."""
