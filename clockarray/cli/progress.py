"""Telling the user what a long command is doing."""

import contextlib
from collections.abc import Iterator

from numba.core import event
from rich.console import Console


class _CompileNotice(event.Listener):
    """Numba sends this event only when it really compiles, not when it finds a kernel in its cache."""

    def __init__(self) -> None:
        self.given = False

    def on_start(self, _event: object) -> None:
        if not self.given:
            self.given = True
            notice = "Compiling kernels, which may take a minute. Later runs find them in a cache."
            Console(stderr=True, soft_wrap=True, highlight=False).print(notice, style="dim")

    def on_end(self, _event: object) -> None:
        pass


@contextlib.contextmanager
def compile_notice(quiet: bool) -> Iterator[None]:
    """Say so, once, if the work in the block has to wait for the compiler."""
    with contextlib.nullcontext() if quiet else event.install_listener("numba:compile", _CompileNotice()):
        yield


@contextlib.contextmanager
def working(text: str, quiet: bool) -> Iterator[None]:
    """Show a spinner on a terminal while the block runs."""
    console = Console(stderr=True)
    with console.status(text) if console.is_terminal and not quiet else contextlib.nullcontext():
        yield
