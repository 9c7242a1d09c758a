"""`ensemble`: from a clock Dataset to the same clocks against a new timescale."""

import warnings
from collections.abc import Iterable
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from clockarray.model.errors import ClockarrayError, ClockarrayWarning
from clockarray.model.schema import ATTRIBUTES, STATE, STATE_DIM, checked, interval_of, with_history
from clockarray.timescale.arguments import SteerTo, Unset, is_c0, make_recipe
from clockarray.timescale.chunks import apply_recipe
from clockarray.timescale.conversion import names_of, with_results
from clockarray.timescale.core.settings import Recipe, Settings, Start
from clockarray.timescale.core.state import are_named
from clockarray.timescale.health import by_day, concerns, daily_health, health_series
from clockarray.timescale.input_notes import input_notes
from clockarray.timescale.resume import earlier_recipe, stored_state
from clockarray.timescale.start import fitted


def ensemble(
    ds: xr.Dataset,
    method: str | None = None,
    members: Iterable[str] | None = None,
    *,
    settings: Settings | None = None,
    steer_to: SteerTo = Unset.UNSET,
    groups: Iterable[Iterable[str]] | None = None,
    start: Start | None = None,
    previous: xr.Dataset | None = None,
) -> xr.Dataset:
    """Form an ensemble timescale, and give the same clocks against it. Lazy on a chunked Dataset.

    :param method: ``"igs"`` (the default), the algorithm of Ray & Senior (2003), or ``"adaptive"``.
    :param members: the clocks that may carry weight, as names or shell patterns; by default, all.
        All clocks are re-referenced.
    :param settings: by default, the paper's.
    :param steer_to: ``"GPS"`` (the default); a series from :func:`read_c0` for UTC; the name of a clock, or a list of
        names for their mean; or None for no steering.
    :param groups: lists of receivers that share one oscillator, and so one weight cap.
    :param start: ``"first-day"`` (the default) starts the scale at its target's offset and rate of the first day.
        ``"fit"`` fits them to the first three weeks, which it computes at once, and records them in the settings.
    :param previous: an earlier result to go on from. The other arguments then default to its own, and may not differ.
    :returns: a clock Dataset with `scale`, `scale_free`, `weight`, `rate`, `drift`, `flag` and more: see the manual's
        page on the data model.
    """
    ds = checked(ds)
    earlier = None if previous is None else earlier_recipe(previous, ds)
    interval = earlier.interval if earlier and ds.sizes["epoch"] == 1 else interval_of(ds)
    if earlier and interval != earlier.interval:
        raise ClockarrayError(
            f"`previous` was formed at {earlier.interval:g} s, but the new data are at {interval:g} s. Open them with "
            f"interval={earlier.interval:g}: open_clocks keeps 5 minutes by default."
        )
    recipe = make_recipe(
        interval, method, members, settings=settings, steer_to=steer_to, groups=groups, start=start, earlier=earlier
    )
    c0 = steer_to if isinstance(steer_to, xr.DataArray) and is_c0(steer_to) else None
    if earlier and (changes := recipe.changes_from(earlier)):
        raise ClockarrayError(
            f"Cannot go on from `previous`: {'; '.join(changes)}. Form the scale anew to change that."
        )
    if recipe.target == "UTC" and c0 is None:
        raise ClockarrayError("`previous` is steered to UTC, so this call needs steer_to=read_c0(path) too.")

    if previous is None:
        _check_names(ds, recipe)
        recipe = fitted(ds, recipe, c0) if recipe.start == "fit" else recipe
    results, state = apply_recipe(ds, recipe, c0, None if previous is None else stored_state(previous, recipe, ds, c0))
    result = with_results(ds, results, recipe)
    if dask.is_dask_collection(state):  # the verdict comes when the whole result is computed
        judged = dask.delayed(_after_warning, pure=True)(state, health_series(result), recipe.to_json())
        state = da.from_delayed(judged, state.shape, meta=np.empty(0, object))
    else:
        for note in [*input_notes(result, recipe), *concerns(daily_health(result), recipe)]:
            warnings.warn(note, ClockarrayWarning, stacklevel=2)
    result = result.assign_coords({STATE: (STATE_DIM, state, ATTRIBUTES[STATE])})
    result = result.unify_chunks() if result.variables["scale"].chunks else result
    return with_history(result, f"ensemble, method {recipe.method}")


def _after_warning(state: Any, health: xr.Dataset, recipe: str) -> Any:
    for concern in concerns(by_day(health), Recipe.from_json(recipe)):
        warnings.warn(concern, ClockarrayWarning, stacklevel=3)
    return state


def _check_names(ds: xr.Dataset, recipe: Recipe) -> None:
    held = names_of(ds).tolist()
    absent = recipe.absent_from(held)
    if len(held) < 2:
        raise ClockarrayError(f"An ensemble needs at least two clocks, but the Dataset has {len(held)}.")
    if recipe.members is not None and are_named(names_of(ds), recipe.members).sum() < 2:
        raise ClockarrayError(f"Fewer than two of the members {', '.join(recipe.members)} are in the Dataset.")
    if recipe.target_clocks and set(recipe.target_clocks) <= set(absent):
        raise ClockarrayError(f"Cannot steer to {', '.join(recipe.target_clocks)}: the Dataset has no such clock.")
    if absent:
        warnings.warn(f"The Dataset has no clock named {', '.join(absent)}.", ClockarrayWarning, stacklevel=3)
