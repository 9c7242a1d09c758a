"""`ensemble`: from a clock Dataset to the same clocks against a new timescale."""

import warnings
from collections.abc import Iterable

import xarray as xr

from clockarray.errors import ClockarrayError, ClockarrayWarning
from clockarray.schema import ATTRIBUTES, STATE, STATE_DIM, checked, interval_of, with_history
from clockarray.timescale.apply import apply_recipe
from clockarray.timescale.arrays import Results
from clockarray.timescale.labels import names_of, with_results
from clockarray.timescale.recipe import SteerTo, Unset, is_c0, make_recipe
from clockarray.timescale.resume import earlier_recipe, stored_state, with_unfinished_day
from clockarray.timescale.settings import Recipe, Settings


def ensemble(
    ds: xr.Dataset,
    method: str | None = None,
    members: Iterable[str] | None = None,
    *,
    settings: Settings | None = None,
    steer_to: SteerTo = Unset.UNSET,
    groups: Iterable[Iterable[str]] | None = None,
    previous: xr.Dataset | None = None,
) -> xr.Dataset:
    """Form an ensemble timescale, and give the same clocks against it. Lazy on a chunked Dataset.

    :param method: ``"igs"`` (the default), the algorithm of Ray & Senior (2003), or ``"adaptive"``.
    :param members: the clocks that may carry weight; by default, all. All clocks are re-referenced.
    :param settings: by default, the paper's.
    :param steer_to: ``"GPS"`` (the default); a series from :func:`read_c0` for UTC; the name of a clock, or a list of
        names for their mean; or None for no steering.
    :param groups: lists of receivers that share one oscillator, and so one weight cap.
    :param previous: an earlier result to go on from. The other arguments then default to its own, and may not differ.
    :returns: a clock Dataset with `scale`, `scale_free`, `weight`, `rate`, `drift`, `flag` and more: see the manual's
        page on the data model.
    """
    ds = checked(ds)
    earlier = None if previous is None else earlier_recipe(previous, ds)
    interval = earlier.interval if earlier and ds.sizes["epoch"] == 1 else interval_of(ds)
    recipe = make_recipe(
        interval, method, members, settings=settings, steer_to=steer_to, groups=groups, earlier=earlier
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
        results, state = apply_recipe(ds, recipe, c0)
    else:
        extended = with_unfinished_day(ds, previous, recipe)
        results, state = apply_recipe(extended, recipe, c0, stored_state(previous, recipe, extended))
        by_clock = slice(ds.sizes["clock"])
        ends = [array[..., -ds.sizes["epoch"] :] for array in results]
        results = Results(*(array[by_clock] if array.ndim == 2 else array for array in ends))  # type: ignore[arg-type]
    result = with_results(ds, results, recipe).assign_coords({STATE: (STATE_DIM, state, ATTRIBUTES[STATE])})
    result = result.unify_chunks() if result.variables["scale"].chunks else result
    return with_history(result, f"ensemble, method {recipe.method}")


def _check_names(ds: xr.Dataset, recipe: Recipe) -> None:
    held = names_of(ds).tolist()
    absent = recipe.absent_from(held)
    if len(held) < 2:
        raise ClockarrayError(f"An ensemble needs at least two clocks, but the Dataset has {len(held)}.")
    if recipe.members is not None and len(set(recipe.members).difference(absent)) < 2:
        raise ClockarrayError(f"Fewer than two of the members {', '.join(recipe.members)} are in the Dataset.")
    if recipe.target_clocks and set(recipe.target_clocks) <= set(absent):
        raise ClockarrayError(f"Cannot steer to {', '.join(recipe.target_clocks)}: the Dataset has no such clock.")
    if absent:
        warnings.warn(f"The Dataset has no clock named {', '.join(absent)}.", ClockarrayWarning, stacklevel=3)
