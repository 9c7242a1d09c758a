"""CF NetCDF.

Imports the rest of `io`, and `model`.
"""

from clockarray.io.netcdf.write import to_netcdf

__all__ = ["to_netcdf"]
