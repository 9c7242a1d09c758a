"""Frequency from phase."""

import xarray as xr

from clockarray.model.schema import ATTRIBUTES, checked, interval_of
from clockarray.model.segments import is_restart, mark_of, segment_of


def frequency(ds: xr.Dataset) -> xr.DataArray:
    """Fractional frequency of each clock, by differencing adjacent phases.

    As in the paper, a value belongs to the end of its interval. So the first epoch is NaN, and so is the first after a
    gap, which is never closed, or after a restart of the timescale.

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks, with `phase` in seconds.

    Returns
    -------
    xarray.DataArray
        In s/s on (clock, epoch). It is NaN where either phase is missing.

    See Also
    --------
    allan_deviation : How much the frequency varies.

    Examples
    --------
    >>> clocks = ca.simulate(days=1, network={"maser": 3}, faults=False)
    >>> clocks.igs.frequency().dims
    ('clock', 'epoch')
    """
    ds = checked(ds)
    phase = ds["phase"]
    result = (phase - phase.shift(epoch=1)) / interval_of(phase)
    if (segment := segment_of(ds, phase.data)) is not None:
        result = result.where(xr.Variable("epoch", ~is_restart(segment)))
    result.attrs = {**ATTRIBUTES["frequency"], **mark_of(phase)}
    return result.rename("frequency")
