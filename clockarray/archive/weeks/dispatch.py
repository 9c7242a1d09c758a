"""The weeks on their way through a cluster: read, filter, write.

A week's three tasks stay on one worker, so its arrays never travel. Only the handover does, and it goes through this
process. That cuts each week's graph off from those before: the scheduler forgets a week that is done, and a lost
worker costs the weeks that it held, not all from the first.
"""

import contextlib
import itertools
import secrets
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import distributed
import xarray as xr
from distributed import Client, Future

from clockarray.archive.folder.journal import Week, days_of_week
from clockarray.archive.weeks.c0 import c0_of_weeks, day_checksums
from clockarray.archive.weeks.filter import Handover, filter_week, handover_of
from clockarray.archive.weeks.read import WeekToForm, read_week_input
from clockarray.archive.weeks.standards import Standards
from clockarray.archive.weeks.task import Failure, TaskContext, unwrapped
from clockarray.archive.weeks.write import WeekToComplete, WeekToWrite, WrittenWeek, complete_week, write_week
from clockarray.archive.weeks.write_rinex import RinexToWrite

WEEKS_PER_THREAD = 3  # one being written, one being read, and one that waits for its turn to be stored
MOST_WEEKS = 96
LOOK_FOR_WORKERS = 2.0  # s


@dataclass
class _UnderWay:
    to_form: WeekToForm
    worker: str | None
    reading: "Future[Any] | None"
    handover: "Future[Any] | None" = None
    written: "Future[Any] | None" = None


class Dispatcher:
    def __init__(
        self,
        client: Client,
        context: TaskContext,
        c0: xr.DataArray | None,
        standards: Standards | None,
        rinex: Callable[[int], RinexToWrite],
    ) -> None:
        self.client, self.context, self.c0, self.standards = client, context, c0, standards
        self.rinex, self._is_first = rinex, True
        self._name, self._count = secrets.token_hex(4), itertools.count()

    def complete(self, weeks: Iterable[WeekToComplete]) -> Iterator[WrittenWeek]:
        """`complete_week` for each, in order."""
        running: deque[Future[Any]] = deque()
        for each in weeks:
            running.append(self._submit(complete_week, None, 0, each))
            if len(running) >= _window(self.client.nthreads()):
                yield unwrapped(running.popleft().result())
        while running:
            yield unwrapped(running.popleft().result())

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
                        reading.appendleft(self._read(WeekToForm(following, days_of_week(following).start, []), None))
                filtering.handover, filtering = None, None

            threads = self.client.nthreads() if waiting else {}
            while waiting and len(reading) + len(writing) < _window(threads):
                if (worker := _free_worker(threads, [*reading, filtering])) is None and (reading or filtering):
                    break
                reading.append(self._read(waiting.popleft(), worker))
            if reading and not filtering:
                writing.append(filtering := self._filter(reading.popleft(), handover, begun))

            oldest = writing[0].written if writing and writing[0] is not filtering else None
            if oldest and oldest.done():
                writing.popleft()
                yield unwrapped(oldest.result())
            elif awaited := [future for future in (oldest, filtering and filtering.handover) if future]:
                with contextlib.suppress(TimeoutError), self.client.as_current():
                    distributed.wait(awaited, LOOK_FOR_WORKERS, "FIRST_COMPLETED")

    def _read(self, to_form: WeekToForm, worker: str | None) -> _UnderWay:
        return _UnderWay(to_form, worker, self._submit(read_week_input, worker, 0, to_form))

    def _filter(self, week: _UnderWay, handover: Handover, begun: Week | None) -> _UnderWay:
        number = week.to_form.number
        (c0,) = c0_of_weeks(self.c0, range(number, number + 1), self.context.step)
        filtered = self._submit(filter_week, week.worker, 2, week.to_form, week.reading, handover, c0, self.standards)
        handed = self._submit(handover_of, week.worker, 3, filtered)
        begun = begun if begun and begun.number == number else None
        checksums = [] if self.c0 is None else day_checksums(c0)
        to_write, self._is_first = WeekToWrite(number, begun, checksums, self.rinex(number), self._is_first), False
        # Through `handed`, the long writing cannot start before the handover is on its way.
        written = self._submit(write_week, week.worker, 1, to_write, filtered, handed)
        return _UnderWay(week.to_form, week.worker, None, handed, written)

    def _submit(
        self, function: Callable[..., Any], worker: str | None, priority: int, *arguments: Any
    ) -> "Future[Any]":
        key = f"{function.__name__}-{self._name}{next(self._count):08x}"
        place = {"workers": [worker], "allow_other_workers": True} if worker else {}
        future: Future[Any] = self.client.submit(
            function, self.context, *arguments, key=key, priority=priority, **place
        )
        return future


def _window(threads: dict[str, int]) -> int:
    """How many weeks may be under way."""
    return min(WEEKS_PER_THREAD * max(sum(threads.values()), 1), MOST_WEEKS)


def _free_worker(threads: dict[str, int], unfiltered: list[_UnderWay | None]) -> str | None:
    """The worker with the most threads for which no week waits, if any has one."""
    taken = Counter(week.worker for week in unfiltered if week)
    worker = max(threads, key=lambda each: threads[each] - taken[each], default=None)
    return worker if worker and threads[worker] > taken[worker] else None
