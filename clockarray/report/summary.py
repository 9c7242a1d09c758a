"""What a result of `ensemble` comes to, for the terminal and the report alike."""

from dataclasses import dataclass

import dask.base
import numpy as np
import pandas as pd
import xarray as xr

from clockarray.model import schema
from clockarray.model.flags import Flag
from clockarray.model.reference import followed_reference
from clockarray.model.segments import restarts, segment_of
from clockarray.model.units import DAY, MJD_ZERO
from clockarray.report import wording
from clockarray.timescale.conversion import target_name
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.health import by_day, concerns, health_series
from clockarray.timescale.start import would_help

_HEAVIEST = 7


@dataclass(frozen=True)
class Summary:
    recipe: Recipe
    time_system: str
    daily_solutions: bool
    """Whether the clocks may jump at midnight, as those of GNSS products do."""
    followed: str
    """What `gps_time` holds: GPS time, or the input's reference where the input does not give that."""
    clocks: pd.DataFrame
    """By clock, heaviest first: kind, mean weight, and counts of values, outliers, steps and noisy epochs."""
    epochs: xr.Dataset
    """The result's series on `epoch` alone, in memory, and `present`, the count of clocks with a value."""
    daily: pd.DataFrame
    """As from `daily_health`."""

    @property
    def concerns(self) -> list[str]:
        """The reasons not to trust the scale; none if it is healthy."""
        found = concerns(self.daily, self.recipe)
        formed = self.epochs.isel(epoch=self.epochs["scale"].notnull().values)
        begun = formed.indexes["epoch"][restarts(segment_of(formed, None))].floor("D")  # type: ignore[attr-defined]
        # No flag tells of these: separate runs were joined, or the flagged epoch has been left out.
        if len(seams := begun.difference(self.daily.index[self.daily["restarted"].astype(bool)])):
            dates = wording.listed([f"{day:%Y-%m-%d}" for day in seams])
            found.append(
                f"This is not one unbroken scale: a new segment begins on {dates}. No statistic reaches across."
            )
        return found

    @property
    def interval(self) -> float:
        """That of the epochs, which is longer than the recipe's in a result that has been thinned."""
        steps = np.diff(self.epochs["epoch"].values) / np.timedelta64(1, "s")
        return float(steps.min()) if steps.size else self.recipe.interval

    @property
    def has_kinds(self) -> bool:
        """Whether it says anything to call the clocks stations and satellites."""
        return self.daily_solutions or bool((self.clocks["kind"] == "satellite").any())

    @property
    def has_stations(self) -> bool:
        return self.has_kinds and bool((self.clocks["kind"] != "satellite").any())

    def when(self, epoch: np.datetime64) -> str:
        """With the time of day, unless the epochs are whole days."""
        text = wording.minute(epoch)
        return text.removesuffix(" 00:00") if self.interval % DAY == 0 else text

    @property
    def target(self) -> str:
        """What the scale is steered to; `followed` if to nothing."""
        return wording.listed(self.recipe.target_clocks) or target_name(self.recipe, self.followed)

    def facts(self) -> dict[str, str]:
        clocks = self.clocks
        heaviest = clocks["weight"][clocks["weight"] > 0].head(_HEAVIEST)
        facts = {
            "Span": self.span(),
            "Clocks": self.census(),
            "Heaviest": ", ".join(f"{name} {100 * weight:.1f} %" for name, weight in heaviest.items()) or "none",
            "Outliers": f"{clocks['outliers'].sum():,} of {wording.counted(clocks['values'].sum(), 'value')}",
            "Frequency steps": _in_clocks(clocks["steps"]),
            f"Scale - {self.followed}": offset_in_words(-self.epochs["gps_time"]),
        }
        if self.target != self.followed:
            facts[f"Scale - {self.target}"] = offset_in_words(self.epochs["target_offset"])
        # The ensemble has warned in full.
        verdict = " ".join(f"{concern.partition('. ')[0].rstrip('.')}." for concern in self.concerns)
        return facts | {label: text for label, text in (("Start", self.start()), ("CAUTION", verdict)) if text}

    def start(self) -> str:
        """The fitted start, or that a fit would help. Empty if there is nothing to say."""
        if self.recipe.start == "fit":
            offset, rate = self.recipe.settings.start_offset_ns, self.recipe.settings.start_rate_ns_per_day
            return f"Fitted: the scale began at {offset:+z.1f} ns and {rate:+z.2f} ns/day from {self.target}."
        if self._is_mostly_its_start() and would_help(self.daily, self.recipe):
            return f'The scale runs off from {self.target} at a steady rate, which --start fit (start="fit") takes out.'
        return ""

    def _is_mostly_its_start(self) -> bool:
        """Whether this is the beginning of a scale, and too short for the steering to have made that unimportant."""
        if "segment" not in self.epochs.variables or self.daily.empty:
            return False
        if (self.daily.index[-1] - self.daily.index[0]).days > 10 * self.recipe.settings.time_constant_days:
            return False
        began = self.epochs["segment"].values[np.isfinite(self.epochs["scale"].values)][0]
        return bool(began == (self.daily.index[0] - MJD_ZERO).days)

    def span(self) -> str:
        epochs = self.epochs["epoch"].values
        unit, seconds = ("epoch", self.interval) if self.interval > DAY else ("day", DAY)
        numbers = (epochs - epochs[0].astype("M8[D]")) / np.timedelta64(1, "s") // seconds
        total = int(numbers[-1]) + 1
        empty = total - np.unique(numbers[self.epochs["present"].values > 0]).size
        return (
            f"{self.when(epochs[0])} to {self.when(epochs[-1])} {self.time_system}".rstrip()
            + f", {wording.counted(total, unit)} at {wording.duration(self.interval)}"
            + (f", {empty:,} without data" if empty else "")
        )

    def census(self) -> str:
        kinds = self.clocks["kind"].value_counts()
        by_kind = ", ".join(
            wording.counted(kinds[kind], kind) for kind in schema.KINDS if kind in kinds and self.has_kinds
        )
        carrying = (self.clocks["weight"] > 0).sum()
        return f"{len(self.clocks)}{f' ({by_kind})' if by_kind else ''}; {carrying} carry weight"


def summarise(result: xr.Dataset) -> Summary:
    """Chunked input is gone over once, in bounded memory."""
    result = schema.checked(result).drop_vars(schema.STATE, errors="ignore")
    flag, present = result["flag"], result["phase"].notnull()
    bits = {"outliers": Flag.OUTLIER, "steps": Flag.FREQUENCY_STEP, "too_noisy": Flag.TOO_NOISY}
    by_clock = {
        "weight": result["weight"].sum("epoch"),
        "values": present.sum("epoch"),
        **{name: ((flag & bit.value) > 0).sum("epoch") for name, bit in bits.items()},
    }
    series = [name for name, variable in result.data_vars.items() if variable.dims == ("epoch",)]
    reduced = result[series].assign({"present": present.sum("clock"), "formed": is_formed(result), **by_clock})
    reduced, health = dask.base.compute(reduced, health_series(result))

    clocks = reduced[list(by_clock)].reset_coords(drop=True).to_dataframe()
    clocks["weight"] /= max(int(reduced["formed"].sum()), 1)
    clocks.insert(0, "kind", result["kind"].values if "kind" in result.coords else "")
    recipe = Recipe.from_json(result.attrs["ensemble_settings"])
    return Summary(
        recipe,
        str(result.attrs.get("time_system", "")),
        recipe.daily_solutions and schema.has_daily_solutions(result),
        followed_reference(result),
        clocks[clocks["values"] > 0].sort_values("weight", ascending=False, kind="stable"),
        reduced.drop_dims("clock"),
        by_day(health),
    )


def is_coarse(ds: xr.Dataset) -> bool:
    """Whether the epochs are too far apart for the paper's averaging times.

    Such records span years, and their frequency steps are often a laboratory's steering. Taking those out would make a
    clock run away that never did.
    """
    return bool((np.diff(ds["epoch"].values[:2]) > np.timedelta64(1, "h")).any())


def is_formed(result: xr.Dataset) -> xr.DataArray:
    """The epochs at which any clock had weight, even one that has since been left out of the result."""
    return result["effective_clocks"] > 0 if "effective_clocks" in result else result["weight"].sum("clock") > 0


def offset_in_words(offset: xr.DataArray) -> str:
    values = offset.values[np.isfinite(offset.values)] * 1e9
    if not values.size:
        return "unknown"
    return f"{values[-1]:+z.1f} ns at the end; between {values.min():+z.1f} and {values.max():+z.1f} ns"


def _in_clocks(counts: "pd.Series[int]") -> str:
    return f"{counts.sum():,} in {wording.counted((counts > 0).sum(), 'clock')}" if counts.any() else "none"
