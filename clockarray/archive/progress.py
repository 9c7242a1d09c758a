"""How far a run has come: a bar on a terminal, and plain lines anywhere else."""

import contextlib
import datetime
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

SECONDS_BETWEEN_LINES = 10.0

Advance = Callable[[int, str], None]  # takes the number of days just done, and the date reached


class _Pace:
    """Measured from the first result on, which has waited for the workers to start."""

    def __init__(self, total: int) -> None:
        self.total, self.done = total, 0
        self.marks = [(time.monotonic(), 0)]

    def text(self, days: int, date: str) -> str:
        self.done = min(self.done + days, self.total)
        now = time.monotonic()
        self.marks += [(now, self.done)] * (len(self.marks) < 2)
        since, before = self.marks[1] if now - self.marks[1][0] > 2 else self.marks[0]
        rate = (self.done - before) / max(now - since, 1e-3)
        left = datetime.timedelta(seconds=round((self.total - self.done) / rate)) if rate else "?"
        return f"{self.done}/{self.total} days, at {date}, {rate:.1f} days/s, {left} left"


@contextlib.contextmanager
def shown_progress(action: str, total: int, shown: bool) -> Iterator[Advance]:
    console, pace = Console(stderr=True, soft_wrap=True, highlight=False, markup=False), _Pace(total)
    opening = f"{total} day{'s' * (total != 1)} to do"
    if not shown:
        yield lambda days, date: None
    elif console.is_terminal:
        columns = (action, BarColumn(bar_width=20), TextColumn("{task.description}"))
        with Progress(*columns, console=console, transient=True) as bar:
            task = bar.add_task(opening, total=total)
            yield lambda days, date: bar.update(task, advance=days, description=pace.text(days, date))
    else:
        due = 0.0

        def log(text: str) -> None:
            console.print(f"{datetime.datetime.now().astimezone():%Y-%m-%d %H:%M:%S} {action}: {text}")

        def advance(days: int, date: str) -> None:
            nonlocal due
            text = pace.text(days, date)
            if time.monotonic() >= due or (days and pace.done == total):
                due = time.monotonic() + SECONDS_BETWEEN_LINES
                log(text)

        log(opening)
        yield advance
