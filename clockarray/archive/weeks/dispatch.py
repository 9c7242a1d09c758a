"""Handing the weeks' tasks to the workers, a few weeks at a time.

On a cluster, a week's three tasks stay on one worker, so its arrays never travel. Only the handover does, and it goes
through this process. That cuts each week's graph off from those before: the scheduler forgets a week that is done, and
a lost worker costs the weeks that it held, not all from the first.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import xarray as xr

from clockarray.archive.folder.journal import Week, days_of_week
from clockarray.archive.weeks.c0 import c0_of_weeks, day_checksums
from clockarray.archive.weeks.filter import Handover, filter_week, handover_of
from clockarray.archive.weeks.read import WeekToForm, read_week
from clockarray.archive.weeks.task import Failure, TaskContext, unwrapped
from clockarray.archive.weeks.workers import Workers
from clockarray.archive.weeks.write import WeekToComplete, WeekToWrite, WrittenWeek, complete_week, write_week
from clockarray.archive.weeks.write_rinex import RinexToWrite

WEEKS_PER_PLACE = 3  # one being written, one being read, and one that waits for its turn to be stored
MOST_WEEKS = 96


@dataclass
class _UnderWay:
    to_form: WeekToForm
    worker: str | None
    reading: Any  # this and the next two are futures
    handover: Any = None
    written: Any = None


class Dispatcher:
    def __init__(
        self,
        workers: Workers,
        context: TaskContext,
        c0: xr.DataArray | None,
        rinex: Callable[[int], RinexToWrite],
    ) -> None:
        self.workers, self.context, self.c0 = workers, context, c0
        self.rinex, self._is_first = rinex, True
        self._is_compiled = workers.share_kernels

    def complete(self, weeks: Iterable[WeekToComplete]) -> Iterator[WrittenWeek]:
        """`complete_week` for each, in order."""
        running: deque[Any] = deque()
        for each in weeks:
            running.append(self._submit(complete_week, None, 0, each))
            if len(running) >= self._window(self.workers.places()):
                yield self._outcome(running.popleft())
        while running:
            yield self._outcome(running.popleft())

    def form(self, to_form: Iterable[WeekToForm], handover: Handover, begun: Week | None) -> Iterator[WrittenWeek]:
        """Each week's outcome, in order. `begun` is the archive's last week."""
        waiting = deque(to_form)
        reading: deque[_UnderWay] = deque()
        writing: deque[_UnderWay] = deque()
        filtering: _UnderWay | None = None
        while waiting or reading or writing:
            if filtering and filtering.handover and filtering.handover.done():
                handed = filtering.handover.result()
                if isinstance(handed, Failure) or handed.is_last:  # the week's outcome says why
                    waiting.clear()
                    reading.clear()
                else:
                    handover, following = handed, filtering.to_form.number + 1
                    upcoming = reading[0].to_form if reading else waiting[0] if waiting else None
                    if handover.grids and not (upcoming and upcoming.number == following):
                        reading.appendleft(
                            self._read(WeekToForm(following, days_of_week(following).start, []), None, handover)
                        )
                filtering.handover, filtering = None, None

            places = self.workers.places() if waiting else {}
            while waiting and len(reading) + len(writing) < self._window(places):
                if (worker := _free_worker(places, [*reading, filtering])) is None and (reading or filtering):
                    break
                reading.append(self._read(waiting.popleft(), worker, handover))
            if reading and not filtering:
                writing.append(filtering := self._filter(reading.popleft(), handover, begun))

            oldest = writing[0].written if writing and writing[0] is not filtering else None
            if oldest and oldest.done():
                writing.popleft()
                yield self._outcome(oldest)
            elif awaited := [future for future in (oldest, filtering and filtering.handover) if future]:
                self.workers.wait(awaited)

    def _read(self, to_form: WeekToForm, worker: str | None, handover: Handover) -> _UnderWay:
        return _UnderWay(to_form, worker, self._submit(read_week, worker, 0, to_form, handover.names))

    def _filter(self, week: _UnderWay, handover: Handover, begun: Week | None) -> _UnderWay:
        number = week.to_form.number
        (c0,) = c0_of_weeks(self.c0, range(number, number + 1), self.context.step)
        filtered = self._submit(filter_week, week.worker, 2, week.to_form, week.reading, handover, c0)
        handed = self._submit(handover_of, week.worker, 3, filtered)
        begun = begun if begun and begun.number == number else None
        checksums = [] if self.c0 is None else day_checksums(c0)
        to_write, self._is_first = WeekToWrite(number, begun, checksums, self.rinex(number), self._is_first), False
        # Through `handed`, the long writing cannot start before the handover is on its way.
        written = self._submit(write_week, week.worker, 1, to_write, filtered, handed)
        return _UnderWay(week.to_form, week.worker, None, handed, written)

    def _submit(self, function: Callable[..., Any], worker: str | None, rank: int, *arguments: Any) -> Any:
        return self.workers.submit(function, (self.context, *arguments), worker, rank)

    def _outcome(self, future: Any) -> WrittenWeek:
        written: WrittenWeek = unwrapped(future.result())
        self._is_compiled = True
        return written

    def _window(self, places: dict[str, int]) -> int:
        """How many weeks may be under way. The first goes alone, so that others find its kernels in Numba's cache."""
        return min(WEEKS_PER_PLACE * max(sum(places.values()), 1), MOST_WEEKS) if self._is_compiled else 1


def _free_worker(places: dict[str, int], unfiltered: list[_UnderWay | None]) -> str | None:
    """The worker with the most places for which no week waits, if any has one."""
    taken = Counter(week.worker for week in unfiltered if week)
    worker = max(places, key=lambda each: places[each] - taken[each], default=None)
    return worker if worker and places[worker] > taken[worker] else None
