"""What reader and writer agree on."""

from typing import Any

from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

FORMAT_VERSION = 2
VERSION_ATTRIBUTE = "clockarray_format_version"

# Plain xarray does not open groups, so there the ensemble's state cannot get into every row of a table.
STATE_GROUP = "clockarray"

# The NetCDF library crashes if two threads are in it at once, even for different files. This is the lock that xarray
# takes. It is not re-entrant: compute nothing while holding it.
LOCK: Any = NETCDF4_PYTHON_LOCK
