"""One clock's rate from each of its values to the next, and which rates hold a reset or a spike.

This needs no flags, so it serves clocks that no ensemble has seen. Times are in epochs, rates in seconds an epoch.
"""

from typing import NamedTuple, TypeVar

import numpy as np
import xarray as xr

from clockarray.model import schema
from clockarray.model.kernel import Bools, Floats, Ints

_WILD = 8.0  # standard deviations
_NEAR, _BLOCK = 5, 25  # rates on each side that give the local rate, and rates that give the local noise
_FINEST = 1e-16  # s; taken for the noise of values that have none
_Array = TypeVar("_Array", Floats, Ints)


class Rates(NamedTuple):
    epochs: Ints
    """Of the values; one more than there are rates."""
    lengths: Ints
    rate: Floats
    excess: Floats
    """Over the median of the rates nearby. It is 0 except at midnight and near a sudden change."""
    noise: Floats
    """The standard deviation of the rates nearby."""
    wild: Bools
    midnights: Ints
    """For each midnight among the values, the index of the rate across it."""
    spacing: int
    """The usual number of epochs from one value to the next."""


def rates_of(phase: Floats, midnights: Ints) -> Rates:
    """`phase` needs at least three values. `midnights` is from `midnights_of`."""
    epochs = np.isfinite(phase).nonzero()[0]
    values, lengths = phase[epochs], differences(epochs)
    rate, middles = differences(values) / lengths, epochs[1:] - lengths / 2
    level = rate - quantile(differences(rate) / differences(middles), 0.5) * middles
    changes = np.abs(differences(np.concatenate([level[1:2], level])))
    noise = _noise(changes, max(_FINEST, 4 * float(np.spacing(np.abs(values).max()))))
    across = epochs.searchsorted(midnights[(midnights > epochs[0]) & (midnights <= epochs[-1])]) - 1

    last, near = rate.size - 1, min(_NEAR, (rate.size - 1) // 2)
    around, looked_at = np.arange(-near, near + 1), np.zeros(rate.size, bool)
    looked_at[across] = True
    looked_at.put((changes > _WILD / 2 * noise).nonzero()[0][:, None] + around, True, mode="clip")
    at, excess = looked_at.nonzero()[0], np.zeros(rate.size)
    mirrored = last - np.abs(last - np.abs(at[:, None] + around))
    excess[at] = level[at] - np.sort(level[mirrored])[:, near]

    sizes = excess / noise
    wild = np.abs(sizes) > _WILD
    if wild.any():  # one side of a spike may just pass
        large = np.abs(sizes) > _WILD / 2
        pairs = ((sizes[1:] * sizes[:-1] < 0) & large[1:] & large[:-1] & (wild[1:] | wild[:-1])).nonzero()[0]
        wild[pairs] = wild[pairs + 1] = True
    spacing = 1 if epochs[-1] - epochs[0] < 1.5 * rate.size else int(quantile(lengths, 0.5))
    return Rates(epochs, lengths, rate, excess, noise, wild, across, spacing)


def _noise(changes: Floats, rounding: float) -> Floats:
    ordered = np.sort(changes)
    median, most = ordered[changes.size // 2] / 0.954, ordered[int(0.9 * changes.size)] / 2.326
    # Coarsely rounded values mostly do not change at all.
    overall = max(most if median < 10 * rounding else min(most, 2 * median), rounding)
    noise, odd = np.full(changes.size, overall), changes.size % _BLOCK
    by_block = np.sort(changes[odd:].reshape(-1, _BLOCK))[:, _BLOCK // 2] / 0.954
    noise[odd:] = np.maximum(by_block, overall).repeat(_BLOCK)
    return noise


def midnights_of(ds: xr.Dataset, epochs: np.ndarray) -> Ints:
    """The index among `epochs` of each day's first, except at the start. Empty unless the clocks may jump there."""
    if not schema.has_daily_solutions(ds):
        return np.empty(0, np.int64)
    return np.flatnonzero(np.diff(epochs.astype("M8[D]"))) + 1


# NumPy's own versions of these two spend most of their time on their arguments, many times for each clock.
def differences(values: _Array) -> _Array:
    changes: _Array = values[..., 1:] - values[..., :-1]
    return changes


def quantile(values: Floats | Ints, fraction: float) -> float:
    return float(np.sort(values)[round(fraction * (values.size - 1))])
