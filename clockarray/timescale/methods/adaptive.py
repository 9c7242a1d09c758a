"""The adaptive method: measured noise, weights of their own at midnight, hindsight within the day, shared masers."""

import numpy as np

from clockarray.model.flags import Flag
from clockarray.model.kernel import Floats, Ints
from clockarray.model.units import DAY, NS
from clockarray.timescale.core.filter import Pass, Tuning
from clockarray.timescale.core.groups import found_leaders, group_numbers
from clockarray.timescale.core.method import View, by_standard, edited_frequency, weight_cap
from clockarray.timescale.core.own_noise import SUMS, TERMS, against_others, as_own, own_levels, own_sums
from clockarray.timescale.core.screen import LEAST_PHASE_NOISE
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import Memory
from clockarray.timescale.core.variances import allan_sums, factors_of, or_zero
from clockarray.timescale.methods.drift import SLOW_FIELDS, common_drift, slow_filter_after
from clockarray.timescale.methods.hindsight import discounts
from clockarray.timescale.methods.loops import measured_loop

# Noise is measured at one interval and at these taus. Each day keeps a share of the earlier days' terms: more where
# a day brings few, and where the clocks are few.
TAUS = (1200.0, 3600.0, 10800.0, 21600.0)
KEPT, FEW_KEPT = np.array([0.2, 0.6, 0.85, 0.93, 0.95]), 0.9
_HOUR, _THREE_HOURS, _SIX_HOURS = 2, 3, 4
# What the next shorter tau suggests counts as this many independent terms.
SHAPE_TERMS = 4.0
# The usual jump counts as this many midnights, until a clock has a history of its own.
USUAL_JUMPS, JUMPS_KEPT = 3.0, 0.98
# The share of a clock's variance at one day that is taken for random walk, and the time at which random run equals it.
WALK_SHARE, RUN_TIME = 0.2 / 3, 18 * DAY
# Receivers on one maser share about this much of their noise.
GROUP_CORRELATION = 0.5

steering_loop = measured_loop


def empty_memory(recipe: Recipe) -> Memory:
    """Yesterday's edited frequency and group; sums of squares with their counts, of Allan terms and of jumps."""
    return {
        "yesterday": np.empty((0, recipe.epochs_per_day)),
        "group": np.empty(0),
        "allan_sums": np.empty((0, KEPT.size, SUMS)),
        "jump_sums": np.empty((0, 2)),
        "slow_filter": np.empty((0, SLOW_FIELDS)),
    }


def prepare(recipe: Recipe, residual: Floats, common: Floats, sigma: Floats) -> dict[str, Floats]:
    """The day's Allan sums against its common mode."""
    return {"allan_sums": allan_sums(residual.T, _factors(recipe)).T}


def first_tuning(view: View, memory: Memory) -> Tuning:
    """From the past, and the day against its common mode."""
    levels = _levels(view, _past(view, memory) + as_own(view.prepared["allan_sums"].T))
    levels[:, 0] = np.maximum(levels[:, 0], view.screening.white)
    return _tuning(view, memory, by_standard(view, levels), view.leader, np.zeros((len(levels), 2)))


def second_tuning(view: View, memory: Memory, first: Tuning, first_pass: Pass) -> Tuning:
    """From the past, and the day against the first pass's scale."""
    interval, frequency = view.recipe.interval, _within_the_day(view, first_pass)
    two_days = np.where(view.present, np.concatenate([memory["yesterday"].T, frequency]), np.nan)
    leader = found_leaders(two_days, interval, view.leader, memory["group"])
    levels = _levels(view, _past(view, memory) + _measure(view, memory, first_pass, leader)[1])
    # Today's own jump counts too, outlier or not: real jumps have heavy tails.
    tuning = _tuning(view, memory, levels, leader, _jump_sums(view, first_pass, first_pass.innovation[0]))

    # A clock that fails today is held to the level that it had before.
    before = own_levels(or_zero(memory["allan_sums"]), _factors(view.recipe), interval)[0][:, _THREE_HOURS]
    level = np.maximum(np.fmin(before, levels[:, _THREE_HOURS]), levels[:, _HOUR])
    share = first_pass.weight.mean(axis=0)
    level = level * (1 - 2 * share) + share**2 @ level  # as it shows against the first pass's scale
    divisor = discounts(first_pass.innovation[1:], first_pass.frequency[1:], level, interval)
    return tuning._replace(weight=np.concatenate([tuning.weight[:1], tuning.weight[1] / divisor]))


def remember(view: View, memory: Memory, tuning: Tuning, last_pass: Pass) -> Memory:
    frequency, sums = _measure(view, memory, last_pass, tuning.leader)
    accepted = np.where(np.isfinite(last_pass.frequency[0]), last_pass.innovation[0], np.nan)
    daily_variance = np.where(view.present, tuning.walk * DAY / (3 * WALK_SHARE), np.nan)
    stepped = np.logical_or.reduce(last_pass.flag & int(Flag.FREQUENCY_STEP) > 0)
    return {
        "yesterday": frequency.T,
        "group": group_numbers(tuning.leader).astype(float),
        "allan_sums": _past(view, memory) + sums,
        "jump_sums": _past_jumps(memory) + _jump_sums(view, last_pass, accepted),
        "slow_filter": slow_filter_after(
            memory["slow_filter"], _within_the_day(view, last_pass), daily_variance, stepped
        ),
    }


def _tuning(view: View, memory: Memory, levels: Floats, leader: Ints, todays_jump: Floats) -> Tuning:
    interval, white = view.recipe.interval, view.screening.white
    counted = view.present & view.member
    partners = np.maximum(np.bincount(leader, counted, leader.size)[leader] - 1, 0)
    worth = counted / (1 + GROUP_CORRELATION * partners)

    # These weights bring the scale nearest, in the mean over the taus, to the best that each tau allows.
    weight = np.array([worth / (levels @ (1 / levels[counted if counted.any() else slice(None)]).sum(axis=0))] * 2)
    usual_jump = (view.recipe.settings.midnight_jump_ns * NS) ** 2 + levels[:, 0] * interval
    jumps = _past_jumps(memory) + USUAL_JUMPS * np.column_stack([usual_jump, np.ones(leader.size)])
    expected_jump = jumps[:, 0] / jumps[:, 1]

    variance, limit = (np.array([level / interval] * 2) for level in (levels[:, _HOUR], white))
    if view.recipe.daily_solutions:
        weight[0] = worth * (jumps + todays_jump)[:, 1] / (jumps + todays_jump)[:, 0]
        variance[0] *= 1e6  # a jump says nothing about the clock's rate
        limit[0] += expected_jump / interval**2

    growth = np.maximum(levels[:, _SIX_HOURS] / levels[:, _HOUR], 1.0)
    daily_variance = levels[:, _THREE_HOURS:].max(axis=1) * growth / DAY
    walk = 3 * WALK_SHARE * daily_variance / DAY
    return Tuning(
        weight=weight,
        variance=variance,
        limit=limit,
        midnight_limit=limit[0],
        bridge_weight=worth / (daily_variance * DAY**2 + expected_jump),
        white=white,
        walk=walk,
        run=walk / RUN_TIME**2,
        leader=leader,
        cap=weight_cap(view, levels[:, _SIX_HOURS]),
        drift_step=common_drift(view, memory["slow_filter"], worth),
    )


def _factors(recipe: Recipe) -> Ints:
    return factors_of((recipe.interval, *TAUS), recipe.interval)


def _levels(view: View, sums: Floats) -> Floats:
    """τ σ²(τ) by (clock, tau). Where terms are few, it leans on the next shorter tau and the network's usual slope."""
    interval, factors = view.recipe.interval, _factors(view.recipe)
    own, others = own_levels(sums, factors, interval)
    levels = np.maximum(own, LEAST_PHASE_NOISE**2 / interval)
    levels[:, 0] = np.where(np.isnan(levels[:, 0]), view.screening.white, levels[:, 0])
    for j in range(1, factors.size):
        ratio = (levels[:, j] / levels[:, j - 1])[view.present]
        slope = min(1.0, float(np.nanmedian(ratio))) if np.isfinite(ratio).any() else 1.0
        suggested = slope * levels[:, j - 1]
        # The others' noise drowns that of a much better clock, and makes its terms worth less.
        clarity = 1 / (1 + others[:, j] / np.maximum(levels[:, j], suggested))
        terms = or_zero(clarity**2 * sums[:, j, TERMS] / factors[j])
        levels[:, j] = (terms * or_zero(levels[:, j]) + SHAPE_TERMS * suggested) / (terms + SHAPE_TERMS)
    return levels


def _within_the_day(view: View, day: Pass) -> Floats:
    frequency = edited_frequency(day, view.recipe.interval)
    frequency[0] = np.nan
    return frequency


def _past(view: View, memory: Memory) -> Floats:
    kept = np.interp(_factors(view.recipe) * view.recipe.interval, (300.0, *TAUS), KEPT)
    past: Floats = or_zero(memory["allan_sums"]) * np.maximum(kept, FEW_KEPT * view.is_few)[:, None]
    return past


def _past_jumps(memory: Memory) -> Floats:
    return or_zero(memory["jump_sums"]) * JUMPS_KEPT


def _unhidden(weight: Floats) -> Floats:
    """The share of a clock's variance that shows against a scale of which it is a part."""
    return 1 - np.minimum(weight, 0.7)


def _measure(view: View, memory: Memory, done: Pass, leader: Ints) -> tuple[Floats, Floats]:
    """Each clock's frequency against the others, and the day's `own_sums`."""
    day = against_others(_within_the_day(view, done), done.rate, done.weight, leader)
    return day.frequency, own_sums(allan_sums(day.frequency, _factors(view.recipe), memory["yesterday"].T), day)


def _jump_sums(view: View, day: Pass, innovation: Floats) -> Floats:
    square = (innovation * view.recipe.interval) ** 2 / _unhidden(day.weight[0])
    return np.column_stack([or_zero(square), np.isfinite(square)])
