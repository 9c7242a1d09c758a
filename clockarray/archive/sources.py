"""The input of a run, compared with what the archive has been made from."""

import dataclasses
import os
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from clockarray.archive.reading import checksum_of, fault_text, with_way_out
from clockarray.errors import ClockarrayError, FileFormatError
from clockarray.io.archive.journal import JOURNAL, Journal, Source, date_of
from clockarray.io.batch import attempt
from clockarray.io.inputs import Inputs, as_list, is_netcdf, list_files
from clockarray.io.products import ProductFile, choose, from_name, identify
from clockarray.io.selection import DAY, Selection


@dataclass
class Survey:
    """Every file that the archive is to be made from. Those of earlier runs count, even if this one omits them."""

    sources: dict[str, Source] = field(default_factory=dict)
    changed_days: list[int] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # the fault of each bad file that is known already
    named: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


def input_files(inputs: Inputs, journal: Journal) -> list[str]:
    """Absolute paths, without the archive's own files, which lie within the input if its folder does."""
    folder = journal.folder.resolve()
    names = as_list(inputs)
    if any(Path(name).resolve() == folder for name in names):
        raise ClockarrayError(f"{journal.folder} is both input and output. Give the archive a folder of its own.")
    real_folder = os.path.join(folder, "")  # noqa: PTH118 (for its closing separator)
    return [
        os.path.abspath(path)  # noqa: PTH100 (a link keeps its own name, which tells the day)
        for path in list_files(names)
        if os.path.realpath(path).removeprefix(real_folder) not in journal.own
    ]


def survey(
    paths: list[str], known: dict[str, Source], selection: Selection, product: str | None, skip_bad: bool
) -> Survey:
    """Reads no file whose size and times are as they were."""
    found = Survey()
    stamps = {path: stamp_of(path) for path in paths}
    files = []
    for path in paths:
        unchanged = path in known and known[path].stamp == stamps[path]
        file = known[path].file if unchanged else attempt(_identify, path)
        if isinstance(file, FileFormatError):
            if not skip_bad:
                raise with_way_out(file)
            found.left_out[path] = fault_text(file)
        elif not file.day:
            found.notes.append(f"{path}: it holds no records.")
        elif file.may_hold(selection) and file.day <= selection.end:
            files.append(file)
    files = choose(files, product)
    found.named = {file.path for file in files}

    others: dict[int, list[Source]] = defaultdict(list)
    for path, source in known.items():
        if path not in found.named:
            others[source.day].append(source)
    for file in files:
        source = Source(file, stamps[file.path], selection.start, selection.end)
        rivals = [each for each in others[source.day] if _replaces(file, each.file)]
        others[source.day] = [each for each in others[source.day] if each not in rivals]
        _take(found, source, [known[file.path], *rivals] if file.path in known else rivals)
    for source in (source for of_day in others.values() for source in of_day):
        _keep(found, source)
    if found.left_out and not skip_bad:
        path, fault = next(iter(found.left_out.items()))
        raise with_way_out(FileFormatError(path, None, fault))
    found.changed_days += [source.day for source in found.sources.values() if not source.done]
    return found


def stamp_of(path: str) -> list[int]:
    """Empty for a file that is not there."""
    try:
        status = Path(path).stat()
    except OSError:
        return []
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _identify(path: str) -> ProductFile:
    if file := from_name(path):
        return file
    if Path(path).name == JOURNAL or is_netcdf(path):
        raise ClockarrayError(
            f"{path}: `reprocess` reads Clock RINEX only. Use `clockarray run`, or `clockarray convert` it first."
        )
    if Path(path).is_fifo():
        raise ClockarrayError(f"{path}: `reprocess` reads files, not pipes.")
    return identify(path)


def _replaces(new: ProductFile, old: ProductFile) -> bool:
    """Whether a file stands in for an earlier one of its day, rather than beside it as an hour beside another."""
    if new.product != old.product:
        return True
    if new.is_named and old.is_named:
        return new.day == old.day
    return new.is_named or old.is_named or Path(new.path).name.split(".")[0] == Path(old.path).name.split(".")[0]


def _take(found: Survey, source: Source, earlier: list[Source]) -> None:
    """Add a named file, which takes the place of the `earlier` ones."""
    path = source.file.path
    if earlier:  # --from and --to choose among the input, and never cut what the archive holds
        start, end = min(each.start for each in (source, *earlier)), max(each.end for each in (source, *earlier))
        source = dataclasses.replace(source, start=start, end=end)
    if len(earlier) == 1 and earlier[0].file[1:] == source.file[1:] and _has_same_content(source, old := earlier[0]):
        if old.span and source.start < old.start > old.span[0]:
            found.changed_days.append(old.day)
        if old.span and source.end > old.end < old.span[1]:
            found.changed_days.append((old.end + 1) // DAY)
        if old.fault and old.done:
            found.left_out[path] = old.fault
        source = dataclasses.replace(old, file=source.file, stamp=source.stamp, start=source.start, end=source.end)
    else:
        found.changed_days += [each.day for each in earlier]
        if other := next((each for each in earlier if each.file.series != source.file.series), None):
            found.notes.append(f"{path} takes the place of the product {other.file.series} on {date_of(other.day)}.")
    found.sources[path] = source


def _has_same_content(new: Source, old: Source) -> bool:
    if new.stamp == old.stamp and old.checksum is not None:
        return True
    return new.stamp[:1] == old.stamp[:1] and checksum_of(new.file.path) == old.checksum


def _keep(found: Survey, source: Source) -> None:
    """Add a file of an earlier run that this one does not name."""
    if source.fault:
        return
    if not source.done and not stamp_of(source.file.path):
        found.notes.append(f"{source.file.path} is gone, so {date_of(source.day)} counts as missing.")
        return
    found.sources[source.file.path] = source
