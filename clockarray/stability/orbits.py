"""The period with which each clock varies: its orbit's for a satellite, and a day for any other."""

import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from clockarray.model.choosing import named
from clockarray.model.kernel import Floats
from clockarray.model.units import DAY
from clockarray.stability.taus import Duration, seconds

Periods = Duration | Mapping[str, Duration] | None

HARMONICS = np.arange(1, 5)

_SIDEREAL_DAY = 86164.09  # s
# Revolutions in a sidereal day. The first pattern that fits a name holds.
_REVOLUTIONS = {
    r"G\d\d": 2,
    r"R\d\d": 17 / 8,
    r"E1[48]": 37 / 20,  # left in eccentric orbits by their launch
    r"E\d\d": 17 / 10,
    r"C(0\d|1[035678]|3[189]|40|5[69]|6[0-2])|[JIS]\d\d": 1,  # geostationary, or inclined and geosynchronous
    r"C\d\d": 13 / 7,
}


def periods_of(ds: xr.Dataset, given: Periods = None) -> Floats:
    """For each clock, in seconds. `given` is one period for all, or periods by name or pattern."""
    names = ds["clock"].values
    kinds = np.broadcast_to(ds["kind"].values if "kind" in ds and ds["kind"].ndim < 2 else "", names.shape)
    periods = np.array([DAY if kind == "station" else _period(str(n)) for n, kind in zip(names, kinds, strict=True)])
    if isinstance(given, Mapping):
        for pattern, period in given.items():
            periods[named(ds["clock"], pattern, "period")] = seconds(period)
    elif given is not None:
        periods[:] = seconds(given)
    return periods


def _period(name: str) -> float:
    fitting = (count for pattern, count in _REVOLUTIONS.items() if re.fullmatch(pattern, name.upper()))
    return next((_SIDEREAL_DAY / count for count in fitting), DAY)
