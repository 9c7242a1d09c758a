"""Compiled sums of the Allan and Hadamard variances. A term counts only where all that it needs is there.

`segments` numbers the stretches whose phases cannot be compared with each other: those between restarts of the
timescale, and those integrated from frequency without a gap. It has no columns if there is only one.
"""

import numpy as np

from clockarray.model.kernel import Floats, Ints, kernel, summing_kernel


@kernel
def extent(phase: Floats) -> tuple[int, int]:
    """The index of the first value, and one past the last."""
    start, stop = 0, phase.size
    while start < stop and not np.isfinite(phase[start]):
        start += 1
    while start < stop and not np.isfinite(phase[stop - 1]):
        stop -= 1
    return start, stop


@kernel
def _differences(phase: Floats, m: int, order: int, terms: Floats) -> None:
    """Second or third differences at lag m. Neighbours are subtracted first, so that a large offset costs nothing."""
    x1, x2, x3 = phase[m:], phase[2 * m :], phase[3 * m :]
    if order == 2:
        for i in range(terms.size):
            terms[i] = (x2[i] - x1[i]) - (x1[i] - phase[i])
    else:
        for i in range(terms.size):
            terms[i] = (x3[i] - phase[i]) - 3.0 * (x2[i] - x1[i])


@kernel
def _running_means(terms: Floats, m: int) -> Floats:
    """Means of m terms in a row, in place; NaN where one is missing."""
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
    return terms[: max(terms.size - m + 1, 0)]


@summing_kernel
def _sum_of_squares(terms: Floats) -> tuple[float, int]:
    """The sum and count of the finite squares."""
    total = 0.0
    for i in range(terms.size):
        total += terms[i] * terms[i]
    if total < np.inf:  # no gap, as is usual, and a third of the work
        return total, terms.size
    total, count = 0.0, 0
    for i in range(terms.size):
        square = terms[i] * terms[i]
        total += square if square < np.inf else 0.0
        count += square < np.inf
    return total, count


@kernel
def mean_squares(
    phase: Floats, segments: Ints, factors: Ints, order: int, overlapping: bool, modified: bool
) -> tuple[Floats, Floats]:
    """The mean square of the differences of each row at each factor, in s², and the count of terms.

    Terms that do not overlap start at the row's first value.
    """
    squares = np.empty((phase.shape[0], factors.size))
    counts = np.empty((phase.shape[0], factors.size))
    buffer = np.empty(phase.shape[1])
    for row in range(phase.shape[0]):
        start, stop = extent(phase[row])
        for column, m in enumerate(factors):
            terms = buffer[: max(stop - start - order * m, 0)]
            _differences(phase[row][start:stop], m, order, terms)
            if segments.shape[1]:
                for i in range(terms.size):
                    if segments[row, start + i] != segments[row, start + i + order * m]:
                        terms[i] = np.nan
            if modified:
                terms = _running_means(terms, m)
            if not overlapping:
                kept = (terms.size + m - 1) // m
                for i in range(kept):
                    terms[i] = terms[i * m]
                terms = terms[:kept]
            total, count = _sum_of_squares(terms)
            squares[row, column], counts[row, column] = total / count, count
    return squares, counts
