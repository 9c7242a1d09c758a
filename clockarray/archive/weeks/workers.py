"""Who does the weeks' tasks: threads of this process, or the processes of a Dask cluster.

Threads start at once, and share their imports and compiled kernels. Most of a task runs without the GIL, but the rest
keeps more than a few threads from helping. Processes have no such limit, but take seconds to start.
"""

import concurrent.futures
import contextlib
import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol

from clockarray.model.errors import ClockarrayError

FEWEST_PROCESSES, MOST_THREADS = 4, 8
WEEKS_WORTH_A_CLUSTER = 52
MEMORY_PER_WORKER = 750 << 20
# Each time a kernel ends, its thread waits this long for the GIL, in s. Python's default is ten times as long.
SWITCH_INTERVAL = 0.0005


class Workers(Protocol):
    share_kernels: bool  # so that what one has compiled, no other compiles at the same time

    def places(self) -> dict[str, int]:
        """For each worker, by its name: how many weeks it can be given to read."""

    def submit(self, function: Callable[..., Any], arguments: tuple[Any, ...], worker: str | None, rank: int) -> Any:
        """A future of the call, made when the futures among its arguments are done. A higher `rank` goes first."""

    def wait(self, futures: list[Any]) -> None:
        """Until one is done, or for a short while."""


@contextlib.contextmanager
def workers_for(weeks: int, scheduler: str | None, count: int | None) -> Iterator[Workers]:
    """The cluster that the user names or has, or else up to `count` workers that end with the block."""
    client = _current_client() if scheduler is None and count is None else None
    if scheduler is None and client is None:
        count = 1 if weeks <= 1 else min(count or _affordable(), weeks)
        if count < FEWEST_PROCESSES or weeks < WEEKS_WORTH_A_CLUSTER:
            with contextlib.closing(Threads(min(count, MOST_THREADS))) as threads:
                yield threads
            return
    from clockarray.archive.weeks.cluster import cluster_workers

    with cluster_workers(scheduler or client or count) as workers:
        yield workers


def refuse_unguarded_script() -> None:
    """A new worker process imports the user's script. Without the usual guard, that calls `reprocess` again."""
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        raise ClockarrayError('In a script, call `reprocess` under `if __name__ == "__main__":`.')


def _current_client() -> Any:
    try:
        return sys.modules["distributed"].get_client()  # whoever has a client has imported it
    except (KeyError, ValueError):
        return None


def _affordable() -> int:
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT  # both mind a container's limits

    return int(max(min(CPU_COUNT, MEMORY_LIMIT // MEMORY_PER_WORKER), 1))


class _Call(NamedTuple):
    rank: int
    future: Future[Any]
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    @property
    def is_ready(self) -> bool:
        return all(each.done() for each in self.arguments if isinstance(each, Future))

    def make(self) -> None:
        try:
            arguments = (each.result() if isinstance(each, Future) else each for each in self.arguments)
            self.future.set_result(self.function(*arguments))
        except BaseException as error:
            self.future.set_exception(error)


class OwnThread(threading.Thread):
    """A worker in the process that the user has called."""


class Threads:
    """Unlike a `ThreadPoolExecutor`, it minds ranks, and no thread is taken up by a call that waits for another."""

    share_kernels = True

    def __init__(self, count: int) -> None:
        self._calls: dict[Future[Any], _Call] = {}
        self._change, self._is_closed = threading.Condition(), False
        self._usual_switch_interval = sys.getswitchinterval()
        sys.setswitchinterval(SWITCH_INTERVAL)
        self._threads = [OwnThread(target=self._work, daemon=True) for _ in range(count)]
        for thread in self._threads:
            thread.start()

    def places(self) -> dict[str, int]:
        return {"this process": len(self._threads) + 1}  # one more, so that none idles while a week is filtered

    def submit(self, function: Callable[..., Any], arguments: tuple[Any, ...], worker: str | None, rank: int) -> Any:
        future: Future[Any] = Future()
        with self._change:
            self._calls[future] = _Call(rank, future, function, arguments)
            self._change.notify_all()
        return future

    def wait(self, futures: list[Any]) -> None:
        concurrent.futures.wait(futures, 1.0, concurrent.futures.FIRST_COMPLETED)

    def close(self) -> None:
        """Drop the calls that have not begun, and wait for the others."""
        with self._change:
            self._is_closed = True
            self._change.notify_all()
        for thread in self._threads:
            thread.join()
        sys.setswitchinterval(self._usual_switch_interval)

    def _work(self) -> None:
        while call := self._next_call():
            call.make()
            del call  # with a week's arrays

    def _next_call(self) -> _Call | None:
        with self._change:
            self._change.notify_all()  # the call that this thread has ended may be what others wait for
            self._change.wait_for(lambda: self._is_closed or any(call.is_ready for call in self._calls.values()))
            if self._is_closed:
                return None
            ready = (call for call in self._calls.values() if call.is_ready)
            return self._calls.pop(max(ready, key=lambda call: call.rank).future)
