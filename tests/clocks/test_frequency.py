import numpy as np
import pandas as pd
import xarray as xr

import clockarray as ca


def test_frequency_belongs_to_the_end_of_its_interval_and_closes_no_gap(no_compute):
    coords = {"clock": ["A"], "epoch": pd.date_range("2020-01-01", periods=6, freq="5min")}
    ds = xr.Dataset({"phase": (("clock", "epoch"), [[0, 3e-9, 9e-9, np.nan, 0, -3e-9]])}, coords)
    with no_compute():
        lazy = ca.frequency(ds.chunk(epoch=2))
    for frequency in (ds.igs.frequency(), lazy):
        np.testing.assert_allclose(frequency[0], [np.nan, 1e-11, 2e-11, np.nan, np.nan, -1e-11])
