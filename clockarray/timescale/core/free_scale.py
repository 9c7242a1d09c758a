"""One day of the free scale: who takes part, the method's two passes, and what is kept for tomorrow."""

from typing import NamedTuple

import numpy as np

from clockarray.model.flags import Flag
from clockarray.model.kernel import Bools, Floats, Ints
from clockarray.timescale.core.admission import admit, course_of_scale, with_newcomers
from clockarray.timescale.core.arrays import Inputs, Results, Roster
from clockarray.timescale.core.filter import Course, Pass, run_pass
from clockarray.timescale.core.groups import group_numbers, named_leaders
from clockarray.timescale.core.instability import daily_variance, error_shares, hourly_variance
from clockarray.timescale.core.method import Method, View
from clockarray.timescale.core.screen import Screening, screen
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import Records, State, are_named, rows_of, take_rows

# With fewer frequency values than this in a day, a known clock keeps its last noise level.
ENOUGH_VALUES = 12


class FirstLook(NamedTuple):
    """What a day shows without a state, and so can be worked out before its turn."""

    has_phase: Bools
    seen: Ints  # the rows with data, in the order of their names
    screening: Screening  # of those


def first_look(roster: Roster, phase: Floats, recipe: Recipe) -> FirstLook:
    has_phase = np.isfinite(phase)
    seen = np.flatnonzero(has_phase.any(axis=1))
    seen = seen[np.argsort(roster.names[seen])]
    return FirstLook(has_phase, seen, screen(phase[seen], recipe.interval, recipe.settings.outlier_sigmas))


def form_free_scale(
    state: State,
    roster: Roster,
    day: Inputs,
    look: FirstLook,
    origin: Floats,
    recipe: Recipe,
    method: Method,
    out: Results,
) -> State:
    """Fill in `out` but for what steering adds. A cold start is made at the phase and rate of `origin`.

    Clocks are taken in the order of their names, and only those with data or a state, so that the result depends
    neither on the order of the rows nor on which other clocks the Dataset holds.
    """
    settings, interval = recipe.settings, recipe.interval
    has_phase, seen, screening = look
    has_data: Bools = np.logical_or.reduce(has_phase)
    admitted, too_noisy = admit(
        screening, np.isin(roster.names[seen], state.names), are_named(roster.names[seen], recipe.members), settings
    )

    # From here on, a row is a clock in the filter. Its `source` is its row in the inputs, or -1 if it takes no part.
    state = state.with_clocks(np.union1d(state.names, roster.names[seen[admitted]]))
    among_seen = np.append(np.flatnonzero(admitted), -1)[rows_of(roster.names[seen[admitted]], state.names)]
    source = np.append(seen, -1)[among_seen]
    view = _view(state, roster, day, _rows(screening, among_seen), source, recipe)
    start, rate = course_of_scale(state, view, origin, int(np.argmax(has_data)))
    phase = np.ascontiguousarray(take_rows(day.phase, source).T)
    hold_out = settings.hold_out_hours * 3600
    course = Course(phase, has_data, interval, start, rate, settings.outlier_sigmas, settings.step_sigmas, hold_out)

    clocks = with_newcomers(state, view, rate, hold_out)
    tuning = method.first_tuning(view, state.memory)
    tuning = method.second_tuning(view, state.memory, tuning, run_pass(clocks, course, tuning)[1])
    clocks, result = run_pass(clocks, course, tuning)

    if not state.started:  # a beginning is no bridge
        result.flag[np.argmax(has_data)] &= ~int(Flag.BRIDGED)
    _write_clocks(out, result, group_numbers(tuning.leader), source, has_phase)
    out.flag[seen[too_noisy]] |= has_phase[seen[too_noisy]] * np.int16(Flag.TOO_NOISY)
    waiting = seen[~admitted & ~too_noisy]
    out.flag[waiting] |= has_phase[waiting] * np.int16(Flag.SETTLING)
    _flag_missing_frequency(out, has_phase, state, source)
    out.scale_free[:], out.weight_cap[has_data] = result.scale, tuning.cap
    share, daily_variances = _predict(out, result, tuning.leader, has_data, state, interval)
    if not (state.started or view.present.any()):
        return state

    last = np.flatnonzero(has_data)[-1]
    coast = np.array([result.scale[last] - rate * last * interval, rate])
    idle_days = np.where(view.present, 0.0, state.records.idle_days + 1)
    state = state._replace(
        clocks=clocks,
        records=Records(tuning.white, tuning.walk, tuning.run, idle_days, share),
        memory=method.remember(view, state.memory, tuning, result),
        scale=state.scale._replace(coast=coast, daily_variances=daily_variances),
    )
    return state.with_clocks(state.names[idle_days < settings.weight_days])


def _rows(screening: Screening, rows: Ints) -> Screening:
    return screening._replace(
        **{name: take_rows(getattr(screening, name), rows) for name in Screening._fields if name != "common"}
    )


def _view(state: State, roster: Roster, day: Inputs, screening: Screening, source: Ints, recipe: Recipe) -> View:
    measured = (screening.values >= ENOUGH_VALUES) | np.isnan(state.records.white)
    return View(
        recipe,
        state.clocks,
        screening._replace(white=np.where(measured, screening.white, state.records.white)),
        np.nan_to_num(take_rows(day.sigma, source), copy=False),
        source >= 0,
        are_named(state.names, recipe.members),
        take_rows(roster.is_maser, source),
        named_leaders(state.names, source >= 0, recipe.groups),
    )


def _write_clocks(out: Results, result: Pass, group: Ints, source: Ints, has_phase: Bools) -> None:
    present = source >= 0
    rows = source[present]
    for name in ("weight", "rate", "drift", "flag"):
        getattr(out, name)[rows] = getattr(result, name).T[present]
    out.group[rows] = group[present, None] * has_phase[rows]


def _flag_missing_frequency(out: Results, has_phase: Bools, state: State, source: Ints) -> None:
    lacking = has_phase.copy()
    lacking[:, 1:] &= ~has_phase[:, :-1]
    # Only for the clocks in the filter is it known whether they had the last epoch of yesterday.
    lacking[:, 0] = False
    rows = source[(source >= 0) & (state.clocks.unseen != 0)]
    lacking[rows, 0] = has_phase[rows, 0]
    out.flag[lacking] |= np.int16(Flag.NO_FREQUENCY)


def _predict(
    out: Results, result: Pass, leader: Ints, has_data: Bools, state: State, interval: float
) -> tuple[Floats, Floats]:
    shares, out.effective_clocks[:] = error_shares(result.weight, result.innovation, leader)
    shares = shares[np.isfinite(out.effective_clocks)]
    out.predicted_adev_1h[has_data] = np.sqrt(hourly_variance(shares, interval))
    share = shares.mean(axis=0) if len(shares) > has_data.size / 2 else np.full(leader.size, np.nan)
    variances = np.append(state.scale.daily_variances[1:], daily_variance(share, state.records.share))
    if np.isfinite(variances).any():
        out.predicted_adev_1d[has_data] = np.sqrt(np.nanmean(variances))
    return share, variances
