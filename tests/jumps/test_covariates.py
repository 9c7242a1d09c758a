import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal, stats

import clockarray as ca
from tests.jumps.planted import PS, clocks_with_biases, jumps_of, names

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def daily(values, clocks=None, start="2001-01-01"):
    values = np.atleast_2d(values)
    coords = {"clock": clocks or names(len(values)), "day": pd.date_range(start, periods=values.shape[1])}
    return xr.DataArray(values, coords, ("clock", "day"))


def weather(clocks, days, seed=0):
    return signal.lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(0, 4, (clocks, days)))


def test_a_planted_slope_comes_back_from_phases_within_its_sigma():
    temperature = weather(40, 203)
    biases = -101.3 * PS * temperature + np.random.default_rng(1).normal(0, 385 * PS, temperature.shape)
    fit = ca.day_boundary_jumps(clocks_with_biases(biases)).igs.temperature_regression(daily(temperature))
    misses = (fit["slope"] + 101.3 * PS) / fit["slope_sigma"]
    assert abs(misses.mean()) < 0.5
    assert fit["slope_sigma"].mean() / PS == pytest.approx(9.6, rel=0.1)  # ALGO in table 3


def test_the_sigma_of_the_slope_covers_two_cases_in_three():
    temperature = weather(1000, 203)
    biases = -101.3 * PS * temperature + np.random.default_rng(1).normal(0, 385 * PS, temperature.shape)
    fit = ca.temperature_regression(jumps_of(np.diff(biases)), daily(temperature))
    assert (abs(fit["slope"] + 101.3 * PS) < fit["slope_sigma"]).mean().item() == pytest.approx(0.683, abs=0.04)


def test_table_3_is_a_least_squares_line_and_table_4_what_it_leaves():
    temperature = weather(1, 60)
    values = (50 + 25 * np.diff(temperature) + np.random.default_rng(2).normal(0, 160, 59)) * PS
    temperature[0, 10] = values[0, 30] = np.nan
    change = np.diff(temperature)
    paired = np.isfinite(change + values)
    line = stats.linregress(change[paired], values[paired] / PS)
    left = values[paired] / PS - line.intercept - line.slope * change[paired]

    fit = ca.temperature_regression(jumps_of(values), daily(temperature).to_dataset(name="temperature"))
    expected = {
        "correlation": line.rvalue,
        "slope": line.slope * PS,
        "slope_sigma": line.stderr * PS,
        "intercept": line.intercept * PS,
        "p_value": line.pvalue,
        "significance": abs(line.slope) / line.stderr,
        "residual_rms": left.std() * PS,
        "temperature_range": np.ptp(change[paired]),
        "count": 56,
    }
    assert {name: fit[name].item() for name in expected} == pytest.approx(expected, rel=1e-6, abs=0)
    table_4 = fit.igs.jump_statistics()
    assert (table_4["mean"].item() / PS, table_4["rms"].item() / PS) == pytest.approx((0, left.std()), abs=1e-9)


def test_hourly_values_of_one_thermometer_serve_all_clocks():
    means = weather(1, 10)[0]
    hours = pd.date_range("2001-01-01", periods=240, freq="h")
    hourly = xr.DataArray(np.repeat(means, 24) + np.tile([-3, 3], 120), {"time": hours})
    fit = ca.temperature_regression(jumps_of(np.outer([PS, -2 * PS], np.diff(means))), hourly)
    np.testing.assert_allclose(fit["slope"], [PS, -2 * PS])


def test_long_and_short_station_names_meet_and_other_clocks_are_left_out(no_compute):
    temperature = weather(2, 10)
    jumps = jumps_of(np.diff(temperature[[1, 0, 0]]) * PS, clocks=["POTS", "WSRT", "ALGO00CAN"])
    with no_compute():
        fit = ca.temperature_regression(jumps.chunk(boundary=2), daily(temperature, ["algo", "POTS00DEU"]).chunk())
    assert fit["correlation"].to_series().to_dict() == pytest.approx({"POTS": 1, "ALGO00CAN": 1})


def test_a_steady_temperature_gives_no_slope():
    fit = ca.temperature_regression(jumps_of([1.0, 2, 3, 4]), daily([20.1] * 5))
    assert fit["slope"].isnull().item()
    assert fit["count"] == 4


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (daily([1, 2, 3], ["ZIMM"]), "is for ZIMM"),
        (daily([1, 2, 3], start="2020-01-01"), r"\(2020-01-01 to 2020-01-03\) has no day in common"),
        (daily([1, 2, 3]).assign_attrs(units="degF"), "Celsius or kelvin"),
        (daily([1, 2, 3]).to_dataset(name="mp1"), "only mp1"),
        (daily([1, 2, 3]).drop_vars("day"), "datetime64"),
        ("weather.csv", "read_daily_series"),
    ],
)
def test_temperatures_that_do_not_fit_are_refused(series, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        ca.temperature_regression(jumps_of([1.0, 2.0]), series)


def test_the_size_of_each_jump_is_paired_with_the_mean_of_its_two_days(no_compute):
    rng = np.random.default_rng(3)
    slips = rng.uniform(10, 100, 201)
    between = (slips[1:] + slips[:-1]) / 2
    values = rng.normal(0, between) * PS
    series = xr.Dataset({"slips": daily(slips), "mp1": daily(rng.random(201)), "none": daily(np.full(201, np.nan))})
    with no_compute():
        found = ca.correlate_jump_level(jumps_of(values).chunk(boundary=30), series).isel(clock=0)
    assert found["correlation"][0].values == pytest.approx(stats.pearsonr(abs(values) / PS, between).statistic)
    assert found["rank_correlation"][0].values == pytest.approx(stats.spearmanr(abs(values), between).statistic)
    assert found["p_value"][0].values == pytest.approx(stats.spearmanr(abs(values), between).pvalue, rel=0.5)
    assert found["count"].values.tolist() == [200, 200, 0]


def test_blocks_of_days_compare_the_rms():
    values = np.array([3, -4, 6, 8, 9, -12]) * PS
    found = ca.correlate_jump_level(jumps_of(values), daily(np.arange(7.0)), days=2)
    assert (found["count"].item(), found["correlation"].item()) == (3, pytest.approx(1))


def test_slow_but_unrelated_series_are_seldom_significant():
    rng = np.random.default_rng(4)
    level, other = signal.lfilter([1], [1, -0.98], rng.normal(0, 0.15, (2, 200, 401)))
    found = ca.correlate_jump_level(jumps_of(rng.normal(0, np.exp(level[:, 1:]))), daily(other))
    assert (found["p_value"] < 0.05).mean() < 0.12  # with every pair counted, over half would be
