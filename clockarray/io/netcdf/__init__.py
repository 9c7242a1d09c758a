"""CF NetCDF."""

from clockarray.io.netcdf.write import to_netcdf

__all__ = ["to_netcdf"]
