import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import clockarray as ca
from clockarray.stability import break_kernels, noise_type, trend, variance_kernels, warm_up
from tests.stability.inputs import clocks, white_fm

SIZE = 3 * 288
SCATTER = 2e-14 * 300


class Maser:
    """A maser in which a test plants faults, with the flags that an ensemble gives them."""

    def __init__(self, seed=0):
        self.noise = white_fm(np.random.default_rng(seed), SIZE, 2e-14) + 1e-4 + 3e-12 * 300 * np.arange(SIZE)
        self.phase, self.flag = self.noise.copy(), np.zeros(SIZE, np.int16)

    def reset(self, at, size):
        self.phase[at:] += size
        self.flag[at] |= ca.Flag.OUTLIER
        return self

    def gap(self, start, stop, hidden_reset=0.0):
        self.phase[start:stop] = np.nan
        self.phase[stop:] += hidden_reset
        self.flag[stop] |= ca.Flag.NO_FREQUENCY
        return self

    def step(self, at, size, detected, outliers=False):
        self.phase[at:] += size * 300 * np.arange(1, SIZE - at + 1)
        self.flag[at : detected + 1] |= ca.Flag.OUTLIER if outliers else 0
        self.flag[detected] |= ca.Flag.FREQUENCY_STEP
        return self

    @property
    def ds(self):
        return clocks(self.phase).assign(flag=(("clock", "epoch"), self.flag[None]))

    def events(self):
        table = self.ds.igs.events()
        index = (table["time"] - pd.Timestamp("2020-01-01")) // pd.Timedelta("5min")
        return list(zip(table["event"], index, table["size"], strict=True))

    def left_over(self):
        return np.nanmax(np.abs(self.ds.igs.remove_breaks()["phase"].values - self.noise))


def near(value, tolerance):
    return pytest.approx(value, rel=0, abs=tolerance)


def test_a_millisecond_reset_is_measured_to_the_noise_and_removed():
    maser = Maser().reset(100, -1e-3)
    assert maser.events() == [("reset", 100, near(-1e-3, 4 * SCATTER))]
    assert maser.left_over() < 4 * SCATTER


@pytest.mark.parametrize("unflagged", [None, 100, 101])
def test_a_spike_is_no_reset_even_if_one_side_passed(unflagged):
    maser = Maser().reset(100, 11 * SCATTER).reset(101, -11 * SCATTER)
    maser.flag[unflagged or 0] = 0
    assert maser.events() == []
    assert np.flatnonzero(maser.ds.igs.remove_breaks()["phase"].isnull()).tolist() == [100]
    assert maser.left_over() == 0


def test_a_reset_is_found_in_a_gap_and_a_gap_alone_is_none():
    maser = Maser().gap(100, 130, 5e-9).gap(400, 500).gap(600, 601)
    assert maser.events() == [("reset", 130, near(5e-9, 30 * SCATTER))]
    assert maser.left_over() < 30 * SCATTER


def test_a_day_boundary_jump_is_removed_but_is_no_event():
    maser = Maser().reset(288, 2e-9).reset(576, 1e-6)
    assert maser.events() == [("reset", 576, near(1e-6, 4 * SCATTER))]
    assert maser.left_over() < 6 * SCATTER


@pytest.mark.parametrize("seed", range(5))
def test_a_step_is_dated_from_the_data_and_not_from_its_flag(seed):
    maser = Maser(seed).step(400, 1e-13, detected=424).reset(410, 1e-6)
    assert maser.events() == [("frequency step", near(400, 1), near(1e-13, 8e-15)), ("reset", 410, near(1e-6, 3e-11))]
    assert maser.ds.igs.events()["end"][0] == maser.ds["epoch"][424]


def test_the_outliers_of_a_large_step_are_no_resets_and_keep_their_values():
    maser = Maser().step(400, -5e-12, detected=404, outliers=True)
    assert maser.events() == [("frequency step", 400, near(-5e-12, 8e-15))]
    mended = maser.ds.igs.allan_deviation([300, 10800], remove_breaks=True)
    xr.testing.assert_allclose(
        mended["deviation"], clocks(maser.noise).igs.allan_deviation([300, 10800])["deviation"], 0.03, 0
    )
    assert mended["n"][0, 0] == SIZE - 2


def test_a_step_that_is_soon_taken_back_is_two_steps():
    maser = Maser().step(400, 1e-12, 403, outliers=True).step(415, -1e-12, 418, outliers=True)
    assert maser.events() == [("frequency step", 400, near(1e-12, 3e-14)), ("frequency step", 415, near(-1e-12, 3e-14))]


def test_a_step_inside_a_gap_is_no_reset():
    maser = Maser().step(400, 1e-12, detected=425).gap(390, 420)
    assert maser.events() == [("frequency step", near(420, 1), near(1e-12, 1e-14))]


def test_breaks_are_not_removed_twice():
    once = Maser().step(400, 1e-13, detected=424).reset(100, 1e-6).ds.igs.remove_breaks()
    xr.testing.assert_equal(once.igs.remove_breaks(), once)


def test_a_hold_out_has_its_duration_through_a_gap():
    maser = Maser()
    maser.flag[100:244] = ca.Flag.HELD_OUT
    maser.flag[150:160] = 0
    assert maser.gap(150, 160).events() == [("hold-out", 100, 43200)]


def test_chunked_input_gives_the_same(no_compute):
    masers = [Maser(1).reset(500, 1e-6), Maser(2), Maser(3).step(280, 2e-13, 300)]
    ds = xr.concat([maser.ds for maser in masers], "clock").assign_coords(clock=["A", "B", "C"])
    with dask.config.set({"array.chunk-size": "10kB"}):
        with no_compute():
            lazy = ds.chunk(epoch=288).igs.remove_breaks()
        pd.testing.assert_frame_equal(ds.chunk(epoch=288).igs.events(), ds.igs.events())
    xr.testing.assert_equal(lazy.compute(), ds.igs.remove_breaks())
    assert ds.igs.events()["clock"].tolist() == ["C", "A"]


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 127)), min_size=2, max_size=60))
def test_no_flags_make_a_break_out_of_a_straight_line(epochs):
    present, flag = np.array(epochs).T
    line = np.where(present, np.arange(len(epochs)) * 2.0**-30, np.nan)
    ds = clocks(line).assign(flag=(("clock", "epoch"), flag[None]))
    assert_allclose(ds.igs.remove_breaks()["phase"][0], line)
    assert "reset" not in set(ds.igs.events()["event"])


def test_a_step_that_is_detected_only_on_the_next_day_is_still_dated():
    maser = Maser().step(330, -5e-12, detected=580)
    maser.flag[288:576] = ca.Flag.TOO_NOISY
    assert maser.events() == [("frequency step", 330, near(-5e-12, 8e-15))]


def test_gaps_of_a_clock_that_the_ensemble_did_not_test_are_not_judged():
    maser = Maser().gap(100, 130, 5e-9)
    maser.flag[:288] = ca.Flag.TOO_NOISY
    assert maser.events() == []


def test_the_faults_planted_in_a_simulation_are_listed():
    network = ca.simulate(20, network={"maser": 30}, seed=3)
    table = ca.ensemble(network).igs.events()
    for event, truth, least in (("reset", "true_reset", 1e-8), ("frequency step", "true_frequency_step", 1e-13)):
        planted = network[truth].where(network["phase"].notnull() & (abs(network[truth]) > least)).to_series().dropna()
        found = table[table["event"] == event].set_index(["clock", "time"])["size"].reindex(planted.index)
        assert len(planted) >= 4
        assert (np.abs(found / planted - 1) < 0.1).mean() >= 0.75
        assert (table["event"] == event).sum() <= (network[truth] != 0).sum() + 1


def test_compiling_ahead_gives_the_kernels_that_the_analyses_call():
    warm_up.compile_kernels()
    result = ca.simulate(2, network={"maser": 4}).igs.ensemble()
    result.igs.allan_deviation(remove_breaks=True, detrend="linear")
    kernels = [break_kernels._intervals, break_kernels._phase_breaks, break_kernels._onset, trend.remove_polynomial]
    kernels += [variance_kernels._mean_squares, noise_type._noise_types]
    assert [len(kernel.signatures) for kernel in kernels] == [1] * 6
