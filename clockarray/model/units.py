"""Units in seconds, and the origin of dates; free of xarray so that kernels can use them."""

import datetime

DAY = 86400.0
NS = 1e-9
MJD_ZERO = datetime.datetime(1858, 11, 17)
