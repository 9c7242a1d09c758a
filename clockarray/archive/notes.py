"""What to warn of in an archive as a whole. No single week can tell, since a clock may come years later."""

from clockarray.archive.utc import uncovered_days
from clockarray.io.archive.checkpoint import Checkpoint
from clockarray.io.archive.journal import Journal, date_of
from clockarray.io.selection import Selection
from clockarray.timescale.settings import Recipe
from clockarray.timescale.state import State


def closing_notes(journal: Journal, recipe: Recipe, first_day: int) -> list[str]:
    """After a run that did the days from `first_day` on."""
    weeks, notes = list(journal.weeks.values()), []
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
    if weeks[-1].next_day > weeks[0].days[0] and not State.from_text(checkpoint.state).started:
        notes.append(
            "No clock has five adjacent epochs within a day, so there is no scale. If the clocks are sampled more "
            "sparsely than the grid, start over with that interval."
        )
    return notes
