"""Unusual input that must work, and input that cannot."""

import dataclasses

import numpy as np
import pytest
import xarray as xr

import clockarray as ca
from benchmarks.scores import oadev
from tests.timescale.networks import DAY, assert_same, epochs, largest_step, small_network, white_clocks


@pytest.mark.parametrize(("start", "stop"), [(100, 3 * DAY + 50), (DAY - 2, 3 * DAY + 1), (100, 200)])
def test_input_may_start_and_end_within_a_day(method, start, stop):
    ds = epochs(white_clocks([3e-14] * 9), start, stop)
    result = ds.igs.ensemble(method)
    assert result.scale[0] == pytest.approx(0, abs=1e-15)
    assert largest_step(result.scale[2:]) < 40e-12


@pytest.mark.parametrize("count", [2, 3])
def test_few_clocks_form_a_scale_better_than_any_of_them(method, count):
    ds = white_clocks([3e-14] * count, days=8)
    ds["phase"][0, 3 * DAY + 9 :] += 1e-3
    assert oadev(ds.igs.ensemble(method).scale_free, (300,))[0] < 1.2 * 3e-14 / np.sqrt(count)


@pytest.mark.parametrize("interval", [30, 900, 3600])
def test_other_intervals_work(method, interval):
    result = white_clocks([3e-14] * 9, days=3 if interval == 30 else 12, interval=interval).igs.ensemble(method)
    assert oadev(result.scale_free, (interval,))[0] == pytest.approx(1e-14, rel=0.2, abs=0)


def test_noiseless_clocks_share_the_weight(method):
    result = white_clocks([0.0] * 4).igs.ensemble(method)
    np.testing.assert_allclose(result.weight.mean("epoch"), 0.25, atol=0.01)
    assert abs(result.scale).max() < 1e-14


def test_only_members_carry_weight_but_all_are_realigned(method):
    ds = white_clocks([3e-14] * 8)
    result = ds.igs.ensemble(method, members=["C01", "c02", "C03"])
    assert result.clock[result.weight.max("epoch") > 0].values.tolist() == ["C01", "C02", "C03"]
    xr.testing.assert_equal(result.phase.variable, (ds.phase - result.scale).variable)


def test_infinite_values_count_as_missing():
    ds = white_clocks([3e-14] * 6)
    broken, gappy = (ds.where((ds.clock != "C00") | (ds.epoch != ds.epoch[400]), other) for other in (np.inf, np.nan))
    xr.testing.assert_equal(broken.igs.ensemble().scale, gappy.igs.ensemble().scale)


def test_a_result_is_a_clock_dataset_again():
    first = small_network(3).igs.ensemble()
    masked = first.where(first.standard != "quartz")
    assert largest_step(masked.igs.ensemble().scale) < 100e-12


def test_masked_and_cut_results_keep_their_state():
    ds = small_network(4)
    begun = epochs(ds, 0, 3 * DAY).igs.ensemble()
    tail = epochs(begun.where(begun.kind == "station"), -10).isel(clock=slice(3))
    assert_same(*(epochs(ds, 3 * DAY).igs.ensemble(previous=each) for each in (tail, begun)))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda ds: ds.isel(clock=[0]), "at least two clocks"),
        (lambda ds: ds.rename(phase="bias"), "needs `phase`.*has bias"),
        (lambda ds: ds.drop_isel(epoch=[7]), "regular.*600 s from 2020-01-05T00:30"),
        (lambda ds: ds.isel(epoch=slice(None, None, -1)), "rising"),
        (lambda ds: ds.isel(epoch=[0]), "at least two epochs"),
        (lambda ds: ds * np.nan, "no frequency"),
        (lambda ds: ds.where(ds.epoch.dt.minute % 15 == 0), "open them with that interval"),
        (lambda ds: ds.assign(phase=ds.phase.assign_attrs(units="ns")), "must be in seconds"),
        (lambda ds: ds.assign_coords(clock=["a", "A", "b"]), "more than their case"),
    ],
)
def test_input_that_cannot_work_is_refused_with_the_cause(spoil, cause):
    with pytest.raises(ca.ClockarrayError, match=cause):
        spoil(white_clocks([3e-14] * 3, days=2)).igs.ensemble()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "best"}, "choose from igs, adaptive"),
        ({"members": "C00"}, "at least two members"),
        ({"members": ["C00", "WSRT"]}, "Fewer than two"),
        ({"steer_to": "WSRT"}, "no such clock"),
        ({"steer_to": "UTC"}, "read_c0"),
        ({"groups": ["C00", "C01"]}, "lists of two or more"),
        ({"settings": {"outlier_sigmas": 8}}, "clockarray.Settings"),
        ({"previous": xr.Dataset()}, "open_clocks"),
    ],
)
def test_arguments_that_cannot_work_are_refused_with_the_cause(arguments, cause):
    with pytest.raises(ca.ClockarrayError, match=cause):
        white_clocks([3e-14] * 3, days=2).igs.ensemble(**arguments)


def test_a_mistyped_member_is_named():
    with pytest.warns(ca.ClockarrayWarning, match="no clock named C0O"):
        white_clocks([3e-14] * 3, days=2).igs.ensemble(members=["C0O", "C01", "C02"])


def test_going_on_is_refused_where_it_would_mislead():
    ds = white_clocks([3e-14] * 3)
    begun, later = epochs(ds, 0, 2 * DAY).igs.ensemble(), epochs(ds, 2 * DAY)
    with pytest.raises(ca.ClockarrayError, match="method was 'igs' and is now 'adaptive'"):
        later.igs.ensemble("adaptive", previous=begun)
    with pytest.raises(ca.ClockarrayError, match="only what is new"):
        ds.igs.ensemble(previous=begun)
    with pytest.raises(ca.ClockarrayError, match="not cut short"):
        later.igs.ensemble(previous=epochs(begun, 0, DAY))
    with pytest.raises(ca.ClockarrayError, match="damaged"):
        later.igs.ensemble(previous=begun.assign_coords(ensemble_state=("state_record", ["AAAA"])))


@pytest.mark.parametrize(
    "wrong",
    [{"outlier_sigmas": 0}, {"weight_days": 1.5}, {"weight_limit": 2}, {"weight_taus": ()}, {"step_sigmas": "6"}],
)
def test_settings_are_validated(wrong):
    with pytest.raises(ca.ClockarrayError, match=next(iter(wrong))):
        ca.Settings(**wrong)


def test_settings_are_frozen_and_recorded():
    settings = ca.Settings(outlier_sigmas=8)
    with pytest.raises(dataclasses.FrozenInstanceError):
        settings.outlier_sigmas = 9
    result = white_clocks([3e-14] * 3, days=1).igs.ensemble(settings=settings)
    assert '"outlier_sigmas": 8.0' in result.attrs["ensemble_settings"]


def test_members_may_be_patterns():
    result = white_clocks([3e-14] * 13, days=2).igs.ensemble(members="c1*")
    assert result.clock[result.weight.max("epoch") > 0].values.tolist() == ["C10", "C11", "C12"]
