"""One day of the free scale: who takes part, the method's two passes, and what is kept for tomorrow."""

import numpy as np

from clockarray.model.flags import Flag
from clockarray.model.kernel import Bools, Floats, Ints
from clockarray.timescale.core.admission import admit, course_of_scale, with_newcomers
from clockarray.timescale.core.arrays import Results, Roster
from clockarray.timescale.core.filter import Course, run_pass
from clockarray.timescale.core.first_look import FirstLook
from clockarray.timescale.core.groups import named_leaders
from clockarray.timescale.core.instability import daily_variance, error_shares
from clockarray.timescale.core.layout import ByClock
from clockarray.timescale.core.method import Method, View
from clockarray.timescale.core.screen import Screening
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import Records, State, are_named, rows_of, take_rows

# With fewer frequency values than this in a day, a known clock keeps its last noise level.
ENOUGH_VALUES = 12


def form_free_scale(
    state: State, roster: Roster, look: FirstLook, origin: Floats, recipe: Recipe, method: Method, out: Results
) -> tuple[State, ByClock]:
    """Fill in the series of `out` but for what steering adds. A cold start is made at the phase and rate of `origin`.

    Clocks are taken in the order of their names, and only those with data or a state, so that the result depends
    neither on the order of the rows nor on which other clocks the Dataset holds.
    """
    settings, interval, has_data, seen = recipe.settings, recipe.interval, look.has_data, look.seen
    names = roster.names[seen]
    known = (rows := rows_of(state.names, names)) >= 0
    admitted, too_noisy = admit(
        _of(look.screening, np.arange(seen.size)), known, are_named(names, recipe.members), settings
    )
    kept_out = np.zeros(roster.names.size, np.int16)
    kept_out[seen[~admitted]] = np.where(too_noisy[~admitted], Flag.TOO_NOISY.value, Flag.SETTLING.value)

    # From here on, a row is a clock in the filter. Its `source` is its row in the inputs, or -1 if it takes no part.
    if (new := admitted & ~known).any():
        state = state.with_clocks(np.sort(np.concatenate([state.names, names[new]])))
        rows = rows_of(state.names, names)
    among_seen = np.full(state.names.size, -1)
    among_seen[rows[admitted]] = np.flatnonzero(admitted)
    source = np.append(seen, -1)[among_seen]
    view = _view(state, roster, look, among_seen, source, recipe)
    start, rate = course_of_scale(state, view, origin, int(np.argmax(has_data)))
    phase, hold_out = look.phase.take(among_seen, -1, mode="wrap"), settings.hold_out_hours * 3600
    course = Course(phase, interval, start, rate, settings.outlier_sigmas, settings.step_sigmas, hold_out)

    clocks = with_newcomers(state, view, look.residual, among_seen, rate, hold_out)
    tuning = method.first_tuning(view, state.memory)
    tuning = method.second_tuning(view, state.memory, tuning, run_pass(clocks, course, tuning)[1])
    clocks, result = run_pass(clocks, course, tuning)

    if not state.started:  # a beginning is no bridge
        result.flag[np.argmax(has_data)] &= ~int(Flag.BRIDGED)
    out.scale_free[has_data], out.weight_cap[has_data] = result.scale[has_data], tuning.cap
    shares, out.effective_clocks[:] = error_shares(result.weight, result.innovation, tuning.leader)
    share, daily_variances = _predict(out, shares, has_data, state)
    by_epoch = (result.weight, result.rate, result.drift, result.flag, shares)
    by_clock = ByClock(*by_epoch, source, tuning.leader, state.clocks.unseen != 0, look.has_phase, kept_out)
    if not (state.started or view.present.any()):
        return state, by_clock

    last = np.flatnonzero(has_data)[-1]
    coast = np.array([result.scale[last] - rate * last * interval, rate])
    idle_days = np.where(view.present, 0.0, state.records.idle_days + 1)
    state = state._replace(
        clocks=clocks,
        records=Records(tuning.white, tuning.walk, tuning.run, idle_days, share),
        memory=method.remember(view, state.memory, tuning, result),
        scale=state.scale._replace(coast=coast, daily_variances=daily_variances),
    )
    return state.with_clocks(state.names[idle_days < settings.weight_days]), by_clock


def _of(screening: Screening, rows: Ints) -> Screening:
    return Screening._make(array[rows] for array in screening)


def _view(state: State, roster: Roster, look: FirstLook, among_seen: Ints, source: Ints, recipe: Recipe) -> View:
    screening, present = _of(look.screening, among_seen), source >= 0
    measured = (screening.values >= ENOUGH_VALUES) | np.isnan(state.records.white)
    return View(
        recipe,
        state.clocks,
        screening._replace(white=np.where(measured, screening.white, state.records.white)),
        {name: array.take(among_seen, -1, mode="wrap") for name, array in look.prepared.items()},
        present,
        are_named(state.names, recipe.members),
        take_rows(roster.is_maser, source),
        named_leaders(state.names, present, recipe.groups),
    )


def _predict(out: Results, shares: Floats, has_data: Bools, state: State) -> tuple[Floats, Floats]:
    """The deviation at one day. Returns each clock's mean share of the error, and the last days' variances."""
    epochs = np.count_nonzero(np.isfinite(out.effective_clocks))
    share = shares.sum(axis=0) / (epochs if epochs > has_data.size / 2 else np.nan)
    variances = np.append(state.scale.daily_variances[1:], daily_variance(share, state.records.share))
    if (measured := variances[np.isfinite(variances)]).size:
        out.predicted_adev_1d[has_data] = np.sqrt(measured.mean())
    return share, variances
