"""What a user should be told of the ensemble's input: that its interval wastes clocks, or that UTC is out of reach."""

import numpy as np
import xarray as xr

from clockarray.model.kernel import Floats
from clockarray.model.reference import GPS, UNDECLARED, followed_reference
from clockarray.timescale.conversion import names_of
from clockarray.timescale.core.screen import FEWEST_VALUES
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import are_named

DAYS_SAMPLED = 3
GOOD_CLOCKS = 20  # about as many as carry a scale
GOOD_WITHIN = 3.0  # times the noise of the third best


def input_notes(ds: xr.Dataset, recipe: Recipe) -> list[str]:
    """Warnings for a checked input or its result. Of lazy phases, this computes a few days."""
    notes = []
    if recipe.target == "UTC" and (followed := followed_reference(ds)) not in (GPS, UNDECLARED):
        notes.append(
            f"C0 links UTC to GPS time, but the input gives only {followed}. The scale is steered to that plus C0, "
            "which is UTC only as far as that is GPS time."
        )
    members = are_named(names_of(ds), recipe.members)
    per_day = recipe.epochs_per_day
    days = np.linspace(0, max(ds.sizes["epoch"] // per_day - 1, 0), DAYS_SAMPLED).astype(int)
    for day in np.unique(days).tolist():
        phase = ds["phase"].variable[:, day * per_day : (day + 1) * per_day].values[members]
        if note := _sparse_note(phase, recipe.interval):
            return [*notes, note]
    return notes


def _sparse_note(phase: Floats, interval: float) -> str | None:
    """A clock needs values at adjacent epochs to have a frequency, and so a weight."""
    present = np.isfinite(phase)
    rows = np.flatnonzero(present.sum(axis=1) > FEWEST_VALUES)
    is_sparse = 2 * (present[:, 1:] & present[:, :-1]).sum(axis=1)[rows] < present.sum(axis=1)[rows] - 1
    if is_sparse.sum() < 2:
        return None
    spacing = np.ones(rows.size, int)
    spacing[is_sparse] = [np.median(np.diff(np.flatnonzero(present[row]))) for row in rows[is_sparse]]
    lag = int(np.bincount(spacing[spacing > 1]).argmax())
    bends = np.abs(phase[rows, 2 * lag :] - 2 * phase[rows, lag:-lag] + phase[rows, : -2 * lag])
    measured = np.isfinite(bends).any(axis=1)
    if not measured.any():
        return None
    noise, is_sparse = np.nanmedian(bends[measured], axis=1), spacing[measured] > 1
    best = np.argsort(noise)[:GOOD_CLOCKS]
    good = best[noise[best] <= GOOD_WITHIN * noise[best[:3][-1]]]
    if 2 * (lost := int(is_sparse[good].sum())) <= good.size:
        return None
    return (
        f"At an interval of {interval:g} s, {lost} of the {good.size} best clocks get no weight, since they have a "
        f"value only every {lag * interval:g} s. Form the scale at that interval; `realign` and --rinex then apply "
        "it to every epoch."
    )
