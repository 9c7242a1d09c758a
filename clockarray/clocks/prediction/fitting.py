"""Fit one clock's noise levels, and find the breaks that only such a fit can show. Times are in epochs."""

import functools
from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dposv

from clockarray.clocks.prediction.likelihood import Sample, Solution, solve
from clockarray.model.kernel import Floats, Ints
from clockarray.stability.rates import differences

_LATEST = np.array([0, 1, 2, 3, 4, 5, 6, 8, 10, 13])  # the ages of the latest nodes, in values
_RECENT = 0.08  # the share of the record over which the spacing of the other nodes doubles
_DOUBT = 2.5  # of the logarithm of an expected level
_LONGEST_MOVE = 0.6  # lets a level grow 2.5-fold in one iteration
_ITERATIONS = 18
_SETTLED = 1.0  # a gain in log-likelihood that is not worth another iteration
_BREAK = 4.5  # standard deviations
_MOST_BREAKS = 6
_SENSES = np.array([[-1], [1], [0]])
_YOUNGEST_STEP = 4  # intervals; with fewer, a step in rate cannot be told from noise in phase


def choose_nodes(count: int, most: int, wanted: Ints) -> Ints:
    """Indices of `most` of `count` values, ever fewer as they are older, and of those `wanted`.

    The uneven spacing sees both short and long averaging times, and aliases no periodic term.
    """
    chosen = np.full(count, count <= most)
    if count > most:
        chosen[wanted] = chosen[-1 - _LATEST] = chosen[((count - 17) * _older(most) + 0.5).astype(np.int64)] = True
    return chosen.nonzero()[0]


@functools.cache
def _older(most: int) -> Floats:
    return 1 - _RECENT * np.expm1(np.linspace(0, np.log1p(1 / _RECENT), most - _LATEST.size))


def steps_in_phase(nodes: Ints, intervals: Ints) -> Floats:
    """The patterns of unit steps in these intervals between nodes."""
    rates = np.zeros((intervals.size, nodes.size - 1))
    rates[np.arange(intervals.size), intervals] = 1 / differences(nodes)[intervals]
    return differences(rates)


def with_patterns(sample: Sample, patterns: Floats, owner: int = -1) -> Sample:
    owners = np.concatenate([sample.owners, np.full(len(patterns), owner)])
    return sample._replace(patterns=np.concatenate([sample.patterns, patterns]), owners=owners)


def fit(sample: Sample, table: Floats, expect: Callable[[list[Ints]], Floats]) -> tuple[Floats, Solution]:
    """The most probable levels, by Newton's method on their logarithms, each with a normal prior around the expected.

    Each break that shows gets a pattern that takes it out of the fit. `expect` gives the expected levels, given the
    spans of the frequency steps found.
    """
    steps: list[Ints] = []
    expected = expect(steps)
    logs, breaks, prior = np.zeros(expected.size), 0, np.eye(expected.size) / _DOUBT**2
    for _ in range(_ITERATIONS):
        levels = expected * np.exp(logs)
        solution = solve(sample, table, levels)
        slope = solution.score - logs / _DOUBT**2
        move = dposv(solution.information + prior, slope)[1]
        settled = slope @ move < 2 * _SETTLED
        misfit = float(sample.changes @ solution.weights)
        may_break = (settled or not logs.any()) and breaks < _MOST_BREAKS
        if may_break and (found := _largest_break(sample.nodes, solution, misfit)):
            sample, breaks = with_patterns(sample, found[0]), breaks + 1
            if found[1] is not None:
                steps.append(found[1])
                expected, logs = expect(steps), np.zeros(expected.size)
        elif settled:
            break
        elif misfit > 9 * sample.changes.size:  # all levels are far too low
            logs += np.log(misfit / sample.changes.size)
        else:  # for a level that alone explains the data, this logarithm makes the move exact
            logs -= np.log1p(-np.minimum(move, _LONGEST_MOVE))
    return levels, solution


def _largest_break(nodes: Ints, solution: Solution, misfit: float) -> tuple[Floats, Ints | None] | None:
    """The patterns of the step in phase or rate that stands out most from the noise, and a rate step's span.

    `misfit` is the sum of squared errors. Where that shows the levels to be too low, the step must stand out more.
    """
    weights, own, shared = np.zeros((3, nodes.size))
    weights[1:-1], own[1:-1], shared[1:-2] = solution.weights, *(solution.precision.diagonal(k) for k in (0, 1))
    # In an interval, a step in phase changes the rate at both ends in opposite senses, and a step in rate alike, or
    # at one end only.
    evidence = weights[:-1] + _SENSES * weights[1:]
    precision = own[:-1] + _SENSES**2 * own[1:] + 2 * _SENSES * shared[:-1] + 1e-300
    strength = evidence**2 / precision
    strength[1:, -_YOUNGEST_STEP:] = strength[0, -1] = 0
    kind, interval = divmod(int(strength.argmax()), nodes.size - 1)
    usual = max(1.0, 2 * (misfit - strength[kind, interval]) / nodes.size - 1)
    if strength[kind, interval] < _BREAK**2 * usual:
        return None
    size = 10 * abs(float(evidence[kind, interval] / precision[kind, interval]))
    if kind == 0:
        return size * int(nodes[interval + 1] - nodes[interval]) * steps_in_phase(nodes, np.array([interval])), None
    first, last = max(interval - 1, 0), interval + 1  # the nodes between which the rate may have changed
    return size * np.eye(nodes.size - 2)[max(first - 1, 0) : last], nodes[[first, last]]
