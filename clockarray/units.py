"""Units in seconds, free of xarray so that kernels can use them."""

DAY = 86400.0
NS = 1e-9
