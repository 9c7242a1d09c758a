import numpy as np
import pytest
import scipy.stats
import xarray as xr
from numpy.testing import assert_allclose

import clockarray as ca
from tests.stability.inputs import clocks, epochs, white_fm

TAUS = np.array([300.0, 900, 9900, 10800])
RMS = np.array([170, 220, 350, 500, 800, 1100]) * 1e-12


def planted(scatter=0.0):
    """Daily deviations and jumps that follow the paper's power law at zero rms."""
    names, days = [f"ST{row:02}" for row in range(RMS.size)], epochs(8, 86400)
    level = 2.01e-13 * TAUS**-0.44 * (1 + RMS[:, None] / 500e-12)
    level *= 1 + scatter * np.random.default_rng(0).normal(size=level.shape)
    daily = xr.Dataset({"deviation": (("clock", "tau"), level)}, {"clock": names, "tau": TAUS}).expand_dims(day=days)
    jump = RMS[:, None] * np.resize([1, -1], 7)
    return daily.copy(deep=True), xr.Dataset(
        {"jump": (("clock", "boundary"), jump)}, {"clock": names, "boundary": days[1:]}
    )


def test_the_papers_power_law_and_white_noise_line_come_back():
    result = ca.stability_floor(*planted())
    assert_allclose([result["coefficient"], result["exponent"]], [2.01e-13, -0.44])
    assert f"{result['floor_at_one_day']:.1e}" == "1.4e-15"
    assert f"{result['white_noise'].sel(tau=300):.1e} {result['white_noise_at_one_day']:.1e}" == "3.8e-13 1.3e-15"


def test_white_phase_noise_has_root_three_times_the_papers_line():
    noise = clocks(np.random.default_rng(1).normal(size=20000) * 115e-12)
    assert_allclose(
        ca.stability_floor(*planted())["white_noise_adev"], noise.igs.allan_deviation(TAUS)["deviation"][0], 0.03
    )


def test_the_lines_and_their_errors_are_those_of_scipy():
    result = ca.stability_floor(*planted(scatter=0.05))
    for tau in TAUS:
        at, line = result.sel(tau=tau), scipy.stats.linregress(RMS, result["deviation"].sel(tau=tau))
        assert_allclose([at["intercept"], at["intercept_error"]], [line.intercept, line.intercept_stderr])
        assert_allclose([at["slope"], at["slope_error"]], [line.slope, line.stderr])
    law = scipy.stats.linregress(np.log(TAUS), np.log(result["intercept"]))
    assert_allclose(result["exponent"], law.slope)
    assert law.stderr * 0.999 <= result["exponent_error"] < 0.1


def test_an_excluded_station_is_shown_but_not_fitted():
    daily, jumps = planted()
    daily["deviation"].loc[{"clock": "ST01"}] *= 10
    result = ca.stability_floor(daily, jumps, exclude="st01")
    assert result["fitted"].values.tolist() == [1, 0, 1, 1, 1, 1]
    assert_allclose(result["coefficient"], 2.01e-13)
    with pytest.raises(ca.ClockarrayError, match="'ONSA', but there is no such clock"):
        ca.stability_floor(daily, jumps, exclude=["ONSA"])


def test_a_split_station_gives_a_point_for_each_period():
    daily, jumps = planted()
    jumps["jump"].loc["ST02", "2020-01-05":] *= 2
    result = ca.stability_floor(daily, jumps, split={"ST02": "2020-01-05"})
    assert_allclose(
        result["rms_jump"].sel(clock=["ST02 (to 2020-01-04)", "ST02 (from 2020-01-05)"]), [350e-12, 700e-12]
    )
    assert "ST02" not in result["clock"]


def test_a_negative_intercept_gives_a_warning_and_no_law():
    daily, jumps = planted()
    with pytest.warns(ca.ClockarrayWarning, match="at 9900 s is not positive"):
        assert np.isnan(ca.stability_floor(daily - 4e-15, jumps)["exponent"])


def test_too_few_stations_are_refused():
    with pytest.raises(ca.ClockarrayError, match="needs 3 stations"):
        ca.stability_floor(*planted(), min_jumps=8)


def test_the_white_fm_of_simulated_masers_is_found_lazily(no_compute):
    rng = np.random.default_rng(2)
    biases = np.repeat(rng.normal(size=(20, 10)) * np.linspace(100e-12, 700e-12, 20)[:, None], 288, axis=1)
    ds = clocks(white_fm(rng, biases.shape, 1.6e-14) + biases)
    with no_compute():
        lazy = ds.chunk(epoch=1000).igs.stability_floor()
    result = ds.igs.stability_floor()
    xr.testing.assert_allclose(lazy.compute(), result, rtol=1e-9, atol=0)
    assert_allclose(result["intercept"].sel(tau=300), 1.6e-14, rtol=0.03)
    assert_allclose(result["exponent"], -0.5, atol=0.05)
