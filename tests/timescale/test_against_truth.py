"""90 days of a 2002-like network with faults, on seeds that neither method was tuned on."""

import numpy as np
import pytest
import xarray as xr

import clockarray as ca
from benchmarks.mishaps import movements
from benchmarks.scores import oadev, times_the_yardstick, with_drifting_masers
from tests.timescale.networks import DAY, white_clocks

SEEDS = range(100, 104)
SETTLED = slice(60 * DAY, None)


def scores_of(result):
    error, steered = result.scale_free - result.true_time, result.scale - result.true_time
    predicted = [np.sqrt((result[name] ** 2).mean()) for name in ("predicted_adev_1h", "predicted_adev_1d")]
    return {
        "yardstick": times_the_yardstick(result),
        "input": oadev(result.true_time, (86400,))[0],
        "steered": oadev(steered[SETTLED], (86400,))[0],
        "added": np.sqrt(max(np.diff([oadev(each[SETTLED], (86400,))[0] ** 2 for each in (error, steered)])[0], 0)),
        "from_gps": float(abs(steered - result.true_gps_time)[SETTLED].max()),
        "predicted": predicted / oadev(error, (3600, 86400)),
    }


@pytest.fixture(scope="module")
def scores():
    """By method and name, the mean over the seeds."""
    each = {"igs": [], "adaptive": []}
    for seed in SEEDS:
        ds = ca.simulate(90, seed=seed)
        for method, found in each.items():
            found.append(scores_of(ds.igs.ensemble(method)))
    return {
        method: {name: np.mean([seed[name] for seed in found], axis=0) for name in found[0]}
        for method, found in each.items()
    }


def test_the_papers_method_is_within_1_6_of_the_best_fixed_weighting_up_to_a_day(scores):
    np.testing.assert_array_less(scores["igs"]["yardstick"][:5], 1.6)


def test_the_adaptive_method_beats_the_best_fixed_weighting(scores):
    np.testing.assert_array_less(scores["adaptive"]["yardstick"], [0.8, 0.8, 0.8, 0.8, 0.85, 1.3])


def test_the_steered_scale_is_ten_times_as_stable_as_its_input_and_stays_near_gps_time(scores, method):
    assert scores[method]["input"] == pytest.approx(2e-14, rel=0.2, abs=0)
    assert scores[method]["steered"] < 2e-15
    assert scores[method]["added"] < 5e-16
    assert scores[method]["from_gps"] < 60e-9


def test_the_predicted_instability_is_the_true_one(scores, method):
    assert scores[method]["predicted"] == pytest.approx([1, 1], abs=0.3)


def test_each_mishap_moves_the_adaptive_scale_less():
    paper, adaptive = ([movements(method, seed) for seed in SEEDS] for method in ("igs", "adaptive"))
    for name in set(paper[0]) - {"reset of 1 ms"}:
        assert np.linalg.norm([each[name] for each in adaptive]) < np.linalg.norm([each[name] for each in paper]), name
    assert max(each["reset of 1 ms"] for each in paper + adaptive) < 10e-12  # both lose just that one interval


def test_halves_give_the_scales_true_stability(method):
    ds = white_clocks(np.geomspace(3e-14, 6e-14, 40), days=8)
    halves = ds.igs.scale_stability([300, 3600], method=method).deviation
    np.testing.assert_allclose(halves, oadev(ds.igs.ensemble(method).scale_free, (300, 3600)), rtol=0.15)


def test_halves_are_lazy(no_compute):
    ds = white_clocks([3e-14] * 8, days=2)
    with no_compute():
        lazy = ds.chunk(epoch=DAY).igs.scale_stability([300, 3600])
    xr.testing.assert_allclose(lazy.compute(), ds.igs.scale_stability([300, 3600]), rtol=1e-9, atol=0)


@pytest.fixture
def with_a_shared_maser():
    """C00 to C02 are receivers on one maser, which is the best of the network."""
    ds, own = white_clocks([1e-14] * 3 + [3e-14] * 27), white_clocks([4e-15] * 3, seed=1).phase
    ds["phase"][:3] = ds.phase[0].values + (own - own.polyfit("epoch", 1).pipe(_line, own)).values
    return ds


def _line(fit, like):
    return xr.polyval(like.epoch, fit.polyfit_coefficients)


def test_receivers_on_one_maser_are_found_and_share_one_cap(with_a_shared_maser):
    result = with_a_shared_maser.igs.ensemble("adaptive")
    assert (result.group[:3] == 1).all()
    assert (result.group[3:] == 0).all()
    assert result.weight[:3].sum("clock").max() == pytest.approx(0.1)
    assert with_a_shared_maser.igs.ensemble("igs").weight[:3].sum("clock").mean() > 0.25


def test_named_groups_share_one_cap(with_a_shared_maser, method):
    result = with_a_shared_maser.igs.ensemble(method, groups=[["C00", "C01", "C02", "C09"]])
    assert result.weight[[0, 1, 2, 9]].sum("clock").max() == pytest.approx(0.1)


def test_over_months_the_adaptive_steering_leaves_the_wander_of_gps_time_out():
    ds = ca.simulate(400, network={"maser": 14, "caesium": 18}, seed=100, interval=3600, faults=False)
    result = with_drifting_masers(ds, 100).igs.ensemble("adaptive").isel(epoch=slice(200 * 24, None))
    assert oadev(result.true_gps_time, (864000,))[0] > 5e-15
    np.testing.assert_array_less(oadev(result.scale - result.true_time, (259200, 864000)), [1.3e-15, 3e-15])
    assert abs(result.target_offset).max() < 60e-9


def test_caesiums_hold_a_drift_that_all_masers_share():
    ds = white_clocks([1e-14] * 6 + [1.5e-13] * 12, days=200, interval=3600)
    days = np.arange(200 * 24) / 24
    ds["phase"][:6] += 1e-15 * 86400 * days**2 / 2
    free = ds.igs.ensemble("adaptive", steer_to=None).scale_free
    assert abs(2 * np.polyfit(days[-1200:], free[-1200:], 2)[0] / 86400) < 3e-16
