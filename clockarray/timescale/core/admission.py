"""Which clocks enter the filter on a day, and how they and the scale start."""

import numpy as np

from clockarray.model.kernel import Bools, Floats, Ints
from clockarray.model.units import DAY, NS
from clockarray.timescale.core.kalman import Clocks, new_clocks
from clockarray.timescale.core.method import View
from clockarray.timescale.core.robust import common_mode
from clockarray.timescale.core.screen import FEWEST_VALUES, LEAST_PHASE_NOISE, Screening, centre_without_outliers
from clockarray.timescale.core.settings import Settings
from clockarray.timescale.core.state import State, take_rows

CHANGE_SIGMAS = 4.0


def admit(screening: Screening, known: Bools, member: Bools, settings: Settings) -> tuple[Bools, Bools]:
    """The clocks that take part, and those that the 200 ns/day rule keeps out. The rest have too little data."""
    measured = screening.values >= FEWEST_VALUES
    too_noisy = measured & (screening.rms > settings.max_rms_ns_per_day * NS / DAY)
    if not (member & (measured | known) & ~too_noisy).any():  # a scale of crystals is better than none
        too_noisy &= ~member
    return (measured | known) & ~too_noisy, too_noisy


def course_of_scale(state: State, view: View, origin: Floats, first_epoch: int) -> tuple[float, float]:
    """The free scale less the reference at the day's start, if nothing carried it there, and its rate today."""
    settings, interval = view.recipe.settings, view.recipe.interval
    if state.started:
        rate_at_noon = state.clocks.rate + state.clocks.drift * DAY / 2
        rate = common_mode(view.screening.rate - rate_at_noon, view.member / view.screening.white)
        return state.scale.coast[0], rate if np.isfinite(rate) else state.scale.coast[1]

    rate, values = centre_without_outliers(
        np.diff(origin) / interval, settings.outlier_sigmas, LEAST_PHASE_NOISE / interval, np.empty(origin.size)
    )
    rate = rate if values else 0.0
    known = np.flatnonzero(np.isfinite(origin))
    nearest = known[np.argmin(abs(known - first_epoch))]
    start = origin[nearest] - rate * nearest * interval
    if state.scale.outage_days:  # the user's offset and rate are those of the first start
        return start, rate
    extra_rate = settings.start_rate_ns_per_day * NS / DAY
    return start + settings.start_offset_ns * NS - extra_rate * first_epoch * interval, rate + extra_rate


def with_newcomers(
    state: State, view: View, residual: Floats, rows: Ints, scale_rate: float, hold_out: float
) -> Clocks:
    """The filter's clocks, each new one at the day's robust mean frequency. `rows` are theirs in the `residual`."""
    new = np.flatnonzero(np.isnan(state.clocks.rate) | _changed_while_away(view, scale_rate))
    if not new.size:
        return state.clocks
    white, interval = view.screening.white[new], view.recipe.interval
    # At a cold start the day's means define the scale's rate. Later they only guess at a rate against it.
    values = 1.0 if state.started else np.maximum(view.screening.values[new], 1)
    clocks = np.array(state.clocks)
    clocks[:, new] = new_clocks(
        rate=view.screening.rate[new] - scale_rate,
        rate_variance=white / (values * interval),
        drift_variance=_drift_variance(take_rows(residual, rows[new]), white, interval),
        settling=hold_out if state.started else 0.0,
    )
    return Clocks(*clocks)


def _changed_while_away(view: View, scale_rate: float) -> Bools:
    """The clocks that come back after a day or more at another rate, which would pass into the scale unseen."""
    clocks, screening = view.clocks, view.screening
    change = screening.rate - scale_rate - (clocks.rate + clocks.drift * DAY / 2)
    variance = clocks.rate_variance + screening.white / (np.maximum(screening.values, 1) * view.recipe.interval)
    return (clocks.unseen >= DAY) & (screening.values >= FEWEST_VALUES) & (change**2 > CHANGE_SIGMAS**2 * variance)


def _drift_variance(residual: Floats, white: Floats, interval: float) -> Floats:
    """Wide for a clock that is noisy or visibly drifts, so that it learns its drift and leaves the scale's alone."""
    known = np.isfinite(residual)
    time = known * np.arange(known.shape[1]) * interval
    time = known * (time - time.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1))
    spread = np.maximum((time**2).sum(axis=1), interval**2)
    slope = np.nansum(time * residual, axis=1) / spread
    significant = np.maximum(slope**2 - 4 * white / interval / spread, 0.0)
    variance: Floats = 0.1 * white / DAY**3 + significant
    return variance
