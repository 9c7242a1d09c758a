"""`ensemble`: from a clock Dataset to the same clocks against a new timescale."""

import warnings
from collections.abc import Iterable
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from clockarray.model.errors import ClockarrayWarning
from clockarray.model.schema import ATTRIBUTES, STATE, STATE_DIM, checked, with_history
from clockarray.timescale.arguments import SteerTo, Unset, c0_of, recipe_for
from clockarray.timescale.conversion import to_block, with_results
from clockarray.timescale.core.settings import MethodName, Recipe, Settings, Start
from clockarray.timescale.health import health_series, warn_of_health
from clockarray.timescale.input_notes import input_notes
from clockarray.timescale.resume import stored_state
from clockarray.timescale.start import fitted
from clockarray.timescale.stepping import run


def ensemble(
    ds: xr.Dataset,
    method: MethodName | None = None,
    members: Iterable[str] | None = None,
    *,
    settings: Settings | None = None,
    steer_to: SteerTo = Unset.UNSET,
    groups: Iterable[Iterable[str]] | None = None,
    start: Start | None = None,
    previous: xr.Dataset | None = None,
) -> xr.Dataset:
    """Form an ensemble timescale, and give the same clocks against it.

    The scale is a weighted mean of the clocks' frequencies, summed to phase and gently steered to a target. The
    result is lazy if the Dataset is chunked.

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks, with `phase` in seconds on a regular grid.
    method : {"igs", "adaptive"}, default "igs"
        The algorithm of Ray and Senior (2003), or one that measures each clock's noise and is steadier.
    members : iterable of str, optional
        Names or shell patterns of the clocks that may carry weight; by default all. The others are realigned too.
    settings : Settings, optional
        By default, the paper's.
    steer_to : str, iterable of str, xarray.DataArray or None, default "GPS"
        The target: "GPS" for GPS time, a series from `read_c0` for UTC, the name of a clock, or several names for
        their mean. None leaves the scale unsteered.
    groups : iterable of iterables of str, optional
        Lists of receivers that share one oscillator, and so one limit on their weight.
    start : {"first-day", "fit"}, default "first-day"
        The scale starts at the offset and rate that its target has on the first day, or at those fitted to the first
        three weeks. A fit computes those weeks at once, and records its outcome in the settings.
    previous : xarray.Dataset, optional
        An earlier result to go on from. The other arguments then default to its own, and may not differ.

    Returns
    -------
    xarray.Dataset
        `ds` with `phase` against the steered scale. Added are `scale` and `scale_free`, the steered and the unsteered
        scale less the input's reference in seconds; each clock's `weight`, `rate` (s/s), `drift` (1/s) and `flag`; and
        the other variables of the manual's data model.

    Warns
    -----
    ClockarrayWarning
        If the scale is far from its target, has restarted after an outage, or rests on one or two clocks. A lazy
        result warns when it is computed or written whole.

    See Also
    --------
    scale_stability : How stable the scale is.
    realign : Applies the scale to other clocks or epochs.
    reprocess : The same for years of files.

    Examples
    --------
    >>> clocks = ca.simulate(days=2, network={"maser": 6})
    >>> result = clocks.igs.ensemble()
    >>> bool(abs(result.weight.sum("clock") - 1).max() < 1e-12)
    True
    """
    ds, c0 = checked(ds), c0_of(steer_to)
    recipe = recipe_for(
        ds, previous, method=method, members=members, settings=settings, steer_to=steer_to, groups=groups, start=start
    )
    if previous is None and recipe.start == "fit":
        recipe = fitted(ds, recipe, c0)
    state = None if previous is None else stored_state(previous, recipe, ds, c0)

    results, state = run(to_block(ds, recipe, c0), recipe, state)

    result = _with_state_and_warnings(with_results(ds, results, recipe), state, recipe)
    return with_history(result, f"ensemble, method {recipe.method}")


def _with_state_and_warnings(result: xr.Dataset, state: Any, recipe: Recipe) -> xr.Dataset:
    verdict = (health_series(result), recipe.to_json())
    if dask.is_dask_collection(state):  # it is computed last, and only with the whole result
        state = da.from_delayed(
            dask.delayed(warn_of_health, pure=True)(*verdict, state), (1,), meta=np.empty(0, object)
        )
        result = result.unify_chunks()
    else:
        for note in input_notes(result, recipe):
            warnings.warn(note, ClockarrayWarning, stacklevel=3)
        warn_of_health(*verdict)
    return result.assign_coords({STATE: (STATE_DIM, state, ATTRIBUTES[STATE])})
