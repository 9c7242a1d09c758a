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
def compiling_ahead() -> Iterator[Callable[[], None]]:
    """Have another process compile the ensemble's filter while the block reads the input. Gives a function to wait.

    If that process fails, the filter is simply compiled here.
    """
    if (os.cpu_count() or 1) < 2 or not warm_up.filter_awaits_caching():
        yield lambda: None
        return
    command = [sys.executable, "-P", "-m", warm_up.__name__]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:

        def wait() -> None:
            warm_up.compile_the_rest()
            process.wait()

        try:
            yield wait
        finally:
            process.kill()
