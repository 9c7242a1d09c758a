"""The ensemble's own stability, without any truth: two scales from disjoint halves of the network."""

import dataclasses
from typing import Any

import numpy as np
import xarray as xr

from clockarray.model.errors import ClockarrayError
from clockarray.model.flags import Flag
from clockarray.model.schema import checked, interval_of
from clockarray.stability.deviations import allan_deviation
from clockarray.stability.taus import Taus
from clockarray.timescale.arguments import make_recipe, recipe_for
from clockarray.timescale.conversion import names_of, to_block
from clockarray.timescale.core.arrays import Names
from clockarray.timescale.core.settings import MethodName, Recipe
from clockarray.timescale.stepping import run

FEWEST_CLOCKS = 4
# A week has six midnights, and how their jumps fall into one pair of halves is largely luck.
SPLITS = 8
# Data without jumps need several splits only while they are short: so many of the ensemble's steps in all.
_FEWEST_SPLITS, _ENOUGH_STEPS = 2, 120


def scale_stability(ds: xr.Dataset, taus: Taus = None, *, method: MethodName | None = None) -> xr.Dataset:
    """The overlapping Allan deviation of the free scale, judged from disjoint halves of the network.

    Each half forms a scale that is √2 times as noisy as the whole, so half the deviation of their difference is that of
    the whole. The result is the rms over several ways to halve the network, with the limits of one. Errors that all
    clocks share are not seen. No term reaches across a restart of the scale or of a half. Lazy on a chunked Dataset.

    Parameters
    ----------
    ds : xarray.Dataset
        A clock Dataset. A result of `ensemble` brings its own method, members and settings.
    taus : float, str, timedelta or a list of them, optional
        Averaging times, as in `allan_deviation`.
    method : {"igs", "adaptive"}, optional
        The method to judge. The halves are the same for both.

    Returns
    -------
    xarray.Dataset
        `deviation` in s/s, its one-sigma limits `lower` and `upper`, and the count of terms `n`, on `tau` in seconds.

    See Also
    --------
    ensemble : Forms the scale.
    allan_deviation : The stability of the clocks.

    Examples
    --------
    >>> clocks = ca.simulate(days=2, network={"maser": 8}, faults=False)
    >>> bool(clocks.igs.scale_stability("1h").deviation < 1e-14)
    True
    """
    ds = checked(ds)
    names = names_of(ds)
    if names.size < FEWEST_CLOCKS:
        raise ClockarrayError(f"Two halves need at least {FEWEST_CLOCKS} clocks, but the Dataset has {names.size}.")

    recipe = _recipe(ds, method)
    ds = ds[[name for name in ("phase", "sigma", "gps_time", "standard", "segment") if name in ds]]
    # Only the adaptive method finds the receivers that share a maser, which must stay on one side.
    whole, _ = run(to_block(ds, recipe), dataclasses.replace(recipe, method="adaptive"))
    evidence = (names, whole.weight.mean(axis=1), whole.group[:, :: max(1, recipe.epochs_per_day // 4)])
    if hasattr(whole.weight, "dask"):
        import dask
        import dask.array as da

        sides = da.from_delayed(dask.delayed(_split, pure=True)(*evidence), (SPLITS, names.size), np.int8)
    else:
        sides = _split(*evidence)

    if not recipe.daily_solutions:
        sides = sides[: max(_ENOUGH_STEPS * recipe.pace.epochs // ds.sizes["epoch"], _FEWEST_SPLITS)]

    # A laboratory's half may have too few clocks to outvote a fault.
    faults = None if recipe.daily_solutions else (whole.flag & Flag.OUTLIER.value) > 0
    # Few clocks can be halved in only a few ways, and it makes no difference which half is which.
    ways = [
        frozenset((side == half).tobytes() for half in (1, 2)) if isinstance(side, np.ndarray) else place
        for place, side in enumerate(sides)
    ]
    measured = {
        way: allan_deviation(_half_difference(ds, xr.DataArray(side, dims="clock"), recipe, faults), taus)
        for way, side in dict(zip(ways, sides, strict=True)).items()
    }
    each = xr.concat([measured[way] for way in ways], "clock")
    result = (each[["deviation", "lower", "upper"]] ** 2).mean("clock") ** 0.5
    result["n"] = each["n"].min("clock")
    for name in result.data_vars:
        result[name].attrs = each[name].attrs
    return result.assign_attrs(each.attrs, result="scale_stability", ensemble_method=recipe.method)


def _recipe(ds: xr.Dataset, method: MethodName | None) -> Recipe:
    recipe = recipe_for(ds, None)
    if "ensemble_settings" in ds.attrs:
        recorded = Recipe.from_json(ds.attrs["ensemble_settings"])
        if recorded.interval == recipe.interval or recipe.pace.is_calendar:
            recipe = recorded
        else:  # thinned so far that the recorded settings no longer fit
            recipe = dataclasses.replace(
                recipe, method=recorded.method, members=recorded.members, groups=recorded.groups
            )
    return make_recipe(interval_of(ds), method, steer_to=None, earlier=recipe)


def _half_difference(ds: xr.Dataset, side: xr.DataArray, recipe: Recipe, faults: Any) -> xr.Dataset:
    one, other = (run(to_block(_only(ds, side == half), recipe), recipe)[0] for half in (1, 2))
    formed = np.isfinite(one.effective_clocks + other.effective_clocks)  # without weights, a scale merely coasts
    difference = np.where(formed, (one.scale_free - other.scale_free) / 2, np.nan)
    whole = np.nan_to_num(ds["segment"].data) if "segment" in ds.variables else 0.0
    if faults is not None:  # one that went into a half, though the whole network rejected it, counts as a restart
        for number, half in ((1, one), (2, other)):
            rejected = faults if side.chunks else faults[side.values == number]
            whole = whole + np.cumsum((rejected & (half.weight > 0)).any(axis=0), axis=0)
    segment = np.where(formed, one.segment + other.segment + whole, np.nan)  # it changes if any of them does
    return xr.Dataset({"phase": ("epoch", difference), "segment": ("epoch", segment)}, {"epoch": ds["epoch"].values})


def _only(ds: xr.Dataset, chosen: xr.DataArray) -> xr.Dataset:
    """The same scale either way, but a lazy choice cannot set the shape."""
    return ds.assign(phase=ds["phase"].where(chosen)) if chosen.chunks else ds.isel(clock=chosen.values)


def _split(names: Names, weight: Any, group: Any) -> Any:
    """The half, 1 or 2, of each clock in each split; 0 for a clock without weight.

    Clocks and groups are paired in the order of their weights, and a coin parts each pair.
    """
    site = np.argsort(np.argsort(names))
    for numbers in np.unique(group, axis=1).T:
        for number in np.unique(numbers[numbers > 0]):
            joined = np.isin(site, site[numbers == number])
            site[joined] = site[joined].min()
    site_weight = np.bincount(site, weight, names.size)
    if np.count_nonzero(site_weight) < FEWEST_CLOCKS:
        raise ClockarrayError(f"Two halves need at least {FEWEST_CLOCKS} independent clocks that can carry weight.")
    rank = np.argsort(np.argsort(-site_weight, kind="stable"))[site]
    coins = np.random.default_rng(0).integers(2, size=(names.size, SPLITS)).T
    return np.where(weight > 0, 1 + (rank + coins[:, rank // 2]) % 2, 0).astype(np.int8)
