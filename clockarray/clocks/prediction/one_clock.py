"""The prediction of one clock, from plain arrays. Times are in epochs, counted from the first of the history."""

import enum
import math
from typing import Any

import numpy as np

from clockarray.clocks.prediction import noise
from clockarray.clocks.prediction.extrapolation import extrapolate
from clockarray.model.kernel import Floats, Ints
from clockarray.stability.rates import Rates, quantile, rates_of

FEWEST_VALUES = 10
REACH = 3  # times the span of a clock's values
_LARGEST_JUMP = 20e-9  # s; more at midnight is a reset
_HABIT = 6  # so many resets make more of them likely


class Reason(enum.IntEnum):
    NONE = 0
    TOO_FEW = enum.auto()
    RESTARTED = enum.auto()
    ABSENT = enum.auto()
    TOO_SHORT = enum.auto()
    RESETS_OFTEN = enum.auto()
    JUMPED = enum.auto()


def predict_clock(
    phase: Floats, count: int, kinds: noise.Kinds, midnights: Ints, patience: int
) -> tuple[Floats, Floats, Reason]:
    """The phase and its sigma at the next `count` epochs. A clock may have been absent for `patience` epochs."""
    ahead, sigma = np.full((2, count), np.nan)
    if np.count_nonzero(np.isfinite(phase)) < FEWEST_VALUES:
        return ahead, sigma, Reason.TOO_FEW
    rates = rates_of(phase, midnights)
    first, last = rates.epochs[[0, -1]]
    if phase.size - 1 - last > max(patience, 3 * rates.spacing):
        return ahead, sigma, Reason.ABSENT
    leads = np.arange(count) + phase.size - last
    reached = leads <= REACH * (last - first + rates.spacing)
    if not reached.any():
        return ahead, sigma, Reason.TOO_SHORT

    rates, stepped, doubt = _with_end_judged(_with_jumps_kept(rates))
    leads, last = leads[reached] + last - rates.epochs[-1], rates.epochs[-1]
    change, variance = extrapolate(rates, stepped, leads, kinds, midnights)
    of_resets = _variance_of_resets(rates, leads, math.sqrt(variance[-1]))
    ahead[reached], sigma[reached] = phase[last] + change, np.sqrt(variance + of_resets + doubt**2)
    notes = {Reason.TOO_SHORT: not reached.all(), Reason.RESETS_OFTEN: np.any(of_resets), Reason.JUMPED: doubt}
    return ahead, sigma, next((reason for reason, holds in notes.items() if holds), Reason.NONE)


def _variance_of_resets(rates: Rates, leads: Ints, least: float) -> Floats | float:
    """Some receivers step by a millisecond every few hours. That counts from when one chance in three is reached."""
    wild = rates.wild.nonzero()[0]
    if wild.size < _HABIT:
        return 0.0
    runs = np.flatnonzero(np.diff(wild, prepend=-2) > 1)
    sizes = np.add.reduceat((rates.excess * rates.lengths)[wild], runs)  # about 0 for a spike
    sizes, times = sizes[np.abs(sizes) > 3 * least], rates.epochs[wild[runs]][np.abs(sizes) > 3 * least]
    span = rates.epochs[-1] - rates.epochs[0]
    if sizes.size < _HABIT or times[-1] - times[0] < span / 2:
        return 0.0
    expected = leads / max(span / sizes.size, rates.epochs[-1] - times[-1])
    usual, sense = quantile(np.abs(sizes), 0.5), np.sign(sizes).mean()
    return np.where(expected > math.log(1.5), usual**2 * (expected + (sense * expected) ** 2), 0.0)


def _with_jumps_kept(rates: Rates) -> Rates:
    """Jumps of the usual size at midnight are no resets: the next midnight will have one too."""
    if (at := rates.midnights[rates.lengths[rates.midnights] <= rates.spacing]).size:
        jumps = np.abs(rates.excess[at] * rates.lengths[at])
        rates.wild[at[jumps <= min(6 * quantile(jumps, 0.5), _LARGEST_JUMP)]] = False
    return rates


def _with_end_judged(rates: Rates) -> tuple[Rates, int, float]:
    """What wild rates at the very end mean: the rates to use, how many follow a frequency step, and a doubt in s."""
    if not rates.wild[-1]:
        return rates, 0, 0.0
    run = max(int(np.argmin(rates.wild[::-1])), 1)
    excess, jumps = rates.excess[-run:], rates.excess[-run:] * rates.lengths[-run:]
    if run > 1 and abs(excess[-1] - excess[-2]) < abs(excess[-1] + excess[-2]) / 4:
        rates.wild[-run:] = False
        return rates, run, 0.0
    if run > 1 and abs(jumps.sum()) < abs(jumps[-1]) / 2:  # a spike that is over
        return rates, 0, 0.0
    # Only the next value could tell a spike from a reset.
    shorter: dict[str, Any] = {name: getattr(rates, name)[:-1] for name in Rates._fields[:-2]}
    shorter["midnights"] = rates.midnights[rates.midnights < rates.rate.size - 1]
    return rates._replace(**shorter), 0, abs(jumps[-1])
