import json

import numpy as np
import pytest

import clockarray as ca
from tests.timescale.networks import assert_same, epochs, white_clocks

NS = 1e-9


@pytest.fixture
def misaligned():
    """GPS time is true time, but for its first day, which is off by 6 ns and by 4 ns a day, and for one bad day."""
    ds, gps_time = white_clocks([1e-14] * 6, days=25, interval=3600), np.zeros((25, 24))
    gps_time[0], gps_time[9] = 6 + 4 * np.arange(24) / 24, 300
    return ds.assign(gps_time=("epoch", gps_time.ravel() * NS))


def test_the_fit_undoes_a_badly_aligned_first_day_and_is_recorded(misaligned, method):
    result = misaligned.igs.ensemble(method, start="fit")
    recorded = json.loads(result.attrs["ensemble_settings"])
    assert recorded["start_rate_ns_per_day"] == pytest.approx(-4, abs=0.3)
    assert recorded["start_offset_ns"] == pytest.approx(-6, abs=2)
    assert abs(result.scale_free).max() < 5 * NS  # of 100 ns without the fit
    settings = ca.Settings(**{name: value for name, value in recorded.items() if name.startswith("start_")})
    assert_same(misaligned.igs.ensemble(method, settings=settings), result)


def test_going_on_from_a_fitted_start_is_exact(misaligned):
    whole = misaligned.chunk(epoch=5 * 24).igs.ensemble(start="fit")
    begun, later = epochs(misaligned, 0, 22 * 24).igs.ensemble(start="fit"), epochs(misaligned, 22 * 24)
    assert_same(later.igs.ensemble(previous=begun), epochs(whole, 22 * 24))
    assert_same(later.igs.ensemble(previous=begun, start="fit", settings=ca.Settings()), epochs(whole, 22 * 24))


@pytest.mark.parametrize("week", [1112, 1160, 1377])
def test_a_fitted_scale_stays_within_8_ns_of_gps_time_in_the_early_weeks(data, week, method):
    result = ca.open_clocks(data / f"igs-early-weeks/igs{week}*").igs.ensemble(method, start="fit")
    assert abs(result.gps_time.resample(epoch="D").median()).max() < 8 * NS


def test_a_fit_that_cannot_be_made_says_why(misaligned):
    with pytest.warns(ca.ClockarrayWarning, match="needs 3 days of the target, and there are 2"):
        epochs(misaligned, 0, 48).igs.ensemble(start="fit")
    with pytest.raises(ca.ClockarrayError, match="Leave them out"):
        misaligned.igs.ensemble(start="fit", settings=ca.Settings(start_offset_ns=3))
    with pytest.raises(ca.ClockarrayError, match="choose from first-day, fit"):
        misaligned.igs.ensemble(start="best")
