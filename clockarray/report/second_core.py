"""Doing two things at once, in a forked copy of this process, where that is safe.

Drawing holds the GIL, so a thread gains nothing, and a new interpreter would spend its time on imports. A fork starts
at once, with all data at hand. But a lock that another thread holds stays locked in the copy for ever, so a process
with busy threads, such as a notebook's, does one thing after the other. So does every system but Linux.
"""

import contextlib
import gc
import io
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NoReturn, TypeVar

_Here = TypeVar("_Here")
_There = TypeVar("_There")


def both(here: Callable[[], _Here], there: Callable[[], _There]) -> tuple[_Here, _There]:
    """The results of both. `there` must only compute from memory, without Dask, and return something that pickles.

    If it fails in the copy, for whatever reason, it is done again here, where its error can be raised.
    """
    with _started(there) as answer:
        first, sent = here(), answer.read()
    try:
        second, caught = pickle.loads(sent)
    except (EOFError, pickle.UnpicklingError):
        return first, there()
    for warning in caught:
        warnings.warn(warning, stacklevel=2)
    return first, second


@contextlib.contextmanager
def _started(work: Callable[[], object]) -> Iterator[BinaryIO]:
    """A stream with the copy's answer, which is empty if there is no copy. The copy does not outlive the block."""
    harmless = sum(map(_is_harmless, threading.enumerate()))
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2 or threading.active_count() > 1 + harmless:
        yield io.BytesIO()
        return
    answer: BinaryIO = io.BytesIO()
    reading, writing = os.pipe()
    with contextlib.ExitStack() as stack:
        from_child = stack.enter_context(os.fdopen(reading, "rb"))
        if gc.isenabled():  # a collection would touch every page of memory that the two share
            gc.disable()
            stack.callback(gc.enable)
        with os.fdopen(writing, "wb") as pipe, contextlib.suppress(OSError):  # as when processes are rationed
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # of threads, which are counted here
                child = os.fork()
            if not child:
                from_child.close()
                _serve(work, pipe)
            stack.callback(_end, child)
            if _native_threads() <= 1 + harmless:
                answer = from_child
            else:
                os.kill(child, signal.SIGKILL)
        yield answer


def _is_harmless(thread: threading.Thread) -> bool:
    """A spinner locks only the terminal, and a pool's worker that waits for work nothing. The copy uses neither."""
    frame = sys._current_frames().get(thread.ident or 0)
    waits = frame and (frame.f_globals.get("__name__"), frame.f_code.co_name) == (
        "concurrent.futures.thread",
        "_worker",
    )
    return bool(waits) or type(thread).__module__.startswith("rich.")


def _native_threads() -> int:
    """Counted after the fork, by when libraries that are ready for one have ended their threads. OpenMP is not."""
    names = ((task / "comm").read_text() for task in Path("/proc/self/task").iterdir())
    return sum(not name.startswith("jemalloc") for name in names)  # Arrow's allocator, which is ready in its own way


def _serve(work: Callable[[], object], pipe: BinaryIO) -> NoReturn:
    try:
        sys.stdout = sys.stderr = io.StringIO()
        with warnings.catch_warnings(record=True) as caught:
            result = work()
        pipe.write(pickle.dumps((result, [each.message for each in caught])))
        pipe.close()
    finally:
        os._exit(0)  # without the handlers and buffers that belong to the original


def _end(child: int) -> None:
    with contextlib.suppress(OSError):
        if not os.waitpid(child, os.WNOHANG)[0]:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
