"""What to warn of in an archive as a whole. No single week can tell, since a clock may come years later."""

from clockarray.archive.folder.checkpoint import Checkpoint
from clockarray.archive.folder.journal import Journal, date_of
from clockarray.archive.planning.c0 import uncovered_days
from clockarray.archive.weeks.read import PREDICTED, lies_ahead
from clockarray.model.selection import DAY, Selection
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import State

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
