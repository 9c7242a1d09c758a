"""Taking a line or a quadratic off a series with gaps."""

from typing import Literal

import numpy as np

from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats, Ints, lean_kernel, summing_part

Detrend = Literal["linear", "quadratic"] | None


def degree_of(detrend: Detrend) -> int:
    choices = (None, "linear", "quadratic")
    if detrend not in choices:
        raise ClockarrayError(f"`detrend` must be 'linear', 'quadratic' or None, not {detrend!r}.")
    return choices.index(detrend)


@summing_part
def _moments(times: Floats, values: Floats, origin: float) -> tuple[float, ...]:
    """Over the finite values: the sums of t⁰ to t⁴, and of the value less `origin` times t⁰ to t²."""
    n = t1 = t2 = t3 = t4 = v0 = v1 = v2 = 0.0
    for i in range(values.size):
        present = abs(values[i]) < np.inf
        t, v = times[i] * present, values[i] - origin if present else 0.0
        n, t1, t2, t3, t4 = n + present, t1 + t, t2 + t * t, t3 + t * t * t, t4 + t * t * t * t
        v0, v1, v2 = v0 + v, v1 + v * t, v2 + v * t * t
    return n, t1, t2, t3, t4, v0, v1, v2


@lean_kernel
def remove_polynomial(times: Floats, values: Floats, degree: int) -> None:
    """Subtract the least-squares polynomial of degree 0, 1 or 2 in place. `times` should span about -1 to 1."""
    first = 0
    while first < values.size - 1 and not abs(values[first]) < np.inf:
        first += 1
    origin = values[first]
    n, t1, t2, t3, t4, v0, v1, v2 = _moments(times, values, origin)
    # The normal equations of t and t², each about its mean.
    tt, tq, qq = t2 - t1 * t1 / n, t3 - t1 * t2 / n, t4 - t2 * t2 / n
    vt, vq = v1 - v0 * t1 / n, v2 - v0 * t2 / n
    curvature = (vq * tt - vt * tq) / (qq * tt - tq * tq) if degree > 1 and n > 2 else 0.0
    slope = (vt - curvature * tq) / tt if degree > 0 and n > 1 else 0.0
    offset = (v0 - slope * t1 - curvature * t2) / n
    for i in range(values.size):
        values[i] = (values[i] - origin) - (offset + (slope + curvature * times[i]) * times[i])


def detrended(rows: Floats, degree: int, segments: Ints | None = None) -> Floats:
    """A copy of `rows`, each less its own polynomial in each of the segments that `segments.numbered` gives."""
    rows = np.array(rows, order="C")
    index = np.arange(rows.shape[1])
    for place, row in enumerate(rows):
        for piece in [row] if segments is None else np.split(row, np.flatnonzero(np.diff(segments[place])) + 1):
            present = np.flatnonzero(np.isfinite(piece))
            if present.size:
                remove_polynomial(
                    (index[: piece.size] - present.mean()) / (present[-1] - present[0] + 1), piece, degree
                )
    return rows
