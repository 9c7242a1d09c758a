"""The method of Ray & Senior (2003): noise by equation 3, weights by section 3.6."""

import numpy as np

from clockarray.model.kernel import Floats, Ints
from clockarray.model.units import DAY, NS
from clockarray.timescale.core.filter import Pass, Tuning
from clockarray.timescale.core.method import View, by_standard, edited_frequency, weight_cap
from clockarray.timescale.core.own_noise import SUMS, against_others, own_levels, own_sums
from clockarray.timescale.core.screen import LEAST_PHASE_NOISE
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import Memory
from clockarray.timescale.core.variances import allan_sums, factors_of, or_zero, white_levels
from clockarray.timescale.methods.loops import papers_loop

# Seven midnights tell a clock's jumps poorly. With few clocks the days before count too, and fade by this factor a day.
OLDER_KEPT = 0.97

steering_loop = papers_loop


def empty_memory(recipe: Recipe) -> Memory:
    """Yesterday's edited frequency, and the Allan sums of each earlier day behind the weights: at one interval
    within the day, and at the weights' taus."""
    settings = recipe.settings
    return {
        "yesterday": np.empty((0, recipe.epochs_per_day)),
        "allan_sums": np.empty((0, settings.weight_days - 1, 1 + len(settings.weight_taus), SUMS)),
        "older_sums": np.empty((0, 1 + len(settings.weight_taus), SUMS)),
    }


def prepare(recipe: Recipe, residual: Floats, common: Floats, sigma: Floats) -> dict[str, Floats]:
    """The day's own levels against the reference and the common mode, and the squared formal errors."""
    factors, against_common = _factors(recipe), np.ascontiguousarray(residual.T)
    # The reference clock looks perfect against itself; against the common mode it shows its noise.
    sums = np.array([allan_sums(each, factors) for each in (against_common + common[:, None], against_common)])
    return {"levels": white_levels(sums, factors, recipe.interval).swapaxes(1, 2), "formal": or_zero(sigma**2).T}


def first_tuning(view: View, memory: Memory) -> Tuning:
    """Weights from the day alone, against the reference."""
    recipe, variance = view.recipe, measurement_variance(view)
    level = by_standard(view, np.maximum(*(_largest(view, levels.T) for levels in view.prepared["levels"])))
    at_midnight = variance[0] + (recipe.settings.midnight_jump_ns * NS / recipe.interval) ** 2
    walk = np.full(level.size, recipe.settings.random_walk_fm * NS**2 / DAY**3)
    run = np.full(level.size, recipe.settings.random_run_fm * NS**2 / DAY**5)
    tuning = Tuning(
        variance, variance, variance, at_midnight, level, view.screening.white, walk, run, view.leader, 1.0, 0.0
    )
    return _with_weights(tuning, view, level)


def second_tuning(view: View, memory: Memory, first: Tuning, first_pass: Pass) -> Tuning:
    """Weights from this day against the first pass's scale, and the six before it against theirs."""
    sums = _measure(view, memory, first_pass)[1] + or_zero(memory["allan_sums"]).sum(axis=1)
    factors = np.append(1, _factors(view.recipe))
    levels, others = own_levels(sums, factors, view.recipe.interval)
    if (older := or_zero(memory["older_sums"])).any():
        # The older days refine what the last ones show, but must not punish a clock for a fault that is over.
        levels = np.minimum(own_levels(sums + older, factors, view.recipe.interval)[0], 2 * (levels + others))
    return _with_weights(first, view, _largest(view, levels[:, 1:]))


def remember(view: View, memory: Memory, tuning: Tuning, last_pass: Pass) -> Memory:
    frequency, today = _measure(view, memory, last_pass)
    sums = np.concatenate([memory["allan_sums"], today[:, None]], axis=1)
    older = (or_zero(memory["older_sums"]) + or_zero(sums[:, 0])) * OLDER_KEPT * view.is_few
    return {"yesterday": frequency.T, "allan_sums": sums[:, 1:], "older_sums": older}


def measurement_variance(view: View) -> Floats:
    """Equation 3 by (epoch, clock). Formal errors far above the scatter would blind the outlier test: bound them."""
    interval, white = view.recipe.interval, view.screening.white
    formal = np.minimum(view.prepared["formal"], view.recipe.settings.formal_error_bound**2 * white * interval)
    variance = np.empty(formal.shape)
    variance[0] = 2 * formal[0]
    np.add(formal[:-1], formal[1:], out=variance[1:])
    variance *= interval**-2
    variance += white / interval
    return variance


def _factors(recipe: Recipe) -> Ints:
    return factors_of(recipe.settings.weight_taus, recipe.interval)


def _measure(view: View, memory: Memory, done: Pass) -> tuple[Floats, Floats]:
    """Each clock's frequency against the others, and the day's `own_sums`."""
    day = against_others(edited_frequency(done, view.recipe.interval), done.rate, done.weight, view.leader)
    factors = _factors(view.recipe)
    reach = np.append(-1, 2 * factors - 1)  # at one interval, the jump at midnight is left out
    return day.frequency, own_sums(allan_sums(day.frequency, np.append(1, factors), memory["yesterday"].T, reach), day)


def _largest(view: View, levels: Floats) -> Floats:
    """The largest τ σ²(τ) among the taus that the data support; without any, the white-FM level."""
    interval = view.recipe.interval
    level = np.fmax.reduce(levels, axis=1)
    return np.maximum(np.where(np.isnan(level), view.screening.white, level), LEAST_PHASE_NOISE**2 / interval)


def _with_weights(tuning: Tuning, view: View, level: Floats) -> Tuning:
    nominal = np.where(view.member & view.present, 1 / level, 0.0)
    return tuning._replace(weight=nominal[None], bridge_weight=nominal, cap=weight_cap(view, level))
