"""What a run has to do: from which checkpoint to go on, and which files each week then reads."""

import dataclasses
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from clockarray.archive.folder.journal import Journal, Key, Source, Week, date_of, days_of_week, week_of
from clockarray.archive.planning.survey import Survey, is_intact
from clockarray.archive.weeks.read import WeekToForm
from clockarray.model.errors import ClockarrayError
from clockarray.model.selection import DAY


@dataclass(frozen=True)
class Plan:
    kept: list[Week]  # what stays of the archive
    held: list[Week]  # what is done again, and stands in for files that are gone
    first_day: int | None  # the first to do: the first that is new or changed, or one before for lack of a checkpoint
    to_form: list[WeekToForm]
    sources: dict[Key, Source]  # those of earlier runs, as the journal is to have them until new ones are read

    @property
    def days(self) -> int:
        return len({max(source.day, week.first_day) for week in self.to_form for source in week.sources})


def make_plan(journal: Journal, found: Survey, changed_days: list[int | None], step: int) -> Plan:
    """`changed_days` are further days from which the stored results no longer hold."""
    weeks = list(journal.weeks.values())
    changes = [day for day in (*found.changed_days, *changed_days, _first_loss(journal)) if day is not None]
    if not changes:
        return Plan(weeks, [], None, [], found.sources)

    kept = _until_checkpoint(journal.folder, weeks, min(changes), step)
    first_day = kept[-1].next_day if kept else min([*changes, *(each.day for each in found.sources.values())])
    held, lost = _held_and_lost(journal, first_day)
    openings = {each.span[0] for each in journal.sources.values() if each.span and each.reach}
    by_week: dict[int, list[Source]] = defaultdict(list)
    remembered = {}
    for key, source in sorted(found.sources.items(), key=lambda item: (item[1].file.day, item[0])):
        if not source.fault and (source.last_day >= first_day or not source.done):
            source = _without_lost_midnight(source, openings, step)
            if source.done and lost.intersection(_weeks_of(source, first_day)) and not is_intact(source):
                raise _gone(source)
            by_week[week_of(max(source.day, first_day))].append(source)
        if source.done or key in journal.sources:
            remembered[key] = source
    for old in (old for earlier in found.replaced.values() for old in earlier):
        remembered[old.key] = _without_lost_midnight(old, openings, step)
    to_form = []
    for week, sources in sorted(by_week.items()):
        reached = sorted({week}.union(*(_weeks_of(source, first_day) for source in sources)) & held.keys())
        to_form.append(
            WeekToForm(week, max(first_day, days_of_week(week).start), sources, [held[each] for each in reached])
        )
    return Plan(kept, list(held.values()), first_day, to_form, remembered)


def _held_and_lost(journal: Journal, first_day: int) -> tuple[dict[int, Week], set[int]]:
    """The weeks that reach `first_day`: those whose files are there, and the numbers of the others."""
    held, lost = {}, set()
    for number, week in sorted((journal.weeks | journal.held).items()):
        if week.last // DAY >= first_day:
            if (journal.folder / (week.held_path if number in journal.held else week.clock_path)).exists():
                held[number] = week
            else:
                lost.add(number)
    return held, lost


def _weeks_of(source: Source, first_day: int) -> range:
    if source.reach is None or source.reach < first_day * DAY:
        return range(0)
    return range(week_of(max(source.day, first_day)), week_of(source.reach // DAY) + 1)


def _without_lost_midnight(source: Source, openings: set[int], step: int) -> Source:
    """A closing midnight gave way to the next day's own file, so what the archive holds there is not this file's."""
    if source.done and source.span and source.reach in openings and source.span[0] < source.reach == source.span[1]:
        return dataclasses.replace(source, reach=source.reach - step * (source.reach % DAY == 0))
    return source


def _first_loss(journal: Journal) -> int | None:
    """The first day that should be in the folder, but is not."""
    for week in journal.weeks.values():
        if not (journal.folder / week.clock_path).exists():
            return days_of_week(week.number).start
    if (last := journal.last_week) is None:
        return min((week.first // DAY for week in journal.held.values()), default=None)
    if not (journal.folder / last.checkpoint_path).exists():
        return last.last // DAY
    reach = max((source.reach or 0 for source in journal.sources.values() if source.done), default=0)
    return last.next_day if reach > last.last or journal.held else None


def _until_checkpoint(folder: Path, weeks: list[Week], day: int, step: int) -> list[Week]:
    """The weeks up to the last checkpoint that is not after `day`, without an unfinished day that follows it."""
    for index in reversed(range(len(weeks))):
        week = weeks[index]
        if week.first // DAY < week.next_day <= day and (folder / week.checkpoint_path).exists():
            days = [each for each in week.days if each < week.next_day]
            last = min(week.last, week.next_day * DAY - step)
            return [*weeks[:index], dataclasses.replace(week, days=days, last=last)]
    return []


def _gone(source: Source) -> ClockarrayError:
    return ClockarrayError(
        f"The archive has lost its file of the week of {date_of(source.day)}, and to make it again needs "
        f"{source.file.path}, which is gone or changed. Put one of them back, name the input's new place, or give up "
        f"the day with --remove {date_of(source.day)}."
    )
