"""What a run has done, and what to warn of in the archive as a whole, in words for the user."""

from dataclasses import dataclass

import pandas as pd

from clockarray.archive.folder.checkpoint import Checkpoint
from clockarray.archive.folder.journal import Journal, date_of
from clockarray.archive.weeks.c0 import uncovered_days
from clockarray.archive.weeks.read import PREDICTED, lies_ahead
from clockarray.model.errors import FileFormatError
from clockarray.model.selection import DAY, Selection
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import State
from clockarray.timescale.health import concerns
from clockarray.timescale.start import would_help


@dataclass(frozen=True)
class Outcome:
    journal: Journal
    recipe: Recipe
    days: list[int]  # those with data that this run formed
    health: pd.DataFrame | None  # of those days
    removed: list[int]
    passed_over: int  # files
    left_out: list[FileFormatError]

    def concerns(self) -> list[str]:
        return [] if self.health is None else concerns(self.health, self.recipe)

    def facts(self) -> dict[str, str]:
        weeks = self.journal.weeks.values()
        days = [day for week in weeks for day in week.days]
        missing = days[-1] - days[0] + 1 - len(days)
        passed_over = f"{self.passed_over} of the files, as removed or of a lesser product than the archive's"
        verdict = " ".join(f"{concern.partition('. ')[0].rstrip('.')}." for concern in self.concerns())
        facts = {
            "Removed": _in_words(self.removed) if self.removed else "",
            "Formed": _in_words(self.days)
            if self.days
            else "no day" + ": the archive was up to date" * (not self.removed),
            "Start": self._start() if self.days[:1] == days[:1] else "",
            "Passed over": passed_over * bool(self.passed_over),
            "Archive": _in_words(days) + f", {missing} more missing" * bool(missing),
            "Clocks": str(len(set().union(*(week.clocks for week in weeks)))),
            "Folder": str(self.journal.folder),
            "CAUTION": verdict,  # it has been warned of in full
        }
        return {name: text for name, text in facts.items() if text}

    def _start(self) -> str:
        settings = self.recipe.settings
        if self.recipe.start == "fit":
            return f"fitted: {settings.start_offset_ns:+.1f} ns and {settings.start_rate_ns_per_day:+.2f} ns/day"
        if self.health is not None and would_help(self.health, self.recipe):
            return "the scale leaves its target at a steady rate, which --start fit (with --start-over) would take off"
        return ""


def _in_words(days: list[int]) -> str:
    return f"{len(days)} days, {date_of(days[0])} to {date_of(days[-1])}" if days[1:] else f"1 day, {date_of(days[0])}"


LONG_BEFORE = 31  # days


def closing_notes(journal: Journal, recipe: Recipe, first_day: int, began: int | None) -> list[str]:
    """After a run that did the days from `first_day` on, in an archive that until then `began` on that day."""
    weeks, notes = list(journal.weeks.values()), []
    days = [day for week in weeks for day in week.days]
    if ahead := [day for day in days if lies_ahead(day * DAY - PREDICTED)]:
        notes.append(f"The archive holds days that are in the future. Take them out with {_removal(ahead)}.")
    if began and (before := [day for day in days if day < began]) and began - before[-1] > LONG_BEFORE:
        notes.append(
            f"The archive now begins with days that end {began - before[-1]} days before its others. If their files "
            f"are misdated, take them out with {_removal(before)}."
        )
    clocks = sorted(set().union(*(week.clocks for week in weeks)))
    if absent := [*recipe.absent_from(clocks), *Selection(patterns=journal.options["clocks"]).unmatched(clocks)]:
        notes.append(f"The archive has no clock named {', '.join(absent)}.")
    if days := [day for day in uncovered_days(weeks) if day >= first_day]:
        notes.append(
            f"The C0 series does not cover all of {date_of(days[0])} to {date_of(days[-1])}; there the steering holds "
            "its course. A run with a longer series does those days again."
        )
    checkpoint = Checkpoint.read(journal.folder / weeks[-1].checkpoint_path)
    if journal.options["metadata"] is not None and not checkpoint.labels.get("standard", {}).get("values"):
        notes.append("The metadata give the standard of none of the archive's clocks.")
    state = State.from_text(checkpoint.state)
    if weeks[-1].next_day > weeks[0].first // DAY and not (state.started or state.scale.outage_days):
        notes.append(
            "No clock has five adjacent epochs within a day, so there is no scale. If the clocks are sampled more "
            "sparsely than the grid, start over with that interval."
        )
    return notes


def _removal(days: list[int]) -> str:
    return "--remove " + "/".join(dict.fromkeys([date_of(days[0]), date_of(days[-1])]))
