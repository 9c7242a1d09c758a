"""Fitting the scale's starting offset and rate to its target."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.model.errors import ClockarrayWarning
from clockarray.model.kernel import Floats
from clockarray.model.units import NS
from clockarray.timescale.conversion import to_block
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.stepping import run

FIT_DAYS = 21
FEWEST_DAYS = 3
# A day further from the line than this, and than four times the usual distance, was badly aligned.
BADLY_ALIGNED_NS = 15.0
WORTH_FITTING_NS = 8.0


def fitted(ds: xr.Dataset, recipe: Recipe, c0: xr.DataArray | None) -> Recipe:
    """The recipe with the start that puts the free scale on its target over the first `FIT_DAYS` days with data.

    Those days of a lazy Dataset are computed.
    """
    days = ds["epoch"].values.astype("M8[D]")
    ds = ds[[name for name in ("phase", "sigma", "gps_time", "standard") if name in ds]]
    head = ds.isel(epoch=days < days[0] + max(FIT_DAYS, round(2 * recipe.pace.stretch))).compute()
    if head["phase"].isnull().all() and head.sizes["epoch"] < days.size:
        return fitted(ds.isel(epoch=slice(head.sizes["epoch"], None)), recipe, c0)
    with warnings.catch_warnings():  # the run itself gives them
        warnings.simplefilter("ignore", ClockarrayWarning)
        results, _ = run(to_block(head, recipe, c0), recipe.starting_at(0.0, 0.0))

    epochs, formed = head.indexes["epoch"], np.isfinite(results.effective_clocks)
    offset = (results.target_offset - results.scale + results.scale_free) / NS
    since_start = (epochs - epochs[int(formed.argmax())]) / pd.Timedelta(days=1)
    table = pd.DataFrame({"time": since_start, "offset": offset}, epochs)
    daily = table[results.segment == results.segment[formed.argmax()]].dropna().resample("D").median().dropna()
    if len(daily) < FEWEST_DAYS:
        message = (
            f"A fit of the start needs {FEWEST_DAYS} days of the target, and there are {len(daily)}. The scale starts "
            "at the first day's offset and rate."
        )
        warnings.warn(message, ClockarrayWarning, stacklevel=3)
        return recipe.starting_at(0.0, 0.0)
    rate, start = _line(daily["time"].to_numpy(), daily["offset"].to_numpy())
    # Rounded, so that the recorded values can be read, and typed as settings.
    return recipe.starting_at(round(-start, 3), round(-rate, 4))


def would_help(daily: pd.DataFrame, recipe: Recipe) -> bool:
    """Whether a scale that began on the first of these days, which come from `daily_health`, ran off in a line."""
    if recipe.start == "fit" or recipe.starting_at(0.0, 0.0) != recipe or daily.empty:
        return False
    first_segment = daily[~daily["restarted"].astype(bool).cummax()]
    days = ((first_segment.index - daily.index[0]) / pd.Timedelta(days=1)).to_numpy()
    offset = first_segment["offset"].to_numpy() / NS
    used = (days < FIT_DAYS) & np.isfinite(offset)
    if used.sum() < FEWEST_DAYS:
        return False
    line = np.polyval(_line(days[used], offset[used]), days[used])
    return bool(abs(line).max() > max(WORTH_FITTING_NS, 2 * np.median(abs(offset[used] - line))))


def _line(time: Floats, offset: Floats) -> tuple[float, float]:
    """Slope and intercept by least squares, without the days that lie far from the line of the median slope."""
    early, late = np.triu_indices(time.size, 1)
    residual = offset - time * np.median((offset[late] - offset[early]) / (time[late] - time[early]))
    distance = abs(residual - np.median(residual))
    kept = distance <= max(BADLY_ALIGNED_NS, 4 * np.median(distance))
    slope, intercept = np.polyfit(time[kept], offset[kept], 1)
    return float(slope), float(intercept)
