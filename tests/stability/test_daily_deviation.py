import allantools
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import clockarray as ca
from tests.stability.inputs import clocks, white_fm


def test_each_day_stands_alone_at_the_papers_taus():
    phase = white_fm(np.random.default_rng(0), 3 * 288) + np.repeat([0, 1e-6, -1e-6], 288)
    result = clocks(phase).igs.daily_deviation().isel(clock=0)
    assert result["tau"].values.tolist() == [300, 900, 9900, 10800]
    right = [allantools.oadev(day, 1 / 300, taus=result["tau"].values)[1] for day in phase.reshape(3, 288)]
    assert_allclose(result["deviation"], right, rtol=1e-6)
    assert_allclose(result["mean"], np.mean(right, axis=0), rtol=1e-6)


@pytest.mark.parametrize("kind", ["oadev", "tdev"])
def test_a_day_above_the_papers_limit_is_left_out_of_the_mean(kind):
    alternating = np.resize([0.0, 300 / np.sqrt(2)], 288)  # an Allan deviation of 1 at 300 s, and of 1/3 at 900 s
    ds = clocks(np.concatenate([level * alternating for level in (7.9e-13, 8.1e-13, 1.4e-12, np.nan)]))
    result = ds.igs.daily_deviation(300, kind).isel(clock=0, tau=0)
    assert_array_equal(result["accepted"], [1, 0, 0, 0])
    assert_allclose(result["mean"], 7.9e-13 * (300 / np.sqrt(3) if kind == "tdev" else 1))
    assert ds.igs.daily_deviation(900)["count"] == 2  # the limit there is 4.62e-13
    assert ds.igs.daily_deviation(300, reject=None)["count"] == 3


@pytest.mark.parametrize("chunks", [{"clock": 1}, {"epoch": 100}, {"epoch": 600}])
def test_chunked_part_days_are_lazy_and_the_same(chunks, no_compute):
    ds = clocks(white_fm(np.random.default_rng(1), (3, 1000)), start="2020-01-01T20:00")
    with no_compute():
        lazy = ds.chunk(chunks).igs.daily_deviation(detrend="quadratic")
    xr.testing.assert_allclose(lazy.compute(), ca.daily_deviation(ds, detrend="quadratic"), rtol=1e-12, atol=0)
    assert lazy["n"].isel(clock=0, tau=0).values.tolist() == [46, 286, 286, 286, 86]
