"""What must not change a timescale."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import clockarray as ca
from tests.timescale.networks import DAY, assert_same, epochs, small_network

seeds, methods = st.integers(0, 1000), st.sampled_from(["igs", "adaptive"])
few = settings(max_examples=12)


@few
@given(seeds, methods)
def test_clock_differences_are_unchanged_and_weights_sum_to_one_under_the_cap(seed, method):
    ds = small_network(seed=seed)
    before = ds.copy(deep=True)
    result = ds.igs.ensemble(method)
    xr.testing.assert_identical(ds, before)
    xr.testing.assert_equal(result.phase.variable, (ds.phase - result.scale).variable)
    np.testing.assert_allclose(result.phase - result.phase[0], ds.phase - ds.phase[0], rtol=0, atol=1e-18)
    np.testing.assert_allclose(result.weight.sum("clock"), 1, rtol=0, atol=1e-12)
    cap = np.maximum(result.weight_cap, 1 / (result.weight > 0).sum("clock"))
    assert ((result.weight >= 0) & (result.weight <= cap + 1e-12)).all()
    assert (result.weight.where(ds.phase.isnull(), 0) == 0).all()


@few
@given(seeds, methods, st.permutations(range(14)))
def test_the_order_of_clocks_and_dimensions_does_not_matter(seed, method, order):
    ds = small_network(3, seed=seed)
    assert_same(ds.isel(clock=order).transpose().igs.ensemble(method), ds.igs.ensemble(method).isel(clock=order))


@few
@given(seeds, methods, st.integers(1, 4))
def test_appending_days_leaves_earlier_days_unchanged(seed, method, days):
    ds = small_network(seed=seed)
    assert_same(epochs(ds, 0, days * DAY).igs.ensemble(method), epochs(ds.igs.ensemble(method), 0, days * DAY))


@few
@given(seeds, methods, st.integers(1, 4).map(lambda days: days * DAY) | st.integers(20, 5 * DAY - 1))
def test_a_resumed_run_equals_one_run(seed, method, cut):
    ds = small_network(seed=seed)
    resumed = epochs(ds, cut).igs.ensemble(previous=epochs(ds, 0, cut).igs.ensemble(method))
    whole = epochs(ds.igs.ensemble(method), cut)
    if cut % DAY == 0:
        assert_same(resumed, whole)
    else:  # the unfinished day's input is rebuilt from its result, to rounding
        np.testing.assert_allclose(resumed.scale, whole.scale, rtol=0, atol=1e-15)
        np.testing.assert_allclose(resumed.weight, whole.weight, rtol=0, atol=1e-5)


@few
@given(seeds, methods, st.integers(100, 3 * DAY), st.integers(3, 14), st.integers(0, DAY - 20))
def test_chunked_equals_in_memory(seed, method, by_epoch, by_clock, start):
    ds = epochs(small_network(4, seed=seed), start, -7)
    assert_same(ds.chunk(epoch=by_epoch, clock=by_clock).igs.ensemble(method), ds.igs.ensemble(method))


def test_chunked_input_stays_lazy_and_in_chunks(no_compute):
    ds = small_network(6).chunk(epoch=2 * DAY)
    with no_compute():
        first = epochs(ds, 0, 4 * DAY).igs.ensemble()
        second = epochs(ds, 4 * DAY).igs.ensemble(previous=first)
    assert first.weight.chunks[1] == (2 * DAY, 2 * DAY)
    assert_same(second, epochs(ds.compute().igs.ensemble(), 4 * DAY))


@pytest.mark.parametrize("write", [ca.to_netcdf, xr.Dataset.to_netcdf])
def test_a_run_goes_on_from_a_file(tmp_path, method, write):
    ds = small_network()
    write(epochs(ds, 0, 3 * DAY).igs.ensemble(method), tmp_path / "begun.nc")
    resumed = epochs(ds, 3 * DAY).igs.ensemble(previous=ca.open_clocks(tmp_path / "begun.nc"))
    assert_same(resumed, epochs(ds.igs.ensemble(method), 3 * DAY))


def test_a_run_goes_on_after_missing_days_and_with_other_clocks(method):
    ds = small_network(6, absent_days=[3])
    ds["phase"][1, 3 * DAY :] = ds["phase"][2, : 3 * DAY] = np.nan
    begun = epochs(ds, 0, 3 * DAY).dropna("clock", how="all", subset=["phase"]).igs.ensemble(method)
    later = epochs(ds, 4 * DAY).dropna("clock", how="all", subset=["phase"])
    whole = epochs(ds.igs.ensemble(method), 4 * DAY).sel(clock=later.clock)
    assert_same(later.igs.ensemble(previous=begun), whole)


@pytest.mark.parametrize("cut", [3 * DAY, 3 * DAY + 100])
def test_a_run_goes_on_across_the_change_to_long_names(cut):
    ds = small_network()
    names = [name + "00DEU" * (len(name) == 4) for name in ds.clock.values]
    chosen = {"members": ["HM01", "HM02", "HM03", "CS01"], "steer_to": "HM02", "groups": [["HM01", "HM03"]]}
    later = epochs(ds, cut).assign_coords(clock=names)
    resumed = later.igs.ensemble(previous=epochs(ds, 0, cut).igs.ensemble(**chosen))
    assert resumed.clock.values.tolist() == names
    np.testing.assert_allclose(resumed.scale, ds.igs.ensemble(**chosen).scale[cut:], rtol=0, atol=1e-15)


def test_short_names_find_long_ones():
    ds = small_network(2)
    chosen = {"members": ["hm01", "HM02", "HM03"], "steer_to": "HM02", "groups": [["HM01", "HM03"]]}
    renamed = ds.assign_coords(clock=[name + "00DEU" * (len(name) == 4) for name in ds.clock.values])
    np.testing.assert_array_equal(renamed.igs.ensemble(**chosen).scale, ds.igs.ensemble(**chosen).scale)


def test_the_reference_does_not_show_in_the_free_scale(method):
    """It steps in phase and rate each midnight, and jitters in between."""
    ds, rng = small_network(faults=False), np.random.default_rng(0)
    daily = rng.normal(0, 1e-6, (5, 1)) + rng.normal(0, 1e-11, (5, 1)) * np.arange(DAY) * 300
    reference = xr.DataArray(daily.ravel(), dims="epoch")
    moved = ds.assign(phase=ds.phase + reference, gps_time=reference).igs.ensemble(method)
    np.testing.assert_allclose(moved.scale - reference, ds.igs.ensemble(method).scale, rtol=0, atol=1e-12)
