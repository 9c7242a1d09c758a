"""What a run has done, in words for the user."""

from dataclasses import dataclass

import pandas as pd

from clockarray.archive.folder.journal import Journal, date_of
from clockarray.model.errors import FileFormatError
from clockarray.timescale.core.settings import Recipe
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
