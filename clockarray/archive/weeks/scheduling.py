"""The weeks on their way through a cluster: read, filter, write.

A week's three tasks stay on one worker, so its arrays never travel. Only the carry does, and it goes through this
process. That cuts each week's graph off from those before: the scheduler forgets a week that is done, and a lost
worker costs the weeks that it held, not the chain from its start.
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
from clockarray.archive.planning.c0 import c0_of_weeks, day_checksums
from clockarray.archive.planning.standards import Standards
from clockarray.archive.weeks.filter import Carry, carry_of, filter_week
from clockarray.archive.weeks.read import Order, read_files
from clockarray.archive.weeks.task import Failure, Job, unwrapped
from clockarray.archive.weeks.write import Lacking, NewWeek, Written, derive_from_stored, write_week
from clockarray.archive.weeks.write_rinex import RinexOrder

WEEKS_PER_THREAD = 3  # one being written, one being read, and one that waits for its turn to be stored
MOST_WEEKS = 96
LOOK_FOR_WORKERS = 2.0  # s


@dataclass
class _Week:
    order: Order
    worker: str | None
    reading: "Future[Any] | None"
    carry: "Future[Any] | None" = None
    written: "Future[Any] | None" = None


class Pipeline:
    def __init__(
        self,
        client: Client,
        job: Job,
        c0: xr.DataArray | None,
        standards: Standards | None,
        rinex: Callable[[int], RinexOrder],
    ) -> None:
        self.client, self.job, self.c0, self.standards = client, job, c0, standards
        self.rinex, self._is_first = rinex, True
        self._name, self._count = secrets.token_hex(4), itertools.count()

    def derive(self, weeks: Iterable[Lacking]) -> Iterator[Written]:
        """`derive_from_stored` for each, in order."""
        running: deque[Future[Any]] = deque()
        for each in weeks:
            running.append(self._submit(derive_from_stored, None, 0, each))
            if len(running) >= _window(self.client.nthreads()):
                yield unwrapped(running.popleft().result())
        while running:
            yield unwrapped(running.popleft().result())

    def run(self, orders: Iterable[Order], carry: Carry, begun: Week | None) -> Iterator[Written]:
        """Each week's outcome, in order. `begun` is the archive's last week."""
        waiting = deque(orders)
        reading: deque[_Week] = deque()
        writing: deque[_Week] = deque()
        filtering: _Week | None = None
        while waiting or reading or writing:
            if filtering and filtering.carry and filtering.carry.done():
                handed = filtering.carry.result()
                if isinstance(handed, Failure) or handed.is_last:  # the week's outcome says why
                    waiting.clear()
                    reading.clear()
                else:
                    carry, following = handed, filtering.order.week + 1
                    upcoming = reading[0].order if reading else waiting[0] if waiting else None
                    if carry.grids and not (upcoming and upcoming.week == following):
                        reading.appendleft(self._read(Order(following, days_of_week(following).start, []), None))
                filtering.carry, filtering = None, None

            threads = self.client.nthreads() if waiting else {}
            while waiting and len(reading) + len(writing) < _window(threads):
                if (worker := _free_worker(threads, [*reading, filtering])) is None and (reading or filtering):
                    break
                reading.append(self._read(waiting.popleft(), worker))
            if reading and not filtering:
                writing.append(filtering := self._filter(reading.popleft(), carry, begun))

            oldest = writing[0].written if writing and writing[0] is not filtering else None
            if oldest and oldest.done():
                writing.popleft()
                yield unwrapped(oldest.result())
            elif awaited := [future for future in (oldest, filtering and filtering.carry) if future]:
                with contextlib.suppress(TimeoutError), self.client.as_current():
                    distributed.wait(awaited, LOOK_FOR_WORKERS, "FIRST_COMPLETED")

    def _read(self, order: Order, worker: str | None) -> _Week:
        return _Week(order, worker, self._submit(read_files, worker, 0, order))

    def _filter(self, week: _Week, carry: Carry, begun: Week | None) -> _Week:
        number = week.order.week
        (c0,) = c0_of_weeks(self.c0, range(number, number + 1), self.job.step)
        link = self._submit(filter_week, week.worker, 2, week.order, week.reading, carry, c0, self.standards)
        handed = self._submit(carry_of, week.worker, 3, link)
        begun = begun if begun and begun.number == number else None
        checksums = [] if self.c0 is None else day_checksums(c0)
        order, self._is_first = NewWeek(number, begun, checksums, self.rinex(number), self._is_first), False
        # Through `handed`, the long writing cannot start before the carry is on its way.
        written = self._submit(write_week, week.worker, 1, order, link, handed)
        return _Week(week.order, week.worker, None, handed, written)

    def _submit(
        self, function: Callable[..., Any], worker: str | None, priority: int, *arguments: Any
    ) -> "Future[Any]":
        key = f"{function.__name__}-{self._name}{next(self._count):08x}"
        place = {"workers": [worker], "allow_other_workers": True} if worker else {}
        future: Future[Any] = self.client.submit(function, self.job, *arguments, key=key, priority=priority, **place)
        return future


def _window(threads: dict[str, int]) -> int:
    """How many weeks may be under way."""
    return min(WEEKS_PER_THREAD * max(sum(threads.values()), 1), MOST_WEEKS)


def _free_worker(threads: dict[str, int], unfiltered: list[_Week | None]) -> str | None:
    """The worker with the most threads for which no week waits, if any has one."""
    taken = Counter(week.worker for week in unfiltered if week)
    worker = max(threads, key=lambda each: threads[each] - taken[each], default=None)
    return worker if worker and threads[worker] > taken[worker] else None
