"""The real week beside the paper's figures of 2001 and the known values of the IGS products."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import clockarray as ca


@pytest.fixture(scope="module")
def scale(finals):
    return ca.ensemble(finals)


def test_gps_time_has_its_known_stability_against_igst(finals):
    assert_allclose(ca.allan_deviation(finals["gps_time"], [300, "1d"])["deviation"], [8.8e-14, 6.9e-15], rtol=0.02)


def test_the_best_clocks_reach_the_papers_stability_at_one_day(scale):
    heaviest = scale["weight"].mean("epoch").to_series().nlargest(15).index
    deviation = scale.sel(clock=heaviest).igs.allan_deviation("1d", remove_breaks=True)["deviation"]
    assert deviation.min() < 1.5e-15
    assert deviation.median() < 3e-15


def test_the_millisecond_resets_of_wsrt_are_listed_and_removed(scale):
    wsrt = scale.sel(clock="WSRT")
    steps = wsrt["phase"].dropna("epoch").diff("epoch").to_series()
    is_spike = ((steps + steps.shift(1)).abs() < 1e-4) | ((steps + steps.shift(-1)).abs() < 1e-4)
    steps = steps[(steps.abs() > 1e-4) & ~is_spike]
    resets = wsrt.igs.events().query("event == 'reset' and abs(size) > 1e-4")
    assert len(steps) >= 5
    assert resets["time"].tolist() == steps.index.tolist()
    assert_allclose(resets["size"], np.sign(steps) * 1e-3, rtol=0, atol=1e-10)
    assert wsrt.igs.allan_deviation(300, remove_breaks=True)["deviation"] < 1e-13


def test_the_floor_is_a_random_walk_that_meets_the_papers_at_one_day(scale):
    floor = scale.igs.stability_floor()
    assert abs(floor["exponent"] + 0.5) < 3 * floor["exponent_error"] < 0.21
    assert_allclose(floor["floor_at_one_day"], 1.4e-15, rtol=0.3)
    assert floor["intercept"].sel(tau=300) < floor["white_noise"].sel(tau=300) / 5


def test_igrt_less_igst_is_what_gps_time_says_in_both_products(data, finals):
    rapids = ca.open_clocks(data / "igs-week-1997", product="igr")
    between = finals.igs.compare(rapids)["common_mode"]
    # Each product has its own daily alignment to GPS time, good to about a nanosecond.
    assert abs((between - (finals["gps_time"] - rapids["gps_time"])).mean()) < 2e-9
    assert ca.allan_deviation(between, "1d")["deviation"] < 3e-15


def test_igst_is_within_the_papers_bound_of_utc(data, finals):
    offset = finals.igs.utc_offset(data / "utc" / "gps2utc_cc.clk")
    assert_allclose(offset["c0"][0], dict(np.loadtxt(data / "utc" / "gps2utc_cc.clk"))[58223])
    assert offset["utc_offset"].size == 7
    assert (abs(offset["utc_offset"]) < 60e-9).all()


def test_block_iir_rubidiums_are_steadier_than_older_clocks_and_caesiums(data, scale):
    tables = [data / "metadata" / name for name in ("igs_satellite_metadata_2185.snx", "allClockSwapsByDay.out")]
    deviations = ca.add_metadata(scale, *tables).igs.allan_deviation(["1h", "6h"])
    means = deviations.igs.mean_by_group(["block", "standard"])["deviation"]
    newer = means.sel(group=means["group"].str.contains("IIR"))
    assert (newer.max("group") < means.sel(group=["GPS-IIA rubidium", "GPS-IIF caesium"]).min("group")).all()
