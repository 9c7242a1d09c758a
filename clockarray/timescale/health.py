"""The verdict on a timescale: whether it is far from its target, has restarted, or rests on too few clocks."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.model.errors import ClockarrayWarning
from clockarray.model.flags import Flag
from clockarray.model.units import NS
from clockarray.timescale.core.settings import Recipe

FAR = 100 * NS
# Two clocks of equal weight count as 2. With a third that has a twentieth of the weight, they count as 2.2.
FEWEST_CLOCKS = 2.2
# A day or two pass without remark: the target may be badly aligned, or a clock away.
LASTING_DAYS = 3


def health_series(result: xr.Dataset) -> xr.Dataset:
    """What the verdict rests on, by epoch. It is lazy if the result is."""
    variables: Any = result.variables
    flag, clocks, scale = (variables[name] for name in ("flag", "effective_clocks", "scale"))
    flag = flag if flag.dtype.kind == "i" else flag.fillna(0).astype(np.int16)
    series = {
        "offset": variables["target_offset"],
        "clocks": clocks.fillna(0).where(scale.notnull()),
        "restarted": (flag & np.int16(Flag.RESTARTED)).any("clock"),
    }
    return xr.Dataset(series, {"epoch": result["epoch"].values})


def daily_health(result: xr.Dataset) -> pd.DataFrame:
    """A row for each day with data: the median `offset` from the target in s, that of the effective number of
    `clocks`, and whether the scale `restarted`."""
    return by_day(health_series(result))


def by_day(series: xr.Dataset) -> pd.DataFrame:
    table = series.compute().to_dataframe().dropna(subset="clocks")
    days = table.groupby(pd.DatetimeIndex(table.index).floor("D").rename("day"))
    return days.agg({"offset": "median", "clocks": "median", "restarted": "any"})


def concerns(daily: pd.DataFrame, recipe: Recipe) -> list[str]:
    """A few sentences for each reason not to trust the scale on these days; none for a healthy scale."""
    found, lasting = [], min(LASTING_DAYS, max(len(daily), 1))
    if len(restarts := daily.index[daily["restarted"].astype(bool)]):
        dates = ", ".join(f"{day:%Y-%m-%d}" for day in restarts[:5]) + f" and {len(restarts) - 5} more days" * (
            len(restarts) > 5
        )
        found.append(
            f"The scale restarted on {dates}, because the clocks could not carry it over the outage before. Phases and "
            "rates from the two sides of a restart cannot be compared; the variable `segment` tells them apart."
        )
    far = daily["offset"][daily["offset"].abs() > FAR]
    if recipe.target != "none" and len(far) >= lasting:
        found.append(
            f"The scale is far from its target {_days(far, daily)}: by over {FAR / NS:.0f} ns, and up to "
            f"{far.abs().max() / NS:,.0f} ns. The target was reset, or the steering is too slow for these clocks."
        )
    few = daily["clocks"][daily["clocks"] < FEWEST_CLOCKS]
    if len(few) >= lasting:
        carriers = "no clock" if few.max() == 0 else "one clock" if few.max() < 1.5 else "one or two clocks"
        found.append(f"The scale rests on {carriers} {_days(few, daily)}, so a fault there goes into it unchecked.")
    return found


def warn_of_health(series: xr.Dataset, recipe: str, passed: Any = None) -> Any:
    """From `health_series` and the recipe's JSON. It returns `passed`, so that it can stand in a Dask graph."""
    for concern in concerns(by_day(series), Recipe.from_json(recipe)):
        warnings.warn(concern, ClockarrayWarning, stacklevel=4)
    return passed


def _days(some: "pd.Series[float]", daily: pd.DataFrame) -> str:
    if len(some) == 1:
        return f"on {some.index[0]:%Y-%m-%d}"
    return f"on {len(some)} of {len(daily)} days, from {some.index[0]:%Y-%m-%d} to {some.index[-1]:%Y-%m-%d}"
