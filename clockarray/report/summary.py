"""What a result of `ensemble` comes to, for the terminal and the report alike."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from clockarray import schema
from clockarray.flags import Flag
from clockarray.report import wording
from clockarray.timescale.settings import Recipe

_HEAVIEST = 7


@dataclass(frozen=True)
class Summary:
    recipe: Recipe
    time_system: str
    clocks: pd.DataFrame
    """By clock, heaviest first: kind, mean weight, and counts of values, outliers, steps and noisy epochs."""
    epochs: xr.Dataset
    """The result's series on `epoch` alone, in memory, and `present`, the count of clocks with a value."""

    @property
    def target(self) -> str:
        """What the scale is steered to; GPS time if to nothing."""
        names = {"UTC": "UTC", "clocks": wording.listed(self.recipe.target_clocks)}
        return names.get(self.recipe.target, "GPS time")

    def facts(self) -> dict[str, str]:
        clocks = self.clocks
        heaviest = clocks["weight"][clocks["weight"] > 0].head(_HEAVIEST)
        facts = {
            "Span": self.span(),
            "Clocks": self.census(),
            "Heaviest": ", ".join(f"{name} {100 * weight:.1f} %" for name, weight in heaviest.items()) or "none",
            "Outliers": f"{clocks['outliers'].sum():,} of {wording.counted(clocks['values'].sum(), 'value')}",
            "Frequency steps": _in_clocks(clocks["steps"]),
            "Scale - GPS time": offset_in_words(-self.epochs["gps_time"]),
        }
        if self.target != "GPS time":
            facts[f"Scale - {self.target}"] = offset_in_words(self.epochs["target_offset"])
        return facts

    def span(self) -> str:
        epochs = self.epochs["epoch"].values
        days = epochs.astype("M8[D]")
        total = np.unique(days).size
        empty = total - np.unique(days[self.epochs["present"].values > 0]).size
        return (
            f"{wording.minute(epochs[0])} to {wording.minute(epochs[-1])} {self.time_system}".rstrip()
            + f", {wording.counted(total, 'day')} at {wording.duration(self.recipe.interval)}"
            + (f", {empty} without data" if empty else "")
        )

    def census(self) -> str:
        kinds = self.clocks["kind"].value_counts()
        by_kind = ", ".join(wording.counted(kinds[kind], kind) for kind in schema.KINDS if kind in kinds)
        carrying = (self.clocks["weight"] > 0).sum()
        return f"{len(self.clocks)}{f' ({by_kind})' if by_kind else ''}; {carrying} carry weight"


def summarise(result: xr.Dataset) -> Summary:
    """Chunked input is gone over once, in bounded memory."""
    result = schema.checked(result).drop_vars(schema.STATE, errors="ignore")
    flag, present = result["flag"].fillna(0).astype(schema.FLAG_DTYPE), result["phase"].notnull()
    bits = {"outliers": Flag.OUTLIER, "steps": Flag.FREQUENCY_STEP, "too_noisy": Flag.TOO_NOISY}
    by_clock = {
        "weight": result["weight"].sum("epoch"),
        "values": present.sum("epoch"),
        **{name: ((flag & bit.value) > 0).sum("epoch") for name, bit in bits.items()},
    }
    series = [name for name, variable in result.data_vars.items() if variable.dims == ("epoch",)]
    reduced = (
        result[series].assign({"present": present.sum("clock"), "formed": is_formed(result), **by_clock}).compute()
    )

    clocks = reduced[list(by_clock)].reset_coords(drop=True).to_dataframe()
    clocks["weight"] /= max(int(reduced["formed"].sum()), 1)
    clocks.insert(0, "kind", result["kind"].values if "kind" in result.coords else "")
    return Summary(
        Recipe.from_json(result.attrs["ensemble_settings"]),
        str(result.attrs.get("time_system", "")),
        clocks[clocks["values"] > 0].sort_values("weight", ascending=False, kind="stable"),
        reduced.drop_dims("clock"),
    )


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
