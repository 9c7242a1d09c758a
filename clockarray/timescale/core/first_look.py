"""What a day shows without a state, and so can be worked out before its turn."""

from typing import NamedTuple

import numpy as np

from clockarray.model.kernel import Bools, Floats, Ints
from clockarray.timescale.core.arrays import Inputs, Roster
from clockarray.timescale.core.method import Method
from clockarray.timescale.core.screen import Screening, screen
from clockarray.timescale.core.settings import Recipe


class FirstLook(NamedTuple):
    """From `screening` on, the clocks are the `seen` ones and then one of NaN, which stands for any that is absent."""

    has_phase: Bools  # by (row of the inputs, epoch)
    has_data: Bools  # by epoch
    seen: Ints  # the rows with data, in the order of their names
    screening: Screening
    residual: Floats  # by (clock, epoch), from the screening
    phase: Floats  # by (epoch, clock)
    prepared: dict[str, Floats]  # by the method; the last axis is the clock


def first_look(roster: Roster, day: Inputs, recipe: Recipe, method: Method) -> FirstLook | None:
    """None for a day without data."""
    has_phase = np.isfinite(day.phase)
    if not (seen := np.flatnonzero(has_phase.any(axis=1))).size:
        return None
    seen = seen[np.argsort(roster.names[seen])]
    phase = day.phase[seen]
    screening, residual, common = screen(phase, recipe.interval, recipe.settings.outlier_sigmas)
    prepared = method.prepare(recipe, residual, common, day.sigma[seen])
    return FirstLook(
        has_phase,
        np.logical_or.reduce(has_phase),
        seen,
        Screening._make(map(_with_an_absent_clock, screening)),
        residual,
        _with_an_absent_clock(phase.T),
        {name: _with_an_absent_clock(array) for name, array in prepared.items()},
    )


def _with_an_absent_clock(array: Floats) -> Floats:
    wider = np.empty((*array.shape[:-1], array.shape[-1] + 1))
    wider[..., :-1], wider[..., -1] = array, np.nan
    return wider
