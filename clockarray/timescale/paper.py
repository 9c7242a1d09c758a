"""The method of Ray & Senior (2003): noise by equation 3, weights by section 3.6."""

import numpy as np

from clockarray.kernel import Floats
from clockarray.timescale.filter import Pass, Tuning
from clockarray.timescale.method import View, edited_frequency, weight_cap
from clockarray.timescale.screen import LEAST_PHASE_NOISE
from clockarray.timescale.settings import Recipe
from clockarray.timescale.state import Memory
from clockarray.timescale.variances import allan_sums, factors_of, sums_after, white_levels
from clockarray.units import DAY, NS


def empty_memory(recipe: Recipe) -> Memory:
    """Yesterday's edited frequency, and the Allan sums of each earlier day behind the weights."""
    settings = recipe.settings
    return {
        "yesterday": np.empty((0, recipe.epochs_per_day)),
        "allan_sums": np.empty((0, settings.weight_days - 1, len(settings.weight_taus), 2)),
    }


def first_tuning(view: View, memory: Memory) -> Tuning:
    """Weights from the day alone, against the reference."""
    recipe, screening = view.recipe, view.screening
    factors = factors_of(recipe.settings.weight_taus, recipe.interval)
    against_common = np.ascontiguousarray(screening.residual.T)
    against_reference = against_common + screening.common[:, None]
    # The reference clock looks perfect against itself; against the common mode it shows its noise.
    level = np.maximum(*(_level(view, allan_sums(each, 0, factors)) for each in (against_reference, against_common)))

    variance = measurement_variance(view)
    limit = variance.copy()
    limit[0] += (recipe.settings.midnight_jump_ns * NS / recipe.interval) ** 2
    walk = np.full(level.size, recipe.settings.random_walk_fm * NS**2 / DAY**3)
    run = np.full(level.size, recipe.settings.random_run_fm * NS**2 / DAY**5)
    no_weights = np.zeros(level.size)
    tuning = Tuning(variance, variance, limit, no_weights, screening.white, walk, run, view.leader, 1.0, 0.0)
    return _with_weights(tuning, view, level)


def second_tuning(view: View, memory: Memory, first: Tuning, first_pass: Pass) -> Tuning:
    """Weights from this day against the first pass's scale, and the six before it against theirs."""
    today = _sums(view, memory, edited_frequency(first_pass, view.recipe.interval))
    return _with_weights(first, view, _level(view, today + np.nansum(memory["allan_sums"], axis=1)))


def remember(view: View, memory: Memory, tuning: Tuning, last_pass: Pass) -> Memory:
    frequency = edited_frequency(last_pass, view.recipe.interval)
    sums = np.concatenate([memory["allan_sums"], _sums(view, memory, frequency)[:, None]], axis=1)
    return {"yesterday": frequency.T, "allan_sums": sums[:, 1:]}


def measurement_variance(view: View) -> Floats:
    """Equation 3 by (epoch, clock). Formal errors far above the scatter would blind the outlier test: bound them."""
    interval, white = view.recipe.interval, view.screening.white
    formal = np.minimum(view.sigma.T**2, view.recipe.settings.formal_error_bound**2 * white * interval)
    before = np.concatenate([formal[:1], formal[:-1]])
    return np.ascontiguousarray(white / interval + (before + formal) / interval**2)


def _sums(view: View, memory: Memory, frequency: Floats) -> Floats:
    factors = factors_of(view.recipe.settings.weight_taus, view.recipe.interval)
    return sums_after(memory["yesterday"], frequency, factors)


def _level(view: View, sums: Floats) -> Floats:
    """The largest τ σ²(τ) among the taus that the data support; without any, the white-FM level."""
    interval = view.recipe.interval
    level = np.fmax.reduce(white_levels(sums, factors_of(view.recipe.settings.weight_taus, interval), interval), axis=1)
    return np.maximum(np.where(np.isnan(level), view.screening.white, level), LEAST_PHASE_NOISE**2 / interval)


def _with_weights(tuning: Tuning, view: View, level: Floats) -> Tuning:
    nominal = np.where(view.member & view.present, 1 / level, 0.0)
    by_epoch = np.tile(nominal, (view.recipe.epochs_per_day, 1))
    return tuning._replace(weight=by_epoch, bridge_weight=nominal, cap=weight_cap(view, level))
