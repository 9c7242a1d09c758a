"""The input of a run, compared with what the archive has been made from."""

import dataclasses
import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from clockarray.archive.arguments import Arguments
from clockarray.archive.folder.checkpoint import Checkpoint
from clockarray.archive.folder.journal import Days, Journal, Key, Source, date_of, days_of_week, week_of
from clockarray.archive.planning.vetting import loss, vetted
from clockarray.archive.weeks.read import checksum_of, fault_text, lies_ahead, with_way_out
from clockarray.io.finding import format_of, list_files
from clockarray.io.rinex.products import ProductFile, choose, from_name, identify, is_lesser
from clockarray.io.rinex.read_many import attempt
from clockarray.model.errors import ClockarrayError, FileFormatError
from clockarray.model.selection import DAY


@dataclass
class Survey:
    """Every file that the archive is to be made from. Those of earlier runs count, even if this one omits them."""

    sources: dict[Key, Source] = field(default_factory=dict)
    replaced: dict[Key, list[Source]] = field(default_factory=dict)  # for a new file, those that give way to it
    removed: dict[Key, Source] = field(default_factory=dict)  # by this run or an earlier one
    removed_days: set[int] = field(default_factory=set)  # by this run
    outranked: set[str] = field(default_factory=set)  # in this run or an earlier one
    passed_over: list[str] = field(default_factory=list)  # in this run, as removed or outranked
    changed_days: list[int] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # the fault of each bad file that is known already
    notes: list[str] = field(default_factory=list)


def input_files(names: list[str], journal: Journal) -> list[str]:
    """Absolute paths, without the archive's own files, which lie within the input if its folder does."""
    folder = journal.folder.resolve()
    if any(Path(name).resolve() == folder for name in names):
        raise ClockarrayError(f"{journal.folder} is both input and output. Give the archive a folder of its own.")
    real_folder = os.path.join(folder, "")  # noqa: PTH118 (for its closing separator)
    return [
        os.path.abspath(path)  # noqa: PTH100 (a link keeps its own name, which tells the day)
        for path in (list_files(names) if names else ())
        if os.path.realpath(path).removeprefix(real_folder) not in journal.own
    ]


def survey(paths: list[str], journal: Journal, arguments: Arguments) -> Survey:
    """Reads no file whose size and times are as they were."""
    surveyor = _Surveyor(journal, arguments)
    named = surveyor.identified(paths)
    named = surveyor.without_removed(named)
    surveyor.admit(surveyor.news_among(named))
    found = surveyor.found
    if found.left_out and not arguments.skip_bad:
        path, fault = next(iter(found.left_out.items()))
        raise with_way_out(FileFormatError(path, None, fault))
    found.left_out |= surveyor.ahead
    found.changed_days += [source.day for source in found.sources.values() if not source.done]
    return found


def stamp_of(path: str) -> list[int]:
    """Empty for a file that is not there."""
    try:
        status = Path(path).stat()
    except OSError:
        return []
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def is_intact(source: Source) -> bool:
    """Whether the file is still what was read."""
    return _has_same_content(dataclasses.replace(source, stamp=stamp_of(source.file.path)), source)


class _Surveyor:
    def __init__(self, journal: Journal, arguments: Arguments) -> None:
        self.journal, self.arguments = journal, arguments
        self.found = Survey(removed=dict(journal.removed), outranked=set(journal.outranked))
        self.ahead: dict[str, str] = {}  # faults that time may mend, and so are not recorded
        for source in journal.sources.values():
            if not source.done and not stamp_of(source.file.path):
                self.found.notes.append(f"{source.file.path} is gone, so {date_of(source.day)} counts as missing.")
            elif not source.fault:
                self.found.sources[source.key] = source

    def identified(self, paths: list[str]) -> list[Source]:
        selection, stamps = self.arguments.selection, {path: stamp_of(path) for path in paths}
        known = {path: each.file for (path, _), each in self.journal.sources.items() if each.stamp == stamps.get(path)}
        files = []
        for path in paths:
            file = known.get(path) or attempt(_identify, path)
            if isinstance(file, FileFormatError):
                self._leave_out(file)
            elif not file.day:
                self.found.notes.append(f"{path}: it holds no records.")
            elif file.may_hold(selection) and file.day <= selection.end:
                files.append(file)
        chosen = choose(files, self.arguments.product)
        return [Source(file, stamps[file.path], selection.start, selection.end) for file in chosen]

    def without_removed(self, named: list[Source]) -> list[Source]:
        """Take out the days that the user asks to. Their files then stay out, wherever they are moved."""
        found = self.found
        for days in self.arguments.remove:
            if not (within := [source for source in found.sources.values() if _is_within(source, days)]):
                span = " to ".join(dict.fromkeys([date_of(days[0]), date_of(days[-1])]))
                found.notes.append(f"The archive holds no file of {span}, so there is none to remove.")
            for source in within:
                found.removed[source.key] = found.sources.pop(source.key)
                found.removed_days.update(source.days)
                found.changed_days.append(days_of_week(week_of(source.day)).start)  # the week's file is to lose it too
            for source in (source for source in named if source.day in days):
                found.removed[source.key] = dataclasses.replace(source, checksum=checksum_of(source.file.path))
        removed, others = _by_day(found.removed.values()), []
        for source in named:
            twins = [each for each in removed[source.day] if _has_same_content(source, each)]
            if twins and (not self.arguments.replace or any(source.day in days for days in self.arguments.remove)):
                found.passed_over.append(source.file.path)
            else:
                found.removed = {key: each for key, each in found.removed.items() if each not in twins}
                others.append(source)
        return others

    def news_among(self, named: list[Source]) -> list[Source]:
        """The files that would change the archive. Those that they would replace are noted."""
        found, keys, news = self.found, {source.key for source in named}, []
        held, faulty = _by_day(found.sources.values()), _by_day(s for s in self.journal.sources.values() if s.fault)
        longer = [source for source in found.sources.values() if len(source.days) > 1]
        for source in named:
            path = source.file.path
            earlier = [
                each
                for each in held[source.day]
                if each.key == source.key or (each.key not in keys and _replaces(source.file, each.file))
            ]
            # --from and --to choose among the input, and never cut what the archive holds.
            start, end = min(each.start for each in (source, *earlier)), max(each.end for each in (source, *earlier))
            source = dataclasses.replace(source, start=start, end=end)
            rivals = [*earlier, *(each for each in longer if source.day in each.days)]
            better = [each for each in rivals if (each.reach or not each.done) and is_lesser(source.file, each.file)]
            if len(earlier) == 1 and _gives_the_same(source, earlier[0]):
                found.sources.pop(earlier[0].key, None)
                found.sources[source.key] = _found_again(earlier[0], source)
            elif lies_ahead(source.file.day):
                self.ahead[path] = f"its date, {date_of(source.day)}, is in the future. Correct it, or delete the file."
            elif better and not self.arguments.replace:
                self._pass_over(source, better[0])
            elif bad := next((each for each in faulty[source.day] if _gives_the_same(source, each)), None):
                found.left_out[path] = str(bad.fault)
                if source.key not in found.sources:
                    found.sources[source.key] = _found_again(bad, source)
            else:
                news.append(source)
                found.replaced[source.key] = earlier
        return news

    def admit(self, news: list[Source]) -> None:
        """Those that lie among the archive's days are read first."""
        found, weeks = self.found, [*self.journal.weeks.values(), *self.journal.held.values()]
        last_day = max((week.last // DAY for week in weeks), default=-1)
        early = [source for source in news if source.day <= last_day or found.replaced[source.key]]
        tried = vetted(early, self.arguments.selection, self._time_system()) if early else []
        for error in (each for each in tried if isinstance(each, FileFormatError)):
            self._leave_out(error)
        rivals, found.replaced, held = found.replaced, {}, _by_day(found.sources.values())
        for day, new in _by_day(each for each in tried if isinstance(each, Source)).items():
            old = list({each.key: each for source in new for each in rivals[source.key]}.values())
            staying = [each for each in held[day] if each not in old]
            is_forced = self.arguments.replace and any(source.reach for source in new)
            lost = None if is_forced else loss(old, [*new, *staying], self.arguments.step)
            for source in new:
                if lost and rivals[source.key]:
                    self._leave_out(FileFormatError(source.file.path, None, lost))
                else:
                    self._take(source, rivals[source.key])
        found.sources |= {each.key: each for each in news if each.day > last_day and not rivals[each.key]}

    def _take(self, source: Source, earlier: list[Source]) -> None:
        found = self.found
        for each in earlier:
            found.sources.pop(each.key, None)
        found.sources[source.key], found.replaced[source.key] = source, earlier
        if other := next((each for each in earlier if each.file.series != source.file.series), None):
            day = date_of(source.day)
            found.notes.append(f"{source.file.path} takes the place of the product {other.file.series} on {day}.")

    def _pass_over(self, source: Source, better: Source) -> None:
        """A daily context names the same files again and again, so each is warned of once."""
        self.found.passed_over.append(path := source.file.path)
        if path not in self.found.outranked:
            self.found.outranked.add(path)
            self.found.notes.append(
                f"{path} is passed over: the archive holds the better product {better.file.product} for "
                f"{date_of(source.day)}. To take it all the same, pass --replace (from Python, replace=True)."
            )

    def _leave_out(self, error: FileFormatError) -> None:
        if not self.arguments.skip_bad:
            raise with_way_out(error)
        self.found.left_out[error.path] = fault_text(error)

    def _time_system(self) -> str | None:
        paths = (self.journal.folder / week.checkpoint_path for week in self.journal.weeks.values())
        return next((Checkpoint.read(path).time_system for path in paths if path.exists()), None)


def _identify(path: str) -> ProductFile:
    if file := from_name(path):
        return file
    if (kind := format_of(path)) not in ("rinex", "sp3", None):
        what = {"archive": "an archive", "netcdf": "NetCDF", "circular_t": "Circular T"}.get(str(kind), "a table")
        raise ClockarrayError(
            f"{path} is {what}, but `reprocess` reads only the daily files of Clock RINEX and SP3. Use `clockarray "
            "run` (from Python, `ensemble`), which takes it whole."
        )
    if Path(path).is_fifo():
        raise ClockarrayError(f"{path}: `reprocess` reads files, not pipes.")
    return identify(path)


def _by_day(sources: Iterable[Source]) -> dict[int, list[Source]]:
    by_day = defaultdict(list)
    for source in sources:
        by_day[source.day].append(source)
    return by_day


def _is_within(source: Source, days: Days) -> bool:
    own = source.days
    inside = [day in days for day in own]
    if any(inside) and not all(inside):
        raise ClockarrayError(
            f"{source.file.path} gave {date_of(own[0])} to {date_of(own[-1])}, and can only be removed whole: "
            f"--remove {date_of(own[0])}/{date_of(own[-1])}."
        )
    return all(inside)


def _replaces(new: ProductFile, old: ProductFile) -> bool:
    """Whether a file stands in for an earlier one of its day, rather than beside it as an hour beside another."""
    if new.product != old.product:
        return True
    if new.is_named and old.is_named:
        return new.day == old.day or new.length != old.length
    return new.is_named or old.is_named or Path(new.path).name.split(".")[0] == Path(old.path).name.split(".")[0]


def _gives_the_same(new: Source, old: Source) -> bool:
    is_wider = old.span and (new.start < old.start > old.span[0] or new.end > old.end < old.span[1])
    return not is_wider and old.file[1:] == new.file[1:] and _has_same_content(new, old)


def _has_same_content(new: Source, old: Source) -> bool:
    if old.checksum is None:
        return False
    is_untouched = (new.file.path, new.stamp) == (old.file.path, old.stamp)
    return is_untouched or (new.stamp[:1] == old.stamp[:1] and checksum_of(new.file.path) == old.checksum)


def _found_again(old: Source, new: Source) -> Source:
    return dataclasses.replace(old, file=new.file, stamp=new.stamp, start=new.start, end=new.end)
