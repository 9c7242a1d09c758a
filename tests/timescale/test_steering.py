import numpy as np
import pytest
import xarray as xr
from scipy.linalg import solve_discrete_are

import clockarray as ca
from benchmarks.scores import oadev
from clockarray.timescale.core.steering import Loop, start_steering, steer_day, transition
from clockarray.timescale.methods.loops import MEASUREMENT_SIGMA, PROCESS_NOISE, gain
from tests.timescale.networks import DAY, assert_same, epochs, white_clocks

NS = 1e-9


def steered(free_less_target):
    """The paper's loop alone, on hourly values by (day, hour): steered less free scale."""
    state, steers = start_steering(0.0), []
    loop = Loop(gain(3600.0, 34.0), np.array(PROCESS_NOISE), 0.0, MEASUREMENT_SIGMA)
    for day in free_less_target:
        state, steer = steer_day(state, day, 3600.0, loop)
        steers.append(steer)
    return np.array(steers)


def decay_in_days(gains, interval):
    a = transition(interval / 86400)
    return -interval / 86400 / np.log(np.abs(np.linalg.eigvals(a - np.outer(a[:, 2], gains))).max())


@pytest.fixture(scope="module")
def real_c0(data):
    """MJD 51853 to 52329, the span of the paper's figure 6."""
    with pytest.warns(ca.ClockarrayWarning):
        return ca.read_c0(data / "utc" / "gps2utc_cc.clk").sel(epoch=slice("2000-11-05", "2002-02-25"))


def test_the_gain_has_the_papers_digits_and_its_misprint_is_unstable():
    np.testing.assert_allclose(gain(300.0, 34.0), [6.323e-7, 2.261e-5, 3.963e-4], rtol=4e-4)
    a = transition(300 / 86400)
    b, steer_cost = a[:, 2:], 2.5e12
    cost = solve_discrete_are(a, b, np.diag([1.0, 25, 5]), [[steer_cost]])
    np.testing.assert_allclose(gain(300.0, 34.0), (b.T @ cost @ a / (steer_cost + b.T @ cost @ b))[0], rtol=1e-5)
    assert decay_in_days([6.323e-6, 2.261e-5, 3.963e-4], 300) < 0


@pytest.mark.parametrize("interval", [1.0, 30.0, 300.0, 3600.0])
@pytest.mark.parametrize("days", [2.0, 34.0, 1000.0])
def test_the_slow_poles_decay_in_the_time_constant(interval, days):
    assert decay_in_days(gain(interval, days), interval) == pytest.approx(days, rel=0.03)


def test_the_loop_takes_out_an_offset_a_rate_and_a_drift():
    days = np.arange(400 * 24).reshape(400, 24) / 24
    free = (30 + 2 * days + 0.01 * days**2) * NS
    assert abs(free + steered(free))[-50:].max() < 0.5 * NS


def test_badly_aligned_days_do_not_pull_the_scale():
    free = np.zeros((150, 24))
    free[60], free[90:92] = 80 * NS, -300 * NS
    assert abs(steered(free)).max() < 0.01 * NS


def test_a_target_that_really_moves_is_followed_but_not_one_that_is_reset():
    moved = np.zeros((300, 24))
    moved[50:] = 80 * NS
    assert abs(moved + steered(moved))[-20:].max() < 1 * NS
    assert abs(steered(moved * 1000)).max() < 0.01 * NS


def test_a_free_scale_that_runs_off_by_microseconds_is_not_taken_for_a_reset_of_the_target():
    days = np.arange(500 * 24).reshape(500, 24) / 24
    free = np.maximum(days - 50, 0) * 600 * NS
    assert abs(free + steered(free))[-20:].max() < 5 * NS


def test_the_real_gps_time_of_2000_to_2002_keeps_the_scale_within_60_ns_of_utc(real_c0, method):
    network = {"maser": 12, "caesium": 2}
    ds = ca.simulate(476, network=network, start="2000-11-05", interval=1800, gps_time=-real_c0, faults=False)
    error = ds.igs.ensemble(method).scale - ds.true_time
    assert abs(error).max() < 60 * NS


def test_the_loop_alone_stays_within_60_ns_of_utc_from_the_first_day(real_c0):
    """A free scale that is UTC, steered to the real GPS time."""
    hourly = real_c0.resample(epoch="1h").interpolate().values[: 476 * 24].reshape(476, 24)
    steer = steered(hourly)
    assert abs(steer).max() < 60 * NS
    assert oadev(xr.DataArray(steer.ravel()[60 * 24 :], {"epoch": hours(416)}), (86400,))[0] < 5e-16


def hours(days):
    return np.datetime64("2000-01-01", "ns") + np.arange(days * 24) * np.timedelta64(1, "h")


@pytest.fixture(scope="module")
def masers():
    """Against true time, from which GPS time runs off."""
    ds = white_clocks([1e-14] * 6, days=60, interval=3600)
    return ds.assign(gps_time=("epoch", (20 + np.arange(60 * 24) / 24) * NS))


QUICK = ca.Settings(time_constant_days=5)


def test_the_scale_starts_at_gps_time_or_where_the_user_says(masers, method):
    free = masers.igs.ensemble(method, settings=ca.Settings(start_offset_ns=7, start_rate_ns_per_day=-2)).scale_free
    assert (masers.igs.ensemble(method).scale - masers.gps_time)[0] == pytest.approx(0, abs=1e-3 * NS)
    assert (free - masers.gps_time)[[0, 24]].values / NS == pytest.approx([7, 5], abs=0.1)


def test_the_time_constant_sets_how_soon_an_offset_goes(masers):
    def offset_on_day_30(days):
        result = masers.igs.ensemble(settings=ca.Settings(time_constant_days=days, start_offset_ns=40))
        xr.testing.assert_allclose(result.target_offset, -result.gps_time, rtol=0, atol=1e-18)
        return abs(result.target_offset[30 * 24])

    assert offset_on_day_30(5) < 2 * NS
    assert offset_on_day_30(200) > 30 * NS


def test_without_steering_the_scale_is_the_free_one(masers, method):
    result = masers.igs.ensemble(method, steer_to=None)
    np.testing.assert_array_equal(result.scale, result.scale_free)
    np.testing.assert_array_equal(result.scale_free, masers.igs.ensemble(method).scale_free)


def test_steering_to_utc_follows_gps_time_plus_c0(masers, method):
    dates = masers.epoch.values[0] + np.arange(61) * np.timedelta64(1, "D")
    c0 = xr.DataArray(15 * NS + 0.3 * NS * np.maximum(np.arange(61) - 5, 0), {"epoch": dates})
    result = masers.igs.ensemble(method, steer_to=c0, settings=QUICK)
    assert abs(result.scale - masers.gps_time - c0.interp(epoch=masers.epoch))[-240:].max() < 1 * NS

    begun = epochs(masers, 0, 240).igs.ensemble(method, steer_to=c0, settings=QUICK)
    assert_same(epochs(masers, 240).igs.ensemble(previous=begun, steer_to=c0), epochs(result, 240))
    with pytest.raises(ca.ClockarrayError, match="steered to UTC"):
        epochs(masers, 240).igs.ensemble(previous=begun)


def test_beyond_the_c0_series_the_steering_holds_its_course(masers):
    c0 = xr.DataArray(np.full(50, 15 * NS), {"epoch": masers.epoch.values[: 50 * 24 : 24]})
    with pytest.warns(ca.ClockarrayWarning, match="does not cover all of 2020-02-23 to 2020-03-04"):
        result = masers.igs.ensemble(steer_to=c0, settings=QUICK)
    assert abs(result.scale - masers.gps_time - 15 * NS)[-240:].max() < 3 * NS


def test_steering_to_a_laboratorys_clock_follows_it(masers, method):
    ds = masers.copy(deep=True)
    ds["phase"][0, 240:] += 1e-14 * 3600 * np.arange(50 * 24)
    result = ds.igs.ensemble(method, ds.clock[1:], steer_to="C00", settings=QUICK)
    assert abs(result.phase[0, -240:]).max() < 2 * NS  # of 40 ns without steering
    assert abs(result.scale - result.scale_free)[-1] > 30 * NS


def test_the_mean_of_target_clocks_does_not_step_when_one_drops_out(method):
    ds = white_clocks([3e-14] * 6, days=6)
    mean = ds.phase[:2].mean("clock")
    ds["phase"][1] = mean + 100 * NS
    ds["phase"][0] = mean - 100 * NS
    ds["phase"][0, 3 * DAY + 7 : 4 * DAY + 9] = np.nan
    result = ds.igs.ensemble(method, steer_to=["C00", "C01"])
    np.testing.assert_allclose(result.scale - result.target_offset, mean, rtol=0, atol=1e-3 * NS)
