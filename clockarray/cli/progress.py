"""Telling the user what a long command is doing."""

import contextlib
from collections.abc import Iterator

from rich.console import Console


@contextlib.contextmanager
def working(text: str, quiet: bool) -> Iterator[None]:
    """Show a spinner on a terminal while the block runs."""
    console = Console(stderr=True)
    with console.status(text) if console.is_terminal and not quiet else contextlib.nullcontext():
        yield
