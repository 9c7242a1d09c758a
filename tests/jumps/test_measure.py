import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import clockarray as ca
from tests.jumps.planted import PER_DAY, PS, clocks_with_biases, reasons

pytestmark = pytest.mark.filterwarnings("error::clockarray.model.errors.ClockarrayWarning", "error::RuntimeWarning")


def test_the_real_week_gives_the_known_jumps(finals):
    known = {
        "BRUX": [71, -20, -75, 60, 22, -7],
        "WTZR": [-6, -78, -93, -49, 13, 16],
        "ALGO": [2448, 3086, -1318, -1162, 276, 159],
    }
    jumps = finals.igs.day_boundary_jumps()
    np.testing.assert_allclose(jumps["jump"].sel(clock=list(known)) / PS, list(known.values()), atol=1)
    assert jumps["boundary"][0] == np.datetime64("2018-04-16")


def test_planted_jumps_come_back_with_their_formal_error():
    biases = np.random.default_rng(1).normal(0, 600 * PS, (6, 8))
    jumps = ca.day_boundary_jumps(clocks_with_biases(biases))
    np.testing.assert_allclose(jumps["jump"], np.diff(biases), atol=15 * PS)
    np.testing.assert_allclose(jumps["error"], 50 * PS * np.sqrt(2))


def test_the_simulated_masers_show_their_daily_biases():
    ds = ca.simulate(6, network={"maser": 8}, faults=False, seed=3)
    jumps = ca.day_boundary_jumps(ds.assign(phase=ds["phase"] - ds["true_time"]), max_rms=None)
    planted = np.diff(ds["true_bias"].values[:, ::PER_DAY])
    assert np.std(jumps["jump"].values - planted) < 25 * PS < np.std(planted) / 5


@given(st.integers(0, 2**32 - 1), st.floats(0, 0.7))
def test_gappy_clocks_agree_with_a_plain_two_day_fit(seed, missing):
    rng = np.random.default_rng(seed)
    ds = clocks_with_biases(rng.normal(0, 1e-9, (1, 2)), noise=30 * PS, seed=seed)
    ds["phase"] = ds["phase"].where(rng.random(2 * PER_DAY) >= missing)
    phase = ds["phase"].values[0]
    at = np.flatnonzero(np.isfinite(phase))
    residual = phase[at] - np.polyval(np.polyfit(at, phase[at], 1), at)
    first = np.searchsorted(at, PER_DAY)
    jump = ca.day_boundary_jumps(ds, max_gap=None, max_jump=None)["jump"].item()
    assert jump == pytest.approx(residual[first] - residual[first - 1], abs=0.01 * PS)


def faulty_clocks():
    ds = clocks_with_biases([[0, 4.9e-9], *[[0, 0]] * 6, [0, 5.1e-9]])
    phase, sigma = ds["phase"].values, ds["sigma"].values
    phase[1, PER_DAY + 2 :] = np.nan  # two values are no day
    phase[2, PER_DAY - 2 : PER_DAY + 3] = np.nan  # just 30 minutes
    phase[3, PER_DAY - 2 : PER_DAY + 4] = np.nan
    sigma[4, PER_DAY - 1 : PER_DAY + 1] = 360 * PS
    sigma[5, PER_DAY - 1 : PER_DAY + 1] = np.nan, 510 * PS
    phase[6, :PER_DAY] += 160 * PS * (-1) ** np.arange(PER_DAY)
    return ds


def test_each_rule_rejects_with_its_reason():
    jumps = ca.day_boundary_jumps(faulty_clocks())
    expected = ["accepted", "no_data", "accepted", "gap", "formal_error", "formal_error", "noisy_day", "too_large"]
    assert np.ravel(reasons(jumps)).tolist() == expected
    assert (jumps["jump"].notnull() == (jumps["reason"] == 0)).all()


@pytest.mark.parametrize(
    ("rule", "value", "clock"),
    [("max_gap", 2100, 3), ("max_error", 520 * PS, 4), ("max_rms", 170 * PS, 6), ("max_jump", None, 7)],
)
def test_each_limit_can_be_moved(rule, value, clock):
    assert reasons(ca.day_boundary_jumps(faulty_clocks(), **{rule: value}))[clock] == ["accepted"]


def test_without_detrending_the_jump_is_the_plain_difference():
    ds = clocks_with_biases([0, 0])
    jump = ca.day_boundary_jumps(ds, detrend=False)["jump"].item()
    assert jump == ds["phase"].values[0, PER_DAY] - ds["phase"].values[0, PER_DAY - 1]


def test_phase_alone_of_one_clock_and_part_days_is_enough():
    ds = clocks_with_biases([0, 300 * PS, 0])[["phase"]].isel(clock=0, epoch=slice(200, 700))
    jumps = ca.day_boundary_jumps(ds)
    np.testing.assert_allclose(jumps["jump"], [[300 * PS, -300 * PS]], atol=10 * PS)
    assert jumps["error"].isnull().all()


@pytest.mark.parametrize("chunked", [False, True])
def test_one_day_has_no_jumps(chunked):
    ds = clocks_with_biases([0.0])
    statistics = ca.day_boundary_jumps(ds.chunk() if chunked else ds).igs.jump_statistics()
    assert statistics["count"].item() == 0
    assert statistics["rms"].isnull().item()


@pytest.mark.parametrize("chunks", [{"epoch": PER_DAY}, {"epoch": 100, "clock": 3}, {"epoch": 700}, {"clock": 1}])
def test_chunked_input_is_lazy_and_gives_the_same(chunks, no_compute):
    ds = clocks_with_biases(np.random.default_rng(2).normal(0, 300 * PS, (5, 6))).isel(epoch=slice(50, None))
    ds["phase"][:, 500:900] = np.nan
    with no_compute():
        lazy = ca.day_boundary_jumps(ds.chunk(chunks))
    xr.testing.assert_identical(lazy.compute(), ca.day_boundary_jumps(ds))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"max_rms": 150}, "150e-12"), ({"max_gap": "30min"}, "number of seconds"), ({"max_jump": -1}, "positive")],
)
def test_limits_that_are_not_seconds_are_refused(options, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        ca.day_boundary_jumps(clocks_with_biases([0, 0]), **options)


def test_the_result_survives_netcdf(tmp_path):
    jumps = ca.day_boundary_jumps(faulty_clocks())
    jumps.to_netcdf(tmp_path / "jumps.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "jumps.nc"), jumps)
