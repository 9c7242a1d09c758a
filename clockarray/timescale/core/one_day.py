"""The ensemble's unit of work: (state, one day) -> (state, results)."""

import numpy as np

from clockarray.model.flags import Flag
from clockarray.model.kernel import Floats
from clockarray.model.names import usual_name
from clockarray.model.units import DAY, MJD_OF_1970
from clockarray.timescale.core.arrays import Inputs, Results, Roster
from clockarray.timescale.core.free_scale import METHODS, form_free_scale
from clockarray.timescale.core.kalman import Clocks, new_clocks, predict
from clockarray.timescale.core.outage import LONGEST_OUTAGE, is_carried
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import Records, Scale, State, rows_of, take_rows
from clockarray.timescale.core.steering import start_steering, steer_day
from clockarray.timescale.core.target import gps_time_of, mean_of_clocks


def cold_state(day: int, recipe: Recipe, outage_days: float = 0.0) -> State:
    """Before the first start, or after an outage that ended a segment."""
    none, settings = np.empty(0), recipe.settings
    unknown = (np.full(size, np.nan) for size in (2, len(recipe.target_clocks), settings.weight_days, ()))
    return State(
        day,
        np.empty(0, str),
        new_clocks(none, none, none, 0.0),
        Records(*np.empty((len(Records._fields), 0))),
        METHODS[recipe.method].empty_memory(recipe),
        Scale._make([*unknown, np.array(outage_days), np.array(float(outage_days > 0))]),
        start_steering(0.0 if outage_days else settings.start_offset_ns),
    )


def step(state: State, roster: Roster, day: Inputs, recipe: Recipe, out: Results) -> State:
    """Run one whole day, and fill in `out`, which comes from `Results.empty`. The state given is left as it is."""
    after, outage_days = _form_day(state, roster, day, recipe, out), float(state.scale.outage_days)
    if state.started and outage_days and not is_carried(state, roster, day, recipe, out):
        for array, blank in zip(out, Results.empty(*day.phase.shape), strict=True):
            np.copyto(array, blank)  # type: ignore[arg-type]
        state = cold_state(state.day, recipe, outage_days)
        after = _form_day(state, roster, day, recipe, out)

    segment = state.scale.segment if state.started else np.array(float(state.day + MJD_OF_1970))
    has_scale = np.isfinite(out.scale)
    out.segment[has_scale] = segment
    if outage_days and not state.started:
        first = has_scale.argmax()
        out.flag[np.isfinite(day.phase[:, first]), first] |= np.int16(Flag.RESTARTED)
    if after.started:
        outage_days = 0.0 if np.isfinite(out.effective_clocks).any() else outage_days + 1
    if outage_days > LONGEST_OUTAGE:
        return cold_state(after.day, recipe, outage_days)
    return after._replace(scale=after.scale._replace(segment=segment, outage_days=np.array(outage_days)))


def _form_day(state: State, roster: Roster, day: Inputs, recipe: Recipe, out: Results) -> State:
    before, gps_time = state, gps_time_of(day.gps_time)
    target, state = _target(state, roster, day, gps_time, recipe)
    if np.isfinite(day.phase).any():
        origin = target if np.isfinite(target).any() else gps_time
        state = form_free_scale(state, roster, day, origin, recipe, out)
    else:
        clocks = Clocks(*(array.copy() for array in state.clocks))
        predict(clocks, state.records.walk, state.records.run, DAY)
        state = state._replace(clocks=clocks)

    steering, steer = state.steering, np.zeros(target.size)
    if recipe.target != "none" and state.started:
        loop = METHODS[recipe.method].steering_loop(before, recipe)
        steering, steer = steer_day(steering, out.scale_free - target, recipe.interval, loop)
    out.scale[:] = out.scale_free + steer
    out.gps_time[:] = gps_time - out.scale
    out.target_offset[:] = out.scale - target

    offset, rate = state.scale.coast
    scale = state.scale._replace(coast=np.array([offset + rate * DAY, rate]))
    return state._replace(day=state.day + 1, steering=steering, scale=scale)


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
