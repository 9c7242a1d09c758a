"""The first run after installing: saying that it compiles, and doing so on two cores."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator

from numba.core import event
from rich.console import Console

from clockarray.timescale.core import warm_up


class _Notice(event.Listener):
    """Numba sends this event only when it really compiles, not when it finds a kernel in its cache."""

    def __init__(self) -> None:
        self.given = False

    def on_start(self, _event: object) -> None:
        if not self.given:
            self.given = True
            notice = "Compiling, which takes some seconds. Later runs find the result in a cache."
            Console(stderr=True, soft_wrap=True, highlight=False).print(notice, style="dim")

    def on_end(self, _event: object) -> None:
        pass


@contextlib.contextmanager
def compile_notice(quiet: bool) -> Iterator[None]:
    """Say so, once, if the work in the block has to wait for the compiler."""
    with contextlib.nullcontext() if quiet else event.install_listener("numba:compile", _Notice()):
        yield


@contextlib.contextmanager
def compiling_ahead(report: bool) -> Iterator[Callable[[], None]]:
    """Have other processes compile the ensemble's filter and the `report`'s kernels while the block reads the input.

    Gives a function that waits for the filter. Whatever those processes fail to cache is simply compiled here.
    """
    if (os.cpu_count() or 1) < 2 or not warm_up.filter_awaits_caching():
        yield lambda: None
        return
    with (
        _running(warm_up.__name__) as process,
        _running("clockarray.stability.warm_up") if report else contextlib.nullcontext(),
    ):

        def wait() -> None:
            warm_up.compile_the_rest()
            process.wait()

        yield wait


@contextlib.contextmanager
def _running(module: str) -> Iterator["subprocess.Popen[bytes]"]:
    command = [sys.executable, "-P", "-m", module]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()
