"""Compiled sums of the Allan and Hadamard variances. A term counts only where all that it needs is there.

`segments` numbers the stretches whose phases cannot be compared with each other: those between restarts of the
timescale, and those integrated from frequency without a gap. It has no columns if there is only one.
"""

import numpy as np

from clockarray.model.kernel import Floats, Ints, lean_kernel, part, summing_part


@part
def extent(phase: Floats) -> tuple[int, int]:
    """The index of the first value, and one past the last."""
    start, stop = 0, phase.size
    while start < stop and not abs(phase[start]) < np.inf:
        start += 1
    while start < stop and not abs(phase[stop - 1]) < np.inf:
        stop -= 1
    return start, stop


@part
def _differences(x: Floats, start: int, m: int, order: int, terms: Floats, size: int) -> None:
    """Second or third differences at lag m. Neighbours are subtracted first, so that a large offset costs nothing."""
    at, lag = np.uint64(start), np.uint64(m)  # unsigned, so that no index can be negative, and the loops vectorise
    if order == 2:
        for i in range(size):
            j = at + np.uint64(i)
            terms[i] = (x[j + lag + lag] - x[j + lag]) - (x[j + lag] - x[j])
    else:
        for i in range(size):
            j = at + np.uint64(i)
            terms[i] = (x[j + lag + lag + lag] - x[j]) - 3.0 * (x[j + lag + lag] - x[j + lag])


@part
def _running_means(terms: Floats, m: int) -> None:
    """Means of m terms in a row, in place of the first of them; NaN where one is missing."""
    total, run = 0.0, 0
    leaving = 0.0
    for i in range(terms.size):
        if np.isfinite(terms[i]):
            total += terms[i] - (leaving if run >= m else 0.0)
            run += 1
        else:
            total, run = 0.0, 0
        if i >= m - 1:
            leaving = terms[i - m + 1]
            terms[i - m + 1] = total / m if run >= m else np.nan


@summing_part
def _sum_of_squares(terms: Floats, size: int) -> tuple[float, int]:
    """The sum and count of the finite squares."""
    total = 0.0
    for i in range(size):
        total += terms[i] * terms[i]
    if total < np.inf:  # no gap, as is usual, and a third of the work
        return total, size
    total, count = 0.0, 0
    for i in range(size):
        square = terms[i] * terms[i]
        total += square if square < np.inf else 0.0
        count += square < np.inf
    return total, count


def mean_squares(
    phase: Floats, segments: Ints, factors: Ints, order: int, overlapping: bool, modified: bool
) -> tuple[Floats, Floats]:
    """The mean square of the differences of each row at each factor, in s², and the count of terms.

    Terms that do not overlap start at the row's first value.
    """
    squares, counts = np.empty((2, len(phase), factors.size))
    _mean_squares(phase, segments, factors, order, overlapping, modified, np.empty(phase.shape[1]), squares, counts)
    return squares, counts


@lean_kernel
def _mean_squares(
    phase: Floats,
    segments: Ints,
    factors: Ints,
    order: int,
    overlapping: bool,
    modified: bool,
    terms: Floats,
    squares: Floats,
    counts: Floats,
) -> None:
    for row in range(phase.shape[0]):
        start, stop = extent(phase[row])
        for column in range(factors.size):
            m = factors[column]
            size = stop - start - order * m
            _differences(phase[row], start, m, order, terms, size)
            if segments.shape[1]:
                for i in range(size):
                    if segments[row, start + i] != segments[row, start + i + order * m]:
                        terms[i] = np.nan
            if modified:
                _running_means(terms[: size if size > 0 else 0], m)
                size -= m - 1
            if not overlapping:
                size = (size + m - 1) // m
                for i in range(size):
                    terms[i] = terms[i * m]
            total, count = _sum_of_squares(terms, size if size > 0 else 0)
            squares[row, column], counts[row, column] = total / count, count
