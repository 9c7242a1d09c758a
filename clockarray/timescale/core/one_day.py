"""The ensemble's unit of work: (state, one day) -> (state, results)."""

import numpy as np

from clockarray.model.kernel import Floats
from clockarray.model.names import usual_name
from clockarray.model.units import DAY
from clockarray.timescale.core.arrays import Inputs, Results, Roster
from clockarray.timescale.core.first_look import FirstLook
from clockarray.timescale.core.free_scale import form_free_scale
from clockarray.timescale.core.kalman import Clocks, new_clocks, predict
from clockarray.timescale.core.layout import ByClock, FormedDay
from clockarray.timescale.core.method import Method
from clockarray.timescale.core.outage import LONGEST_OUTAGE, is_carried
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import Records, Scale, State, rows_of, take_rows
from clockarray.timescale.core.steering import start_steering, steer_day


def cold_state(day: int, recipe: Recipe, method: Method, outage_days: float = 0.0) -> State:
    """Before the first start, or after an outage that ended a segment."""
    none, settings = np.empty(0), recipe.settings
    weight_days = recipe.compressed.settings.weight_days
    unknown = (np.full(size, np.nan) for size in (2, len(recipe.target_clocks), weight_days, ()))
    return State(
        day,
        np.empty(0, str),
        new_clocks(none, none, none, 0.0),
        Records(*np.empty((len(Records._fields), 0))),
        method.empty_memory(recipe.compressed),
        Scale._make([*unknown, np.array(outage_days), np.array(float(outage_days > 0))]),
        start_steering(0.0 if outage_days else settings.start_offset_ns),
    )


def step(
    state: State, roster: Roster, day: Inputs, look: FirstLook | None, recipe: Recipe, method: Method
) -> tuple[State, FormedDay]:
    """Run one whole day, in the time of the recipe's pace. The state given is left as it is."""
    after, out, by_clock = _form_day(state, roster, day, look, recipe, method)
    outage_days = float(state.scale.outage_days)
    if state.started and outage_days and not is_carried(state, roster, day, recipe, out):
        state = cold_state(state.day, recipe, method, outage_days)
        after, out, by_clock = _form_day(state, roster, day, look, recipe, method)

    has_scale = np.isfinite(out.scale)
    segment = state.scale.segment if state.started else np.array(recipe.pace.mjd(state.day, int(has_scale.argmax())))
    out.segment[has_scale] = segment
    formed = FormedDay(out, by_clock, is_restart=bool(outage_days) and not state.started)
    if after.started:
        outage_days = 0.0 if np.isfinite(out.effective_clocks).any() else outage_days + 1
    if outage_days * recipe.pace.stretch > LONGEST_OUTAGE:
        return cold_state(after.day, recipe, method, outage_days), formed
    return after._replace(scale=after.scale._replace(segment=segment, outage_days=np.array(outage_days))), formed


def _form_day(
    state: State, roster: Roster, day: Inputs, look: FirstLook | None, recipe: Recipe, method: Method
) -> tuple[State, Results, ByClock | None]:
    before, gps_time, out, by_clock = state, gps_time_of(day.gps_time), Results.empty(0, day.gps_time.size), None
    target, state = _target(state, roster, day, gps_time, recipe)
    if look:
        origin = target if np.isfinite(target).any() else gps_time
        state, by_clock = form_free_scale(state, roster, look, origin, recipe.compressed, method, out)
    else:
        clocks = Clocks(*np.array(state.clocks))
        predict(clocks, slice(None), state.records.walk, state.records.run, DAY)
        state = state._replace(clocks=clocks)

    steering, steer = state.steering, np.zeros(target.size)
    if recipe.target != "none" and state.started:
        pace = recipe.pace
        offsets = ((out.scale_free - target) * pace.stretch).reshape(-1, pace.steering_epochs)
        for offset, part in zip(offsets, steer.reshape(offsets.shape), strict=True):
            loop = method.steering_loop(before._replace(steering=steering), recipe)
            steering, part[:] = steer_day(steering, offset, recipe.interval, loop, pace.stretch / len(offsets))
        steer /= pace.stretch
    out.scale[:] = out.scale_free + steer
    out.gps_time[:] = gps_time - out.scale
    out.target_offset[:] = out.scale - target

    offset, rate = state.scale.coast
    scale = state.scale._replace(coast=np.array([offset + rate * DAY, rate]))
    return state._replace(day=state.day + 1, steering=steering, scale=scale), out, by_clock


def _target(state: State, roster: Roster, day: Inputs, gps_time: Floats, recipe: Recipe) -> tuple[Floats, State]:
    """The steering's target less the reference. Without steering it is GPS time, where the scale starts."""
    if recipe.target == "UTC":
        return gps_time + day.c0, state
    if recipe.target == "clocks":
        usual = (np.array(list(map(usual_name, names))) for names in (roster.names.tolist(), recipe.target_clocks))
        phase = take_rows(day.phase, rows_of(*usual))
        mean, offsets = mean_of_clocks(phase, state.scale.target_offsets)
        return mean, state._replace(scale=state.scale._replace(target_offsets=offsets))
    return gps_time, state


def gps_time_of(recorded: Floats) -> Floats:
    """A day's GPS time less the reference. Where the day has no such record, the reference counts as GPS time."""
    return recorded if np.isfinite(recorded).any() else np.zeros(recorded.size)


def mean_of_clocks(phase: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """The mean of the target clocks (rows) at each epoch, and each one's new offset from it.

    Every clock is taken less its offset, so that the mean does not step when one drops out or comes back.
    """
    present = np.isfinite(phase).any(axis=1)
    if np.isnan(offsets).all() and present.any():
        first = phase[np.argmax(present)]
        offsets = _median_by_row(phase - first)
        offsets -= np.nanmean(offsets)
    levelled = phase - offsets[:, None]
    count = np.isfinite(levelled).sum(axis=0)
    mean = np.nansum(levelled, axis=0) / np.where(count > 0, count, np.nan)
    measured = _median_by_row(phase - mean)
    return mean, np.where(np.isnan(measured), offsets, measured)


def _median_by_row(values: Floats) -> Floats:
    return np.array([np.nanmedian(row) if np.isfinite(row).any() else np.nan for row in values])
