"""What a run has to do: from which checkpoint to go on, and which files each week then reads."""

import dataclasses
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from clockarray.archive.reading import Order
from clockarray.archive.sources import Survey, stamp_of
from clockarray.errors import ClockarrayError
from clockarray.io.archive.journal import Journal, Source, Week, date_of, days_of_week, week_of
from clockarray.io.selection import DAY


@dataclass(frozen=True)
class Plan:
    kept: list[Week]  # what stays of the archive
    changed_day: int | None  # the first whose stored results no longer hold, or that is new; None if there is none
    first_day: int | None  # the first to do: that one, or an earlier one for lack of a checkpoint
    orders: list[Order]
    sources: dict[str, Source]  # those of earlier runs, as the journal is to have them until they are read

    @property
    def days(self) -> int:
        return len({max(source.day, order.first_day) for order in self.orders for source in order.sources})


def make_plan(journal: Journal, found: Survey, changed_days: list[int | None], step: int) -> Plan:
    """`changed_days` are further days from which the stored results no longer hold."""
    weeks = list(journal.weeks.values())
    changes = [day for day in (*found.changed_days, *changed_days, _first_loss(journal)) if day is not None]
    if not changes:
        return Plan(weeks, None, None, [], found.sources)

    kept = _until_checkpoint(journal.folder, weeks, min(changes), step)
    first_day = kept[-1].next_day if kept else min([*changes, *(each.day for each in found.sources.values())])
    by_week: dict[int, list[Source]] = defaultdict(list)
    remembered = {}
    for path, source in sorted(found.sources.items(), key=lambda item: (item[1].file.day, item[0])):
        if source.last_day >= first_day or not source.done:
            by_week[week_of(max(source.day, first_day))].append(_current(source, found, first_day))
            # One that only reaches into the days to do stays done: `_first_loss` finds those lacking.
            is_as_it_was = path in journal.sources and journal.sources[path].end == source.end
            source = dataclasses.replace(source, done=source.done and source.day < first_day and is_as_it_was)
        if path in journal.sources or source.checksum is not None:
            remembered[path] = source
    orders = [Order(week, max(first_day, days_of_week(week).start), files) for week, files in sorted(by_week.items())]
    return Plan(kept, min(changes), first_day, orders, remembered)


def _first_loss(journal: Journal) -> int | None:
    """The first day that should be in the folder, but is not."""
    for week in journal.weeks.values():
        if not (journal.folder / week.clock_path).exists():
            return days_of_week(week.number).start
    if (last := journal.last_week) is None:
        return None
    if not (journal.folder / last.checkpoint_path).exists():
        return last.last // DAY
    reach = max((source.reach or 0 for source in journal.sources.values() if source.done), default=0)
    return last.next_day if reach > last.last else None


def _until_checkpoint(folder: Path, weeks: list[Week], day: int, step: int) -> list[Week]:
    """The weeks up to the last checkpoint that is not after `day`, without an unfinished day that follows it."""
    for index in reversed(range(len(weeks))):
        week = weeks[index]
        if week.first // DAY < week.next_day <= day and (folder / week.checkpoint_path).exists():
            days = [each for each in week.days if each < week.next_day]
            last = min(week.last, week.next_day * DAY - step)
            return [*weeks[:index], dataclasses.replace(week, days=days, last=last)]
    return []


def _current(source: Source, found: Survey, first_day: int) -> Source:
    path = source.file.path
    if path in found.named:
        return source
    if not (stamp := stamp_of(path)):
        raise ClockarrayError(
            f"The work from {date_of(first_day)} on must be done again, and needs {path}, which is gone. Put it back "
            "or name its new place; or make the archive anew from the files that there are, with --start-over."
        )
    return dataclasses.replace(source, stamp=stamp)
