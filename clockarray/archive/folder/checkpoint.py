"""What an archive keeps at the end of each week, so that the work can go on from there."""

import dataclasses
import gzip
import json
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from isal import igzip

from clockarray.archive.folder.journal import FORMAT_VERSION
from clockarray.model.errors import FileFormatError

REPAIR = "Delete it, and `clockarray reprocess` will make it again."

# For each coordinate on `clock`: its "attrs", and the latest known of its "values" by clock.
Labels = dict[str, dict[str, dict[str, Any]]]


@dataclass(frozen=True)
class Checkpoint:
    state: str  # the ensemble's, as a result's coordinate holds it
    names: dict[str, str]  # the clock of each name so far
    labels: Labels
    fills: dict[str, float]  # what a variable holds where there is no input, unless that is NaN
    time_system: str
    version: int = FORMAT_VERSION

    def to_bytes(self) -> bytes:
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return igzip.compress(json.dumps(fields).encode(), 1, mtime=0)

    @classmethod
    def read(cls, path: Path) -> "Checkpoint":
        try:
            return cls(**json.loads(gzip.decompress(path.read_bytes())))
        except FileNotFoundError:
            raise FileFormatError(path, None, "it is missing. `clockarray reprocess` will make it again.") from None
        except (gzip.BadGzipFile, zlib.error, EOFError, ValueError, TypeError):
            raise FileFormatError(path, None, f"the checkpoint is damaged. {REPAIR}") from None
