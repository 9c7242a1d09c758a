"""Less weight for the hours in which the first pass saw a clock misbehave, before and after each epoch."""

import numpy as np

from clockarray.model.kernel import Floats, lean_kernel

WANDER_TIME, WANDER_SIGMAS = 6 * 3600.0, 2.5
NOISE_TIME = 3 * 3600.0


def discounts(innovation: Floats, frequency: Floats, level: Floats, interval: float) -> Floats:
    """Divisors of the weights, 1 or more, by (epoch, clock). Only innovations with a finite `frequency` count.

    One factor is for a mean innovation beyond what the white-FM `level` explains: a step too small or too young for the
    detector, or a drift setting in. The other is for noise above the day's own.
    """
    count, total, squares = np.zeros((3, len(innovation) + 1, level.size))
    divisor = np.empty(innovation.shape)
    _fill(innovation, frequency, level, interval, count, total, squares, divisor)
    return divisor


@lean_kernel
def _fill(
    innovation: Floats,
    frequency: Floats,
    level: Floats,
    interval: float,
    count: Floats,
    total: Floats,
    squares: Floats,
    divisor: Floats,
) -> None:
    epochs, clocks = innovation.shape
    for i in range(epochs):
        for k in range(clocks):
            known = np.isfinite(frequency[i, k])
            value = innovation[i, k] if known else 0.0
            count[i + 1, k], total[i + 1, k], squares[i + 1, k] = (
                count[i, k] + known,
                total[i, k] + value,
                squares[i, k] + value**2,
            )

    wander_reach, noise_reach = round(WANDER_TIME / interval / 2), round(NOISE_TIME / interval / 2)
    for i in range(epochs):
        a, b = max(i - wander_reach, 0), min(i + wander_reach + 1, epochs)
        c, d = max(i - noise_reach, 0), min(i + noise_reach + 1, epochs)
        for k in range(clocks):
            chi_square = (total[b, k] - total[a, k]) ** 2 * interval / ((count[b, k] - count[a, k]) * level[k])
            noise = (
                (squares[d, k] - squares[c, k]) * count[epochs, k] / ((count[d, k] - count[c, k]) * squares[epochs, k])
            )
            wander = chi_square / WANDER_SIGMAS**2
            # Comparisons, not max: a window without values gives NaN.
            divisor[i, k] = (wander**2 if wander > 1 else 1.0) * (noise if noise > 1 else 1.0)
