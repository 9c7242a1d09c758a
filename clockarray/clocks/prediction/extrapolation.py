"""From one clock's rates, through its fitted model, to the mean and variance of its phase. Times are in epochs."""

import math
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from clockarray.clocks.prediction import fitting, noise
from clockarray.clocks.prediction.likelihood import Sample, Solution
from clockarray.model.kernel import Floats, Ints
from clockarray.stability.rates import Rates, differences

_JUMPS = 4  # of the latest midnights get a node on each side
_FITTED = 7  # about so many levels matter; sigma is widened by their number over the nodes'
# The leads at which sigma is computed, as shares of their logarithmic range. It is interpolated between them.
_SPREAD = np.linspace(0, 1, 16) ** 0.5


def extrapolate(rates: Rates, stepped: int, leads: Ints, kinds: noise.Kinds, midnights: Ints) -> tuple[Floats, Floats]:
    """The change of phase from the last value, and its variance. The last `stepped` rates follow a frequency step."""
    unit = float(rates.noise.min()) * rates.spacing
    rate = rates.rate - rates.wild * rates.excess
    phase = np.concatenate([[0], np.cumsum((rate - rate[-1]) * rates.lengths)]) / unit
    jumps = rates.midnights
    chosen = fitting.choose_nodes(phase.size, kinds.nodes, np.concatenate([jumps[-_JUMPS:], jumps[-_JUMPS:] + 1]))
    nodes = rates.epochs[chosen]
    node_rates = differences(phase[chosen]) / differences(nodes)

    sample = Sample(nodes, differences(node_rates), (nodes[2:] - nodes[:-2])[None] / 2, np.array([noise.DRIFT]))
    holding = np.searchsorted(chosen, jumps, side="right") - 1
    sample = fitting.with_patterns(sample, fitting.steps_in_phase(nodes, holding), noise.JUMPS)
    last_step = 0.0
    if rates.wild.any():  # the rate that stands in for a wild one is a guess, and across a gap a poor one
        guessed = rates.wild * rates.noise / unit * rates.lengths * np.where(rates.lengths > rates.spacing, 30, 1.5)
        guessed = np.sqrt(np.add.reduceat(guessed**2, chosen[:-1]))
        mended, last_step = np.flatnonzero(guessed), guessed[-1] ** 2
        sample = fitting.with_patterns(sample, guessed[mended, None] * fitting.steps_in_phase(nodes, mended))
    if stepped:
        onset = np.eye(nodes.size - 2)[-stepped:][: 1 + (stepped > 2)]
        sample = fitting.with_patterns(sample, 100 * abs(rates.excess[-1]) / unit * onset)

    seen = jumps[(rates.lengths[jumps] <= rates.spacing) & ~rates.wild[jumps]]
    jump = max(((rates.excess[seen] * rates.spacing / unit) ** 2).sum() / max(seen.size, 1) - 1, 0.25)
    expect = partial(noise.expected_levels, rates.epochs, phase, kinds, jump)
    levels, solution = fitting.fit(sample, kinds.table, expect)

    by_lag = np.einsum("i,ij", levels[noise.STATIONARY], kinds.table)
    last_step += levels[noise.JUMPS] * np.count_nonzero(holding == nodes.size - 2)
    change, variance = _conditional(nodes, leads, by_lag, levels[noise.DRIFT], last_step, solution)
    variance += levels[noise.JUMPS] * np.searchsorted(midnights[midnights > nodes[-1]], nodes[-1] + leads, side="right")
    variance *= ((1 + _FITTED / nodes.size) * _burstiness(sample, solution)) ** 2
    return (change + node_rates[-1] * leads) * unit + rate[-1] * leads, variance * unit**2


def _burstiness(sample: Sample, solution: Solution) -> float:
    """1 for Gaussian noise, and less for noise in bursts, where two thirds of the errors lie well within the rms.

    It is the mean size of the fit's one-step errors over their rms, with ten Gaussian ones added for a short record.
    """
    errors, gaussian = np.abs(sample.changes @ solution.root), math.sqrt(2 / math.pi)
    return float((errors.sum() / gaussian + 10) / math.sqrt((errors @ errors + 10) * (errors.size + 10)))


def _conditional(
    nodes: Ints, leads: Ints, by_lag: Floats, drift: float, last_step: float, solution: Solution
) -> tuple[Floats, Floats]:
    """The mean and variance, given the sample, of how far the phase departs from the line through the last two nodes.

    `drift` and `last_step` are the variances of the drift and of a step in phase between those two.
    """
    ages, lengths = nodes[-1] - nodes, differences(nodes)
    length = int(lengths[-1])

    def with_changes(lags: Ints) -> Floats:
        return differences(differences(by_lag[lags]) / lengths)

    # A departure's covariance with the changes is that of its own phase, and three terms that grow with the lead.
    at_last = with_changes(ages)
    terms = np.array([-at_last, with_changes(abs(ages - length)) - at_last, drift * (lengths[1:] + lengths[:-1]) / 2])
    terms[1, -1] -= last_step / length
    growth = np.array([np.ones(leads.size), leads / length, leads / 2 * (leads + length)]).T

    on_rates = differences(np.concatenate([[0], solution.weights, [0]])) / lengths
    on_phases = differences(np.concatenate([[0], on_rates, [0]]))
    mean = np.einsum("i,ij", on_phases, sliding_window_view(by_lag[leads[0] :], leads.size)[ages])
    mean += growth @ (terms @ solution.weights)

    some = np.round(leads[0] * (leads[-1] / leads[0]) ** _SPREAD).astype(np.int64)
    grown, ratio = growth[some - leads[0]], some / length
    variance = (1 + (1 + ratio) ** 2 + ratio**2) * by_lag[0] + drift * grown[:, 2] ** 2 + last_step * ratio**2
    variance += 2 * (ratio * by_lag[some + length] - (1 + ratio) * (by_lag[some] + ratio * by_lag[length]))
    explained = (with_changes(some[:, None] + ages) + grown @ terms) @ solution.root
    left = np.maximum(variance - (explained**2).sum(axis=1), 1e-14 * variance)
    return mean, np.exp(np.interp(np.log(leads), np.log(some), np.log(left)))
