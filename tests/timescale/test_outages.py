"""A scale is carried over an outage as far as its clocks can, and otherwise starts anew and says so."""

import numpy as np
import pytest
import xarray as xr

import clockarray as ca
from clockarray import Flag
from tests.timescale.networks import assert_same, epochs, flagged, white_clocks

NS, HOURS = 1e-9, 24
MJD_OF_FIRST_DAY = 58853


def without(ds, first_day, days):
    return ds.where((ds.epoch < ds.epoch[first_day * HOURS]) | (ds.epoch >= ds.epoch[(first_day + days) * HOURS]))


@pytest.fixture(scope="module")
def network():
    return ca.simulate(790, network={"maser": 10, "caesium": 2}, interval=3600, seed=100)[["phase", "sigma"]]


@pytest.fixture
def masers():
    return white_clocks([1e-14] * 8, days=20, interval=3600)


@pytest.mark.filterwarnings("ignore:The scale restarted")
def test_after_any_gap_the_scale_stays_within_100_ns_of_its_target(network, method):
    begun = epochs(network, 0, 20 * HOURS).igs.ensemble(method)
    for gap, restarts in [(1, False), (5, False), (30, True), (100, True), (730, True)]:
        later = epochs(network, (20 + gap) * HOURS, (60 + gap) * HOURS).igs.ensemble(previous=begun)
        assert abs(later.target_offset).max() < 100 * NS
        assert flagged(later, Flag.RESTARTED).any() == restarts


def test_a_restart_is_at_the_target_and_is_flagged_dated_and_told(method):
    ds = without(white_clocks([1e-14] * 6, days=36, interval=3600), 4, 28)
    with pytest.warns(ca.ClockarrayWarning, match="restarted on 2020-02-06") as caught:
        result = ds.igs.ensemble(method, settings=ca.Settings(start_offset_ns=30))
    assert len(caught) == 1
    assert result.target_offset[[0, 32 * HOURS]].values / NS == pytest.approx([30, 0], abs=1e-3)
    assert np.flatnonzero(flagged(result, Flag.RESTARTED).any("clock")).tolist() == [32 * HOURS]
    expected = np.repeat([MJD_OF_FIRST_DAY, np.nan, MJD_OF_FIRST_DAY + 32], np.array([4, 28, 4]) * HOURS)
    np.testing.assert_array_equal(result.segment, expected)

    lazy = ds.chunk(epoch=9 * HOURS).igs.ensemble(method, settings=ca.Settings(start_offset_ns=30))
    with pytest.warns(ca.ClockarrayWarning, match="restarted on 2020-02-06"):
        assert_same(lazy.compute(), result)


def test_a_restart_on_a_badly_aligned_day_is_caught_before_100_ns(method):
    ds, gps_time = without(white_clocks([1e-14] * 6, days=90, interval=3600), 3, 27), np.zeros((90, HOURS))
    gps_time[30] = 6 * NS * np.arange(HOURS) / HOURS
    with pytest.warns(ca.ClockarrayWarning, match="restarted"):
        assert abs(ds.assign(gps_time=("epoch", gps_time.ravel())).igs.ensemble(method).scale).max() < 80 * NS


@pytest.mark.parametrize("fate", ["reset", "replaced"])
def test_a_short_gap_that_no_clock_bridges_ends_the_segment(masers, method, fate):
    begun, later = epochs(masers, 0, 8 * HOURS).igs.ensemble(method), epochs(masers, 10 * HOURS)
    if fate == "reset":
        later = later + xr.DataArray(np.arange(1, 9) ** 2 * 1e-6, dims="clock")
    else:
        later = later.assign_coords(clock=list("ABCDEFGH"))
    with pytest.warns(ca.ClockarrayWarning, match="restarted on 2020-01-15"):
        assert abs(later.igs.ensemble(previous=begun).target_offset).max() < 5 * NS


def test_a_reset_of_the_target_during_a_gap_is_not_followed(masers, method):
    ds = without(masers.assign(gps_time=("epoch", 20e-6 * (np.arange(20 * HOURS) > 9 * HOURS))), 8, 5)
    with pytest.warns(ca.ClockarrayWarning, match="far from its target on 7 of 15 days") as caught:
        result = ds.igs.ensemble(method)
    assert len(caught) == 1
    assert abs(result.scale).max() < 5 * NS


def test_clocks_that_changed_their_rates_during_a_gap_do_not_change_the_scales(masers, method):
    ds = without(masers, 8, 3)
    undisturbed = ds.igs.ensemble(method)
    ds["phase"][:2, 11 * HOURS :] += 3e-14 * 3600 * np.arange(9 * HOURS)
    assert abs(ds.igs.ensemble(method).scale_free - undisturbed.scale_free).max() < 1 * NS  # of 6 ns


def test_real_weeks_years_apart_stay_within_60_ns_of_gps_time(data, method):
    result = ca.open_clocks(data / "igs-early-weeks/igs1112*").igs.ensemble(method)
    for week in (1160, 1377):
        with pytest.warns(ca.ClockarrayWarning, match="restarted"):
            result = ca.open_clocks(data / f"igs-early-weeks/igs{week}*").igs.ensemble(previous=result)
        assert abs(result.gps_time).max() < 60 * NS
        assert flagged(result, Flag.RESTARTED).any("clock").sum() == 1  # the missing day of week 1377 is bridged


@pytest.mark.filterwarnings("error")
def test_a_healthy_run_is_quiet(finals, masers, method):
    assert finals.igs.ensemble(method).effective_clocks.median() > 10
    assert without(masers, 8, 1).isel(clock=slice(3)).igs.ensemble(method).segment.max() == MJD_OF_FIRST_DAY


@pytest.mark.parametrize(
    ("levels", "words"), [([1e-14] * 2, "one or two clocks"), ([1e-14] + [3e-13] * 4, "one clock")]
)
def test_a_scale_on_one_or_two_clocks_says_so(method, levels, words):
    with pytest.warns(ca.ClockarrayWarning, match=f"rests on {words} on 4 of 4 days"):
        white_clocks(levels).igs.ensemble(method)
