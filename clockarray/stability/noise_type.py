"""The power-law noise that dominates at each tau, by the lag-1 autocorrelation method of Riley and Greenhall.

The type is the exponent alpha of the spectrum of frequency: 2 is white PM, 1 flicker PM, 0 white FM, -1 flicker FM,
-2 random-walk FM, -3 flicker-walk FM and -4 random-run FM.
"""

import numpy as np

from clockarray.model.kernel import Floats, Ints, lean_kernel, part, summing_part
from clockarray.stability.trend import remove_polynomial
from clockarray.stability.variance_kernels import extent

_FEWEST_POINTS = 30
_TREND_DEGREE = 2  # an argument of the kernel, since numba would compile the fit again for a constant
# The types lie 0.5 apart in the test statistic, and this many points fix it to about 0.05: more would only cost time.
_RUNS, _RUN_LENGTH = 6, 64


@part
def _sample(phase: Floats, segments: Ints, m: int, times: Floats, values: Floats) -> int:
    """Fill in runs of every m-th phase from all over the record, with NaN between them, and return the length."""
    length = phase.size // m if phase.size < m * _RUN_LENGTH else _RUN_LENGTH
    spare = phase.size - 1 - (length - 1) * m
    time_step = 2 / phase.size
    size, start = 0, 0
    for run in range(_RUNS):
        evenly = run * spare // (_RUNS - 1)
        start = evenly if evenly > start else start
        while start < phase.size and not abs(phase[start]) < np.inf:
            start += 1
        i = start
        while i < start + length * m and i < phase.size:
            crossed = segments.size > 0 and i > start and segments[i] != segments[i - m]
            times[size], values[size] = i * time_step - 1.0, np.nan if crossed else phase[i]
            size, i = size + 1, i + m
        times[size], values[size] = 0.0, np.nan
        size += 1
        start += 1
    return size


@summing_part
def _autocorrelation(values: Floats) -> float:
    """At lag 1, from the pairs that are there; NaN for too few."""
    pairs, total, squares, products = 0, 0.0, 0.0, 0.0
    for i in range(values.size - 1):
        is_pair = abs(values[i] + values[i + 1]) < np.inf
        this, following = values[i] if is_pair else 0.0, values[i + 1] if is_pair else 0.0
        pairs += is_pair
        total += this + following
        squares += this * this + following * following
        products += this * following
    of_mean = total * total / (4 * pairs)
    return (products - of_mean) / (squares / 2 - of_mean) if pairs >= _FEWEST_POINTS - 4 else np.nan


@part
def _identify(values: Floats, order: int) -> float:
    """Difference until the series is stationary; what is left of its correlation gives the rest of the slope."""
    for differences in range(order + 1):
        correlation = _autocorrelation(values)
        delta = correlation / (1 + correlation)
        if delta != delta:
            break
        if delta < 0.25 or differences == order:
            alpha: float = 2.0 - 2 * differences - np.rint(2 * delta)
            return 2.0 if alpha > 2 else 2.0 - 2 * order if alpha < 2 - 2 * order else alpha
        for i in range(values.size - 1):
            values[i] = values[i + 1] - values[i]
    return np.nan


@part
def _scatter(phase: Floats, segments: Ints, m: int) -> float:
    """The variance of a sample of the second differences at lag m."""
    count = total = squares = 0.0
    for i in range(0, phase.size - 2 * m, phase.size // (_RUNS * _RUN_LENGTH) + 1):
        term = (phase[i + 2 * m] - phase[i + m]) - (phase[i + m] - phase[i])
        if abs(term) < np.inf and not (segments.size > 0 and segments[i] != segments[i + 2 * m]):
            count, total, squares = count + 1, total + term, squares + term * term
    return squares / count - (total / count) * (total / count)


def noise_types(phase: Floats, segments: Ints, factors: Ints, order: int) -> Floats:
    """Alpha of each row at each factor, down to the steepest for which differences of `order` converge, or NaN.

    Where the record holds under 30 taus it is the type at the longest tau that can be told, but no whiter than white
    FM: phase noise gives way to frequency noise at some tau, and limits that relied on it would be far too tight.
    """
    alphas = np.empty((phase.shape[0], factors.size))
    times, values = np.empty(_RUNS * (_RUN_LENGTH + 1)), np.empty(_RUNS * (_RUN_LENGTH + 1))
    _noise_types(phase, segments, factors, order, _TREND_DEGREE, times, values, alphas)
    return alphas


@lean_kernel
def _noise_types(
    phase: Floats, segments: Ints, factors: Ints, order: int, degree: int, times: Floats, values: Floats, alphas: Floats
) -> None:
    for row in range(phase.shape[0]):
        start, stop = extent(phase[row])
        series, stretches = phase[row][start:stop], segments[row][start:stop]
        present = 0
        for i in range(series.size):
            present += 1 if abs(series[i]) < np.inf else 0
        longest = present // _FEWEST_POINTS
        alpha, identified_at = np.nan, 0
        for column in range(factors.size):
            m = factors[column]
            usable = m if m < longest else longest
            if usable != identified_at:
                identified_at = usable
                size = _sample(series, stretches, identified_at, times, values)
                remove_polynomial(times[:size], values[:size], degree)
                alpha = _identify(values[:size], order)
                # Every m-th value of flicker PM looks white, but only white PM scatters alike at all lags.
                if alpha == 2:
                    near = _scatter(series, stretches, 1 if identified_at else 0)
                    alpha = 1.0 if _scatter(series, stretches, identified_at) > 1.4 * near else alpha
            alphas[row, column] = 0.0 if m > longest and alpha > 0 else alpha
