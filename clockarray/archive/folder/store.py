"""Changing an archive folder: its lock, and the order of writes that makes every moment a safe one to be killed at."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import filelock

from clockarray.archive.folder.journal import HELD_FOLDER, Journal, Key, Source, Week, date_of, files_by_day
from clockarray.io.files.atomic import PARTIAL_SUFFIX
from clockarray.io.finding import JOURNAL
from clockarray.model.errors import ClockarrayError
from clockarray.model.selection import DAY

LOCK, STAGING, REPORT = ".clockarray-lock", ".clockarray-staging", "report.html"
YEARLY = ("jumps", "stability")


def year_of(day: int) -> int:
    return int(date_of(day)[:4])


def yearly_path(product: str, year: int) -> str:
    return f"{product}/{year}.nc"


@contextlib.contextmanager
def locked_store(folder: Path) -> Iterator["Store"]:
    """The system holds the lock for this process, and so frees it however the process ends."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / LOCK)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise ClockarrayError(f"Another run is working on {folder}. Try again when it has ended.") from None
    try:
        store = Store(Journal.read(folder))
        store.clear_staging()
        store.staging.mkdir(parents=True)
        try:
            yield store
        finally:
            store.clear_staging()
    finally:
        lock.release()


class Store:
    """A file is first claimed in the journal, then moved into place, and only then counted as done."""

    def __init__(self, journal: Journal) -> None:
        self.journal, self.folder = journal, journal.folder
        # A killed run's tasks may go on writing on a cluster, so each run has a staging folder of its own.
        self.staging = self.folder / STAGING / secrets.token_hex(4)
        self._is_saved = False

    def clear_staging(self) -> None:
        shutil.rmtree(self.folder / STAGING, ignore_errors=True)
        for path in self.folder.glob(f".{JOURNAL}.*{PARTIAL_SUFFIX}"):
            path.unlink()

    def reload(self) -> None:
        """After an interrupt, which may have come between a line of the journal and its effect in memory."""
        vars(self.journal).update(vars(Journal.read(self.folder)))
        self._is_saved = False

    def holds(self, path: str) -> bool:
        return path in self.journal.own and (self.folder / path).exists()

    def refuse_foreign(self, paths: Iterable[str]) -> None:
        for path in paths:
            if path not in self.journal.own and os.path.lexists(self.folder / path):
                raise ClockarrayError(
                    f"{self.folder / path} is in the way, and `reprocess` did not write it. Move it, or choose "
                    "another folder."
                )

    def hold(self, weeks: list[Week], rinex: list[str]) -> None:
        """Give a second name to the files of the days to do again, under which they last until that is done."""
        names = {week.clock_path: week.held_path for week in weeks if week.number not in self.journal.held}
        names |= {path: held for path in rinex if not self.holds(held := f"{HELD_FOLDER}/{Path(path).name}")}
        for path, held in names.items():
            (self.staging / held).parent.mkdir(exist_ok=True)
            try:
                (self.staging / held).hardlink_to(self.folder / path)
            except OSError:  # not every file system has links
                shutil.copyfile(self.folder / path, self.staging / held)
        if names:
            self.place(list(names.values()))

    def change_journal(self, **fields: Any) -> None:
        """Give these fields new values, and delete the files that are then no part of the archive."""
        vars(self.journal).update(fields)
        self._save()
        self.sweep()

    def commit(self, paths: list[str], week: Week | None, sources: list[Source], replaced: list[Key]) -> None:
        """Count a week as done, from these `sources`, to which the `replaced` ones give way."""
        held = dict(self.journal.held)
        self.place(paths, week=week, sources=sources, replaced=replaced)
        for number in held.keys() - self.journal.held.keys():  # at once, or the archive would need twice its room
            self.discard([held[number].held_path])

    def discard(self, paths: Iterable[str]) -> None:
        for path in filter(self.holds, paths):
            (self.folder / path).unlink()

    def place(self, paths: list[str], **entry: Any) -> None:
        """Move files from the staging folder, and then add the entry to the journal."""
        self.refuse_foreign(paths)
        if not self._is_saved:  # the last line may be a killed run's unfinished one
            self._save()
        if new := sorted(set(paths) - self.journal.own):
            self.journal.append(own=new)
        for path in paths:
            (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
            (self.staging / path).replace(self.folder / path)
        for parent in {(self.folder / path).parent for path in paths}:
            _sync(parent)
        if entry:
            self.journal.append(**entry)

    def sweep(self) -> None:
        """Delete those of the archive's own files that are no part of it any more."""
        if stale := self.journal.own - set(self._current_paths()):
            for path in stale:
                (self.folder / path).unlink(missing_ok=True)
            for parent in {(self.folder / path).parent for path in stale} - {self.folder}:
                with contextlib.suppress(OSError):  # unless it is empty
                    parent.rmdir()
            self.journal.own -= stale
            self._save()

    def _current_paths(self) -> Iterator[str]:
        journal = self.journal
        rinex, held = files_by_day(journal.own), files_by_day(journal.own, HELD_FOLDER)
        for week in journal.weeks.values():
            yield from (week.clock_path, week.checkpoint_path)
            yield from (path for day in week.days for path in rinex.get(day, ()) if self.holds(path))
        for week in journal.held.values():
            yield from (week.held_path, *(path for day in week.days for path in held.get(day, ())))
        if first := next(iter(journal.weeks.values()), None):
            years = range(year_of(first.first // DAY), year_of(journal.products_until - 1) + 1)
            yield from (REPORT, *(yearly_path(product, year) for product in YEARLY for year in years))

    def _save(self) -> None:
        self.journal.save()
        self._is_saved = True


def _sync(folder: Path) -> None:
    """So that a power cut cannot keep the journal's line and lose the renaming. Not every system can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
