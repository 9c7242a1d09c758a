"""What the scale is steered to, as a phase against the input's reference."""

import numpy as np

from clockarray.model.kernel import Floats


def gps_time_of(recorded: Floats) -> Floats:
    """A day's GPS time less the reference. Where the day has no such record, the reference counts as GPS time."""
    return recorded if np.isfinite(recorded).any() else np.zeros(recorded.size)


def mean_of_clocks(phase: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """The mean of the target clocks (rows) at each epoch, and each one's new offset from it.

    Every clock is taken less its offset, so that the mean does not step when one drops out or comes back.
    """
    present = np.isfinite(phase).any(axis=1)
    if np.isnan(offsets).all() and present.any():
        first = phase[np.argmax(present)]
        offsets = _median_by_row(phase - first)
        offsets -= np.nanmean(offsets)
    levelled = phase - offsets[:, None]
    count = np.isfinite(levelled).sum(axis=0)
    mean = np.nansum(levelled, axis=0) / np.where(count > 0, count, np.nan)
    measured = _median_by_row(phase - mean)
    return mean, np.where(np.isnan(measured), offsets, measured)


def _median_by_row(values: Floats) -> Floats:
    return np.array([np.nanmedian(row) if np.isfinite(row).any() else np.nan for row in values])
