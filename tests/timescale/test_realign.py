import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import clockarray as ca

DAY = 2880
TICKS = np.arange(2 * DAY)
RAMP = 5e-9 + 3e-12 * TICKS


def against(scale, clocks=6):
    """Clocks at 30 s that run straight against this scale, the scale at 5 minutes, and the clocks against it."""
    truth = np.arange(1, clocks + 1)[:, None] * (1e-8 + 1e-11 * TICKS)
    coords = {"clock": [f"G{n + 1:02d}" for n in range(clocks)]}
    coords["epoch"] = pd.date_range("2024-01-01", periods=TICKS.size, freq="30s")
    ds = xr.Dataset({"phase": (("clock", "epoch"), truth + scale)}, coords)
    return ds, xr.Dataset({"scale": ("epoch", scale[::10].copy())}, {"epoch": coords["epoch"][::10]}), truth


def assert_same(actual, desired):
    assert_allclose(actual, desired, atol=1e-17, rtol=0)


@given(st.integers(1, TICKS.size - 1), st.sampled_from([1e-9, -4e-8, 1e-3]))
def test_a_step_of_the_reference_at_any_epoch_leaves_no_trace(at, size):
    ds, scale, truth = against(RAMP + size * (at <= TICKS))
    assert_same(ds.igs.realign(scale).phase, truth)


@pytest.mark.parametrize("at", [DAY, 1234])
def test_one_clock_is_enough_at_midnight_and_within_the_day(at):
    ds, scale, truth = against(RAMP + 1e-7 * (at <= TICKS), clocks=1)
    assert_same(ds.igs.realign(scale).phase, truth)


def test_a_step_that_no_clock_can_place_is_left_out():
    ds, scale, truth = against(RAMP + 1e-7 * (TICKS >= 1234))
    with pytest.warns(ca.ClockarrayWarning, match="unknown at 1 epochs"):
        result = ds.isel(epoch=slice(5, None, 10)).igs.realign(scale)
    truth[:, 1235] = np.nan
    assert_same(result.phase, truth[:, 5::10])


def test_a_reset_of_one_clock_stays_in_that_clock():
    ds, scale, truth = against(RAMP)
    ds.phase[2, 1234:] += 1e-6
    truth[2, 1234:] += 1e-6
    assert_same(ds.igs.realign(scale).phase, truth)


def test_an_outage_is_not_bridged():
    ds, scale, truth = against(RAMP + 1e-7 * (TICKS >= 1100))
    scale["scale"][101:120] = np.nan
    truth[:, 1010:1191] = np.nan
    with pytest.warns(ca.ClockarrayWarning, match="unknown at 181 epochs"):
        assert_same(ds.igs.realign(scale).phase, truth)


def test_a_restart_is_not_smoothed():
    ds, scale, truth = against(RAMP)
    scale["scale"][100:] += 1e-7
    scale["segment"] = ("epoch", np.where(np.arange(576) < 100, 60000.0, 60310.0))
    result = ds.igs.realign(scale)
    assert_same(result.phase, truth - 1e-7 * (TICKS >= 1000))
    assert result.segment.values[[999, 1000]].tolist() == [60000, 60310]


def test_chunks_order_and_days_do_not_matter(no_compute):
    ds, scale, _ = against(np.random.default_rng(0).normal(0, 1e-10, TICKS.size).cumsum())
    whole = ds.igs.realign(scale).phase
    with no_compute():
        lazy = [ds.chunk(epoch=1000, clock=2).igs.realign(scale), ds.igs.realign(scale.chunk(epoch=100))]
    for result in (*lazy, ds.isel(epoch=slice(None, None, -1)).transpose().igs.realign(scale)):
        assert_array_equal(result.phase, whole)
    assert_array_equal(ds.isel(epoch=slice(DAY)).igs.realign(scale.isel(epoch=slice(288))).phase, whole[:, :DAY])


@pytest.fixture(scope="module")
def formed():
    ds = ca.simulate(1, network={"maser": 4}, faults=False, interval=30)
    return ds, ds.isel(epoch=slice(None, None, 10)).igs.ensemble()


def test_at_the_scales_epochs_it_gives_the_ensembles_result(formed):
    ds, scale = formed
    with warnings.catch_warnings(action="error"):
        result = ds.igs.realign(scale)
    for name in ("phase", "gps_time", "scale", "segment"):
        assert_array_equal(result[name].sel(epoch=scale.epoch), scale[name])
    assert result.attrs["reference"] == scale.attrs["reference"]


def test_clocks_on_another_reference_are_refused_or_warned_of(formed):
    ds, scale = formed
    refused = {
        "against reference clock BRUX": (ds.assign_attrs(reference="reference clock BRUX"), scale),
        "in UTC time": (ds.assign_attrs(time_system="UTC"), scale),
        "already": (scale, scale),
        "must be a result": (scale, ds),
        "covers none": (ds.assign_coords(epoch=ds.epoch + np.timedelta64(1, "D")), scale),
        "at least one epoch": (ds, scale.isel(epoch=slice(0))),
    }
    for message, arguments in refused.items():
        with pytest.raises(ca.ClockarrayError, match=message):
            ca.realign(*arguments)
    with pytest.warns(ca.ClockarrayWarning, match=r"up to 140\.0 ns"):
        ds.assign(phase=ds.phase + 140e-9).igs.realign(scale)
