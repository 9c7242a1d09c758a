"""What a user asks of `reprocess`, checked, and the part of it that an archive is bound to."""

import dataclasses
import json
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import xarray as xr

from clockarray.archive.folder.journal import Days, Journal
from clockarray.archive.weeks.standards import Standards
from clockarray.io.files.text import PathLike
from clockarray.io.finding import JOURNAL, Inputs, as_list, list_files
from clockarray.io.rinex.products import own_step
from clockarray.io.rinex.write_day import NAME_WIDTHS
from clockarray.model.errors import ClockarrayError
from clockarray.model.selection import DAY, SECOND, Date, Selection
from clockarray.timescale.arguments import c0_of, make_recipe
from clockarray.timescale.core.settings import Recipe, Start

LONGEST_INTERVAL = 3600 * SECOND


@dataclass(frozen=True)
class Arguments:
    inputs: list[str]
    folder: Path
    selection: Selection
    product: str | None
    recipe: Recipe
    c0: xr.DataArray | None
    standards: Standards | None
    start: Start | None  # as the user gave it
    fitted_day: int | None = None  # the archive's first day when the recipe's start was fitted
    skip_bad: bool = False
    rinex: bool = False
    rinex_version: str | None = None
    every_epoch: bool = True  # in RINEX
    report: bool = True
    start_over: bool = False
    replace: bool = False
    remove: tuple[Days, ...] = ()
    progress: bool = False
    workers: int | None = None
    scheduler: str | None = None

    @classmethod
    def of(
        cls,
        inputs: Inputs,
        folder: PathLike,
        selection: Selection,
        product: str | None,
        ensemble: dict[str, Any],
        metadata: Any,
        remove: Date | Iterable[Date] = None,
        **how: Any,
    ) -> "Arguments":
        """`ensemble` holds the arguments of that function, and `how` the fields that have defaults."""
        if selection.step is None:
            raise ClockarrayError("An archive has one grid for all its years, so give the interval, such as '30s'.")
        inputs, folder, step = as_list(inputs), Path(folder).expanduser().absolute(), selection.step
        if how.get("every_epoch", True):  # no interval was given
            step = _default_step(inputs, Journal(folder) if how.get("start_over") else Journal.read(folder), step)
            selection = dataclasses.replace(selection, step=step)
        if step > LONGEST_INTERVAL or DAY % step:
            raise ClockarrayError(
                "An archive is kept day by day, so its interval must divide a day and be at most an hour, not "
                f"{step / SECOND:g} s. For other intervals, use `clockarray run` (from Python, `ensemble`)."
            )
        workers = how.get("workers")
        if workers is not None and (not isinstance(workers, numbers.Integral) or workers < 1):
            raise ClockarrayError(f"`workers` must be a whole number of at least 1, not {workers!r}.")
        if (version := how.get("rinex_version")) is not None and not (how.get("rinex") and version in NAME_WIDTHS):
            raise ClockarrayError(f"`rinex_version` is {' or '.join(map(repr, NAME_WIDTHS))}, and needs rinex=True.")
        recipe = make_recipe(step / SECOND, **ensemble)
        c0 = c0_of(ensemble["steer_to"])
        standards = None if metadata is None else Standards.read(metadata)
        if (spans := _spans(remove)) and (how.get("start_over") or not (folder / JOURNAL).exists()):
            raise ClockarrayError(f"Days can be removed only from an archive that is in {folder} and stays there.")
        if not (spans or (inputs and folder.exists())):  # a mistyped input is to leave no folder behind
            list_files(inputs)
        return cls(
            inputs, folder, selection, product, recipe, c0, standards, ensemble.get("start"), remove=spans, **how
        )

    @property
    def step(self) -> int:
        """The interval in ns."""
        return cast(int, self.selection.step)

    def going_on_from(self, earlier: dict[str, Any]) -> "Arguments":
        """With the fitted start that the archive records. Raises `ClockarrayError` for any change of settings."""
        was, arguments = Recipe.from_json(json.dumps(earlier["ensemble"])), self
        if was.start == "fit" and self.start != "first-day" and self.recipe == self.recipe.starting_at(0.0, 0.0):
            recipe = self.recipe.starting_at(was.settings.start_offset_ns, was.settings.start_rate_ns_per_day)
            arguments = dataclasses.replace(
                self, recipe=dataclasses.replace(recipe, start="fit"), fitted_day=earlier["fitted_day"]
            )
        arguments._refuse_changes(earlier, was)
        return arguments

    def options(self, earlier: dict[str, Any]) -> dict[str, Any]:
        """As the journal has them."""
        return {
            "step": self.step,
            "ensemble": json.loads(self.recipe.to_json()),
            "clocks": sorted(set(self.selection.patterns)) if self.selection.patterns else None,
            "product": self.product.lower() if self.product else None if self.start_over else earlier.get("product"),
            "fitted_day": self.fitted_day,
            "metadata": self.standards.checksum if self.standards else None,
        }

    def _refuse_changes(self, earlier: dict[str, Any], was: Recipe) -> None:
        now = self.options(earlier)
        changes = self.recipe.changes_from(was)
        if earlier["clocks"] != now["clocks"]:
            changes.append(f"clocks was {earlier['clocks']!r} and is now {now['clocks']!r}")
        if earlier["product"] not in (None, now["product"]):
            changes.append(f"product was {earlier['product']!r} and is now {now['product']!r}")
        if (earlier["metadata"] is None) != (now["metadata"] is None):
            changes.append("metadata were given" if now["metadata"] is None else "no metadata were given")
        if changes:
            raise ClockarrayError(
                f"{self.folder} was made with other settings: {'; '.join(changes)}. Give the same ones, choose another "
                "folder, or make it anew with --start-over (from Python, start_over=True)."
            )


def _default_step(inputs: list[str], journal: Journal, step: int) -> int:
    """SP3 keeps its own interval where that is longer, and so does the archive that was made of it."""
    if journal.weeks or journal.held:
        return int(journal.options["step"]) if any(each.file.is_sp3 for each in journal.sources.values()) else step
    return own_step(list_files(inputs), step) if inputs else step


def _spans(remove: Date | Iterable[Date]) -> tuple[Days, ...]:
    """The days of each date, month, year, or pair of them as "FIRST/LAST"."""
    dates: Any = [remove] if isinstance(remove, str) or not isinstance(remove, Iterable) else remove
    spans = []
    for date in (date for date in dates if date is not None):
        ends = date.split("/") if isinstance(date, str) and date.count("/") == 1 else [date]
        selection = Selection.of(start=ends[0], end=ends[-1])
        if selection.start % DAY:
            raise ClockarrayError(f"Only whole days can be removed, so give a date without a time, not {date!r}.")
        spans.append(range(selection.start // DAY, selection.end // DAY + 1))
    return tuple(spans)
