"""Planted faults are found, and do not reach the scale."""

import numpy as np
import pytest

import clockarray as ca
from clockarray import Flag
from tests.timescale.networks import DAY, flagged, largest_step, white_clocks

AT = 2 * DAY + 100
QUIET = 30e-12  # eight times the rms second difference of the scale of twelve such masers


@pytest.fixture
def masers():
    return white_clocks([3e-14] * 12, days=5)


@pytest.mark.parametrize("size", [2e-10, 1e-3])
def test_a_reset_costs_a_maser_one_epoch_and_the_scale_nothing(masers, method, size):
    undisturbed = masers.igs.ensemble(method)
    masers["phase"][0, AT:] += size
    result = masers.igs.ensemble(method)
    assert np.argwhere(flagged(result, Flag.OUTLIER).values).tolist() == [[0, AT]]
    assert abs(result.scale - undisturbed.scale).max() < 10e-12
    assert result.weight[0, AT + 1 :].mean() / undisturbed.weight[0, AT + 1 :].mean() > 0.9


@pytest.mark.parametrize(("size", "hours"), [(1e-13, 2), (-1e-13, 2), (3e-12, 0.5)])
def test_a_frequency_step_is_found_and_held_out_for_twelve_hours(masers, method, size, hours):
    undisturbed = masers.igs.ensemble(method)
    masers["phase"][0, AT:] += size * 300 * np.arange(1, 5 * DAY - AT + 1)
    result = masers.igs.ensemble(method)
    ((clock, found),) = np.argwhere(flagged(result, Flag.FREQUENCY_STEP).values)
    assert clock == 0
    assert AT <= found <= AT + 12 * hours
    assert np.flatnonzero(flagged(result, Flag.HELD_OUT)[0]).tolist() == list(range(found + 1, found + 145))
    assert result.weight[0, found + 1 : found + 145].max() == 0
    assert result.weight[0, -DAY:].mean() > 0.04
    assert result.rate[0, -1] - undisturbed.rate[0, -1] == pytest.approx(size, abs=6e-15)
    assert abs(result.scale_free - undisturbed.scale_free).max() < 0.3e-9


def test_a_step_that_breaks_the_rule_of_200_ns_a_day_costs_that_day_and_not_the_scale(masers, method):
    undisturbed = masers.igs.ensemble(method)
    masers["phase"][0, AT:] += 1e-11 * 300 * np.arange(1, 5 * DAY - AT + 1)
    result = masers.igs.ensemble(method)
    assert np.flatnonzero(flagged(result, Flag.TOO_NOISY)[0]).tolist() == list(range(2 * DAY, 3 * DAY))
    assert result.weight[0, -DAY:].mean() > 0.04
    assert abs(result.scale_free - undisturbed.scale_free).max() < 0.3e-9


def test_a_simulated_network_has_its_faults_found_with_few_false_alarms(method):
    result = ca.simulate(40, seed=11).igs.ensemble(method)
    usable = (result.standard != "quartz") & result.phase.notnull() & result.phase.shift(epoch=1).notnull()
    outlier, step = flagged(result, Flag.OUTLIER), flagged(result, Flag.FREQUENCY_STEP)
    resets, steps = (result.true_reset != 0) & usable, (result.true_frequency_step != 0) & usable
    assert (resets & outlier).sum() >= 0.97 * resets.sum() > 50

    within_three_hours = step.rolling(epoch=36, min_periods=1).max().shift(epoch=-35) > 0
    in_masers = steps & (result.standard == "H-maser")
    assert (in_masers & within_three_hours).sum() >= 0.85 * in_masers.sum() > 10

    recently_stepped = (result.true_frequency_step != 0).rolling(epoch=2 * DAY, min_periods=1).max() > 0
    clock_days = int(usable.sum()) / DAY
    assert (step & ~recently_stepped).sum() < clock_days / 500
    planted = (result.true_reset != 0) | (result.true_spike != 0) | (result.true_spike.shift(epoch=1) != 0)
    within_the_day = result.epoch.dt.floor("D") != result.epoch
    assert (outlier & within_the_day & ~planted & ~recently_stepped).sum() < clock_days / 500


def test_huge_formal_errors_do_not_blind_the_outlier_test(masers):
    masers["phase"][0, AT:] += 1e-9
    assert flagged(masers.assign(sigma=2e-9).igs.ensemble(), Flag.OUTLIER)[0, AT]


@pytest.mark.parametrize(("ns_per_day", "is_out"), [(170, False), (230, True)])
def test_the_rule_of_200_ns_a_day_is_about_the_days_mean_without_outliers(ns_per_day, is_out):
    ds = white_clocks([ns_per_day * 1e-9 / 86400] + [3e-14] * 6)
    ds["phase"][0] += 1e-9 * 300 * np.arange(4 * DAY) + 1e-3 * (np.arange(4 * DAY) > AT)
    result = ds.igs.ensemble()
    assert (flagged(result, Flag.TOO_NOISY)[0] == is_out).all()
    assert (result.weight[0].max() == 0) == is_out


def test_clocks_that_come_and_go_do_not_step_the_scale(masers, method):
    masers["phase"][0, AT : AT + 50] = masers["phase"][1, AT:] = masers["phase"][2, :AT] = np.nan
    masers["phase"][0, AT + 50 :] += 1e-6
    masers["phase"][2] += 3e-11 * 300 * np.arange(5 * DAY)
    result = masers.igs.ensemble(method)
    assert largest_step(result.scale) < QUIET
    assert flagged(result, Flag.NO_FREQUENCY)[0, AT + 50]
    assert flagged(result, Flag.SETTLING)[2, AT : AT + 144].all()
    assert result.weight[2, -DAY:].mean() > 0.02


def test_a_missing_day_is_bridged_though_the_reference_stepped_and_a_clock_was_reset(masers, method):
    undisturbed = masers.igs.ensemble(method)
    masers["phase"][:, 2 * DAY : 3 * DAY] = np.nan
    masers["phase"][:, 3 * DAY :] += 50e-9
    masers["phase"][0, 3 * DAY :] += 1e-6
    result = masers.igs.ensemble(method)
    assert result.scale[2 * DAY : 3 * DAY].isnull().all()
    assert np.flatnonzero(flagged(result, Flag.BRIDGED).any("clock")).tolist() == [3 * DAY]
    assert abs(result.scale_free - 50e-9 - undisturbed.scale_free)[3 * DAY :].max() < 0.3e-9


def test_a_clock_with_only_15_minute_values_sits_out_and_says_so(masers, method):
    masers["phase"][0, np.arange(5 * DAY) % 3 > 0] = np.nan
    result = masers.igs.ensemble(method).isel(clock=0, epoch=slice(3, None, 3))
    assert result.weight.max() == 0
    assert flagged(result, Flag.NO_FREQUENCY).mean() > 0.98
    assert result.phase.notnull().all()


def test_the_reference_clock_does_not_take_all_the_weight(masers, method):
    result = masers.assign(phase=masers.phase - masers.phase[0].variable).igs.ensemble(method)
    assert result.weight[0].mean() < 1.6 / 12
