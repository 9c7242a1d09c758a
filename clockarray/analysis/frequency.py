"""Frequency from phase."""

import xarray as xr

from clockarray.schema import ATTRIBUTES, checked, interval_of


def frequency(ds: xr.Dataset) -> xr.DataArray:
    """Fractional frequency of each clock, by differencing adjacent phases.

    As in the paper, a value belongs to the end of its interval. So the first epoch is NaN, and so is the first after
    a gap, which is never closed.
    """
    phase = checked(ds)["phase"]
    result = (phase - phase.shift(epoch=1)) / interval_of(phase)
    result.attrs = dict(ATTRIBUTES["frequency"])
    return result.rename("frequency")
