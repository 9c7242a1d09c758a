"""The workers of a Dask cluster: the user's, or one started for the run."""

import contextlib
import itertools
import logging
import os
import secrets
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from multiprocessing import resource_tracker
from typing import Any

import dask
import distributed
from distributed import Client, KilledWorker, LocalCluster
from distributed.comm.core import CommClosedError

from clockarray.model.errors import ClockarrayError

LOOPBACK = "127.0.0.1"
LOOK_FOR_WORKERS = 2.0  # s
IDLE_LOOKS = 15

_SETTINGS = {
    # The samplers take turns with the work for the GIL, and no dashboard shows what they find.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "5 minutes",  # compiling blocks a worker for seconds
    # Dask's default has malloc return each freed array to the system, and fault the next one in page by page.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 256 << 20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 << 20,
}


class ClusterWorkers:
    share_kernels = False

    def __init__(self, client: Client) -> None:
        self.client, self._name, self._count = client, secrets.token_hex(4), itertools.count()
        self._idle_looks = 0

    def places(self) -> dict[str, int]:
        return dict(self.client.nthreads())

    def submit(self, function: Callable[..., Any], arguments: tuple[Any, ...], worker: str | None, rank: int) -> Any:
        key = f"{function.__name__}-{self._name}{next(self._count):08x}"
        place = {"workers": [worker], "allow_other_workers": True} if worker else {}
        return self.client.submit(function, *arguments, key=key, priority=rank, **place)

    def wait(self, futures: list[Any]) -> None:
        with contextlib.suppress(TimeoutError), self.client.as_current():
            distributed.wait(futures, LOOK_FOR_WORKERS, "FIRST_COMPLETED")
            self._idle_looks = 0
            return
        # A task that was meant for a worker when the last one died is never given to one that joins later.
        busy = self.client.processing()
        self._idle_looks = self._idle_looks + 1 if busy and not any(busy.values()) else 0
        if self._idle_looks >= IDLE_LOOKS:
            raise ClockarrayError(
                "All workers were lost at once, and the new ones cannot take over their tasks. The days done so far "
                "are kept: run again to go on."
            )


@contextlib.contextmanager
def cluster_workers(cluster: Any) -> Iterator[ClusterWorkers]:
    """Of a `Client`, of a scheduler's address, or so many new processes."""
    with contextlib.ExitStack() as stack:
        if not isinstance(cluster, Client):
            cluster = stack.enter_context(_connected(cluster) if isinstance(cluster, str) else _local(cluster))
        try:
            yield ClusterWorkers(cluster)
        except KilledWorker as error:
            raise ClockarrayError(
                f"Workers died {error.allowed_failures + 1} times over one week's task, perhaps for lack of memory. "
                "The days before it are kept: run again with fewer workers, or more memory for each."
            ) from error
        except (CancelledError, CommClosedError) as error:
            raise ClockarrayError(
                "The connection to the scheduler was lost. The days done so far are kept: run again to go on."
            ) from error


def _connected(address: str) -> Client:
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClockarrayError(
            f"No Dask scheduler answers at {address} ({error}). Its address looks like tcp://HOST:8786."
        ) from error


@contextlib.contextmanager
def _local(workers: int) -> Iterator[Client]:
    """Processes of one thread each, since the NetCDF library lets only one thread write at a time."""
    environment = dict(os.environ)
    with contextlib.ExitStack() as stack:
        stack.callback(_restore, environment)
        stack.enter_context(dask.config.set(_SETTINGS))
        with _interrupts_held():
            cluster = stack.enter_context(_started(workers))
        yield stack.enter_context(Client(cluster, set_as_default=False))


def _started(workers: int) -> LocalCluster:
    try:
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0", "dashboard": False},
            worker_dashboard_address=None,
            memory_limit=0,
            preload=["clockarray.archive.weeks.write"],  # all import at once, though one has the first week alone
            silence_logs=logging.CRITICAL,
        )
    except RuntimeError as error:
        raise ClockarrayError(
            f'The workers did not start ({error}). In a script, call `reprocess` under `if __name__ == "__main__":`.'
        ) from error


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit the mask, so Ctrl-C reaches only this process, which then stops them without tracebacks."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _restore(environment: dict[str, str]) -> None:
    """Dask sets the workers' variables in this process too."""
    for name in dask.config.get("distributed.nanny.pre-spawn-environ").keys() | {
        key.rpartition(".")[2] for key in _SETTINGS if "environ" in key
    }:
        if name in environment:
            os.environ[name] = environment[name]
        else:
            os.environ.pop(name, None)
