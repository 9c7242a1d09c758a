"""Degrees of freedom and chi-square limits of a deviation.

The terms of a variance are correlated Gaussian values, so M of them with autocorrelation r(j) have
`1 / edf = (1 + 2 sum((1 - j / M) r(j)²)) / M` (Greenhall and Riley, "Uncertainty of stability variances based on
finite differences", 2003). We take that sum in full, where they approximate it for large M, and keep its running
totals, so that clocks whose gaps leave them different counts cost no more than one clock.
"""

import functools
import math

import numpy as np

from clockarray.model.kernel import Floats, Ints

ONE_SIGMA = math.erf(math.sqrt(0.5))

_LONGEST_CACHED = 2**13


def degrees_of_freedom(
    counts: Floats, alphas: Floats, factors: Ints, order: int, overlapping: bool, modified: bool
) -> Floats:
    """Equivalent degrees of freedom on `(clock, tau)`.

    The terms count as if they followed one another without a gap. Gaps only make them more independent.
    """
    edf = np.full(counts.shape, np.nan)
    for column, m in enumerate(factors.tolist()):
        totals = _cached_totals if m <= _LONGEST_CACHED else _running_totals
        for alpha in set(alphas[counts[:, column] > 0, column].tolist()):
            rows = np.flatnonzero((alphas[:, column] == alpha) & (counts[:, column] > 0))
            terms = counts[rows, column]
            plain, by_lag = totals(int(alpha), m, order, overlapping, modified)
            last = np.minimum(terms, plain.size).astype(np.int64) - 1
            edf[rows, column] = terms / (2 * (plain[last] - by_lag[last] / terms) - 1)
    return edf


def _running_totals(alpha: int, m: int, order: int, overlapping: bool, modified: bool) -> tuple[Floats, Floats]:
    """Running sums of r(j)² and j r(j)² over the lags between terms, out to where r has died away."""
    reach = (order + 1) * m
    lags = np.arange(-order * m, reach + order * m + 1, dtype=np.float64)
    if not modified and alpha <= 0 and reach > 100:
        covariance = _integrated_covariance(lags, alpha + 2)  # the limit, where a second difference would round badly
    else:
        window = m if modified else 1  # the samples over which phase is averaged
        before, at, after = (_integrated_covariance(lags + shift, alpha) for shift in (-window, 0, window))
        covariance = before - 2 * at + after
    for _ in range(2 * order):
        covariance = covariance[m:] - covariance[:-m]
    squares = (covariance[:: 1 if overlapping else m] / covariance[0]) ** 2
    return np.cumsum(squares), np.cumsum(squares * np.arange(squares.size))


_cached_totals = functools.lru_cache(maxsize=128)(_running_totals)


def _integrated_covariance(lags: Floats, alpha: int) -> Floats:
    """The generalised autocovariance of the integral of phase, but for a constant factor."""
    size = np.abs(lags)
    power: Floats = size ** (3 - alpha)
    return power * np.log(np.maximum(size, 1)) if alpha % 2 else power


def limit_factors(edf: Floats, confidence: float) -> tuple[Floats, Floats]:
    """What to multiply a deviation by for its lower and upper limit, with equal tails."""
    from scipy.special import gammainccinv, gammaincinv

    distinct, where = np.unique(edf / 2, return_inverse=True)
    tail = (1 - confidence) / 2
    lower, upper = (np.sqrt(distinct / quantile(distinct, tail)) for quantile in (gammainccinv, gammaincinv))
    return lower[where].reshape(edf.shape), upper[where].reshape(edf.shape)
