"""The likelihood of a clock's noise levels, from its changes of rate at some of its epochs, the nodes."""

from typing import NamedTuple

import numpy as np

from clockarray.model.kernel import Floats, Ints, summing_kernel, summing_part

_LANES = 8  # sums run over whole multiples of this, through zeros, since a vector loop's remainder is slow
_ROUNDING = 1e-12  # of each variance, added so that a clock without noise has an inverse too


class Sample(NamedTuple):
    nodes: Ints
    changes: Floats
    """Of the mean rate, at each node but the first and the last."""
    patterns: Floats
    """A row for each effect that is no stationary noise: what one unit of it adds to the changes."""
    owners: Ints
    """For each pattern the index of the level that is its variance, or -1 if that is 1."""


class Solution(NamedTuple):
    root: Floats
    """Upper triangular; times its transpose, it is `precision`."""
    precision: Floats
    """The inverse of the changes' covariance."""
    weights: Floats
    """The precision times the changes."""
    score: Floats
    """The slope of the log-likelihood by the logarithm of each level."""
    information: Floats
    """Its curvature, as the average of the observed and the expected one."""


def solve(sample: Sample, table: Floats, levels: Floats) -> Solution:
    """`table` is that of `noise.Kinds`, and has an even number of rows."""
    return Solution(*_solve(*sample, table, levels))


@summing_part
def _multiply(matrix: Floats, vector: Floats, first: int, end: int, start: int, stop: int, out: Floats) -> None:
    """Rows `first` to `end` times the vector, over the columns `start` to `stop`. Four rows at once are quicker."""
    for row in range(first, end, 4):
        rows = row, min(row + 1, end - 1), min(row + 2, end - 1), min(row + 3, end - 1)
        a = b = c = d = 0.0
        for i in range(np.uint64(start), np.uint64(stop)):
            a, b = a + matrix[rows[0], i] * vector[i], b + matrix[rows[1], i] * vector[i]
            c, d = c + matrix[rows[2], i] * vector[i], d + matrix[rows[3], i] * vector[i]
        out[rows[0]], out[rows[1]], out[rows[2]], out[rows[3]] = a, b, c, d


@summing_kernel
def _solve(
    nodes: Ints, changes: Floats, patterns: Floats, owners: Ints, table: Floats, levels: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    size, count = changes.size, levels.size
    per_length = np.empty(size + 1)
    for i in range(size + 1):
        per_length[i] = 1 / (nodes[i + 1] - nodes[i])
    root, precision = _inverse(_covariance(nodes, per_length, patterns, owners, table, levels))
    weights, weighted = np.empty(size), np.zeros(size)
    for i in range(size):  # through the root, which loses half as many digits as the precision
        for j in range(i, size):
            weighted[j] += changes[i] * root[i, j]
    _multiply(root, weighted, 0, size, 0, size, weights)

    # For each level, with V its part of the covariance: V times the weights, and the trace of the precision times V.
    parts, traces = np.zeros((count, size)), np.zeros(count)
    on_phases, between_phases = _spread(weights.reshape(size, 1), per_length), _spread(precision, per_length)
    between_phases = _spread(between_phases, per_length)
    by_lag, phases = np.zeros(nodes[-1] - nodes[0] + 1), np.empty((size + 2, len(table)))
    for i in range(size + 2):
        by_lag[0] += between_phases[i, i]
        for j in range(i):
            by_lag[np.uint64(nodes[i] - nodes[j])] += 2 * between_phases[i, j]
        for kind in range(0, len(table), 2):
            one = other = 0.0
            for j in range(size + 2):
                lag = np.uint64(abs(nodes[i] - nodes[j]))
                one, other = one + table[kind, lag] * on_phases[0, j], other + table[kind + 1, lag] * on_phases[0, j]
            phases[i, kind], phases[i, kind + 1] = one, other
    _multiply(table, by_lag, 0, len(table), 0, by_lag.size, traces)
    by_kind = _changes(phases, per_length)
    for kind in range(len(table)):
        for i in range(size):
            parts[kind, i] = by_kind[kind, i]
    along = np.empty(max(owners.size, count))
    _multiply(patterns, weights, 0, owners.size, 0, size, along)
    for row in range(owners.size):
        for i in range(size):
            if owners[row] >= 0 and patterns[row, i]:
                _multiply(precision, patterns[row], i, i + 1, 0, size, weighted)
                parts[owners[row], i] += patterns[row, i] * along[row]
                traces[owners[row]] += patterns[row, i] * weighted[i]

    score, information = np.empty(count), np.empty((count, count))
    _multiply(parts, weights, 0, count, 0, size, score)
    for k in range(count):
        score[k] = levels[k] * (score[k] - traces[k]) / 2
        _multiply(precision, parts[k], 0, size, 0, size, weighted)
        _multiply(parts, weighted, 0, count, 0, size, along)
        for m in range(count):
            information[k, m] = levels[k] * levels[m] * along[m] / 2
    return root, precision, weights, score, information


@summing_kernel
def _covariance(
    nodes: Ints, per_length: Floats, patterns: Floats, owners: Ints, table: Floats, levels: Floats
) -> Floats:
    by_lag = np.zeros(nodes[-1] - nodes[0] + 1)
    for kind in range(len(table)):
        for lag in range(by_lag.size):
            by_lag[lag] += table[kind, lag] * levels[kind]
    phases = np.empty((nodes.size, nodes.size))
    for i in range(nodes.size):
        for j in range(nodes.size):
            phases[i, j] = by_lag[np.uint64(abs(nodes[i] - nodes[j]))]
    covariance = _changes(_changes(phases, per_length), per_length)
    for row in range(owners.size):
        variance = levels[owners[row]] if owners[row] >= 0 else 1.0
        for i in range(len(covariance)):
            if patterns[row, i]:
                for j in range(i + 1):
                    covariance[i, j] += variance * patterns[row, i] * patterns[row, j]
    return covariance


@summing_kernel
def _changes(phases: Floats, per_length: Floats) -> Floats:
    """The changes of rate down each column, transposed."""
    changes = np.empty((phases.shape[1], len(phases) - 2))
    for i in range(len(phases) - 2):
        early, late = per_length[i], per_length[i + 1]
        for j in range(phases.shape[1]):
            changes[j, i] = (phases[i + 2, j] - phases[i + 1, j]) * late - (phases[i + 1, j] - phases[i, j]) * early
    return changes


@summing_kernel
def _spread(weights: Floats, per_length: Floats) -> Floats:
    """The weights on phases that equal each column's weights on changes of rate, transposed."""
    spread = np.zeros((weights.shape[1], len(weights) + 2))
    for j in range(weights.shape[1]):
        previous = before = 0.0
        for i in range(len(weights) + 1):
            weight = weights[i, j] if i < len(weights) else 0.0
            on_rate = (weight - previous) * per_length[i]
            spread[j, i], previous, before = on_rate - before, weight, on_rate
        spread[j, -1] = -before
    return spread


@summing_kernel
def _inverse(covariance: Floats) -> tuple[Floats, Floats]:
    """By Cholesky's factor, from the lower triangle. LAPACK's threads make it twenty times slower on a busy machine.

    In step j, the rows of `root` below j still hold the factor, and those above hold its transposed inverse.
    """
    size = len(covariance)
    width = -(-size // _LANES) * _LANES
    root, precision = np.zeros((size, width)), np.empty((size, size))
    factor, sums = np.zeros(width), np.empty(size)
    for j in range(size):
        for i in range(j):
            factor[i], root[j, i] = root[j, i], 0.0
        left = covariance[j, j] * (1 + _ROUNDING)
        for i in range(j):
            left -= factor[i] ** 2
        stop = -(-j // _LANES) * _LANES
        for first in range(0, j, _LANES):
            _multiply(root, factor, first, min(first + _LANES, j), first, stop, sums)
        _multiply(root, factor, j + 1, size, 0, stop, sums)
        root[j, j] = scale = 1 / np.sqrt(max(left, _ROUNDING * covariance[j, j]))
        for i in range(j):
            root[i, j] = -sums[i] * scale
        for i in range(j + 1, size):
            root[i, j] = (covariance[i, j] - sums[i]) * scale
    for i in range(size):
        _multiply(root, root[i], 0, i + 1, i - i % _LANES, width, sums)
        for j in range(i + 1):
            precision[i, j] = precision[j, i] = sums[j]
    return root, precision
