import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import clockarray as ca
from benchmarks import prediction as scoring

NS = 1e-9
TIME = np.arange(7 * 288) * 300.0
PAST = 6 * 288


def clocks(*rows, interval="5min", names=None):
    epochs = pd.date_range("2024-01-01", periods=len(rows[0]), freq=interval)
    names = names or [f"G{row + 1:02}" for row in range(len(rows))]
    return xr.Dataset({"phase": (("clock", "epoch"), np.array(rows))}, {"clock": names, "epoch": epochs})


def quiet(seed=0):
    """A week with 5 ps of white frequency noise an epoch, which makes 85 ps in a day."""
    noise = np.random.default_rng(seed).normal(0, 5e-12, TIME.size).cumsum()
    return 3e-4 + 2e-11 * TIME + 5e-19 * TIME**2 + NS * np.sin(2 * np.pi * TIME / 43082) + noise


def errors_of(values, truth=None):
    ahead = clocks(values[:PAST]).igs.predict().isel(clock=0)
    return ahead.phase.values - (values if truth is None else truth)[PAST:], ahead


def test_the_result_is_a_clock_dataset_of_the_next_epochs():
    ds = ca.simulate(2, network={"maser": 3}).igs.ensemble()
    ahead = ds.igs.predict("90min")
    assert_array_equal(ahead.epoch, pd.date_range("2002-02-19", periods=18, freq="5min"))
    assert set(ahead.data_vars) == {"phase", "sigma"}
    assert_array_equal(ahead.standard, ds.standard)
    assert (ahead.attrs["reference"], ahead.attrs["predicted_from"]) == (ds.attrs["reference"], "2002-02-18T23:55:00")


def test_rate_drift_and_the_orbits_term_are_carried_forward():
    errors, ahead = errors_of(quiet())
    assert np.abs(errors).max() < 0.3 * NS
    assert 0.07 * NS < ahead.sigma[-1] < 0.25 * NS


@pytest.mark.parametrize("before", [3, 12, 100, 700])
@pytest.mark.parametrize(("reset", "step"), [(1e-3, 0), (2e-10, 0), (0, 1e-12), (0, 1e-9), (1e-6, 1e-11)])
def test_it_starts_anew_after_a_reset_or_a_frequency_step(reset, step, before):
    since = TIME - TIME[PAST - 1 - before] - 100
    errors, ahead = errors_of(quiet() + (since > 0) * (reset + step * since))
    assert (np.abs(errors) < 3.5 * ahead.sigma).all()
    assert ahead.sigma[-1] < (1.5 * 5e-12 * 288 * 3 / before**0.5 if step else 0.3 * NS)


def test_a_small_frequency_step_is_found_by_the_fit():
    errors, _ = errors_of(quiet() + 4e-14 * np.maximum(TIME - TIME[PAST - 150], 0))  # 3.5 ns in a day
    assert np.abs(errors).max() < 0.5 * NS


@pytest.mark.parametrize("before", [1, 2, 50])
def test_a_spike_is_passed_over_and_one_at_the_end_is_told(before):
    values = quiet()
    values[PAST - before] += 1e-6
    errors, ahead = errors_of(values)
    assert np.abs(errors).max() < 0.3 * NS
    assert ("jumps" in ahead.reason.item()) == (before == 1) == bool(ahead.sigma[0] > 0.9e-6)


def test_gaps_and_a_reset_in_one_do_no_harm():
    values = quiet() + 5e-9 * (TIME[1250] < TIME)
    gapped = np.where(np.random.default_rng(1).random(TIME.size) < 0.3, np.nan, values)
    gapped[1200:1400] = gapped[PAST - 20 :] = np.nan
    assert np.abs(errors_of(gapped, values)[0]).max() < 0.4 * NS


def test_a_receiver_that_resets_every_few_hours_says_so_in_its_sigma():
    errors, ahead = errors_of((quiet() + 5e-8 * TIME) % 1e-3)
    assert "resets often" in ahead.reason.item()
    assert ahead.sigma[0] < NS
    assert 0.7 < abs(errors[-1]) / ahead.sigma[-1] < 1.3


def test_too_little_gives_nan_and_a_reason():
    rows = np.tile(quiet()[:PAST], (5, 1))
    rows[1] = rows[2, :-5] = rows[3, 300:] = rows[4, :-24] = np.nan
    ahead = clocks(*rows).igs.predict()
    assert ahead.phase.count("epoch").values.tolist() == [288, 0, 0, 0, 72]
    assert_array_equal(ahead.phase.isnull(), ahead.sigma.isnull())
    assert [reason[:9] for reason in ahead.reason.values] == ["", "fewer tha", "fewer tha", "no recent", "not predi"]


def test_nothing_before_a_restart_of_the_scale_is_used():
    rows = np.array([quiet(), quiet(1)])[:, :PAST]
    rows[:, :576] += 3e-8 + 1e-14 * TIME[:576]
    rows[1, 576:] = np.nan
    ds = clocks(*rows).assign(segment=("epoch", np.where(np.arange(PAST) < 576, 60310.0, 60312.0)))
    ahead = ds.igs.predict()
    assert_allclose(ahead.phase[0], ds.isel(epoch=slice(576, None)).igs.predict().phase[0], rtol=0, atol=1e-14)
    assert "restarted" in ahead.reason.values[1]


@pytest.mark.parametrize("clock_chunk", [1, 2])
def test_a_lazy_archive_is_read_only_for_its_history(no_compute, clock_chunk):
    ds = ca.simulate(40, network={"maser": 1, "new satellite": 1}, interval=3600)[["phase"]]

    def only_recent(block, block_id=None):
        assert block_id[1] >= 26
        return block

    lazy = da.from_array(ds.phase.values, (clock_chunk, 24)).map_blocks(only_recent, meta=np.empty((0, 0)))
    with no_compute():
        ahead = ds.assign(phase=ds.phase.copy(data=lazy)).igs.predict()
    xr.testing.assert_equal(ahead.compute(), ds.igs.predict())


@pytest.mark.parametrize(("interval", "size", "count"), [("1s", 3000, 100), ("1D", 200, 10), ("5D", 73, 6)])
def test_a_laboratorys_white_frequency_noise_gives_the_textbook_sigma(interval, size, count):
    rows = np.random.default_rng(3).normal(0, NS, (40, size + count)).cumsum(axis=1)
    ds = clocks(*rows[:, :size], interval=interval, names=[f"CS{row}" for row in range(40)])
    ahead = ds.assign_attrs(solutions="continuous").igs.predict(count * pd.Timedelta(interval))
    best = NS * np.sqrt(count * (1 + count / size))
    assert 0.9 < np.median(ahead.sigma[:, -1]) / best < 1.4
    assert np.sqrt(np.mean((ahead.phase.values - rows[:, size:])[:, -1] ** 2)) < 1.4 * best


@pytest.mark.parametrize(
    "network", [{"caesium satellite": 20, "rubidium satellite": 20, "new satellite": 20}, {"maser": 60, "rubidium": 30}]
)
def test_sigma_covers_two_thirds_of_simulated_errors(network):
    ds = ca.simulate(10, network=network, seed=7, interval=900, faults=False)
    ds["phase"] = ds.phase - ds.true_time
    found = [ds.isel(epoch=slice(96 * days)).igs.predict() for days in (7, 8, 9)]
    assert 0.6 < np.mean([abs(ahead.phase - ds.phase) <= ahead.sigma for ahead in found]) < 0.76


@settings(max_examples=30)
@given(
    size=st.integers(10, 400),
    missing=st.sampled_from([0, 0.2, 0.7]),
    levels=st.tuples(*[st.sampled_from([0, 1e-13, 1e-9])] * 4),
    rounding=st.sampled_from([0, 1e-10]),
    interval=st.sampled_from(["1s", "5min", "6h"]),
    name=st.sampled_from(["E11", "LAB"]),
)
def test_any_mix_of_noise_or_none_gives_finite_values_near_the_last(size, missing, levels, rounding, interval, name):
    rng, steps = np.random.default_rng(size), np.arange(size)
    shapes = [rng.normal(size=size), rng.normal(size=size).cumsum(), rng.normal(size=size).cumsum().cumsum(), steps**2]
    values = np.dot(levels, shapes)
    values = np.round(values / rounding) * rounding if rounding else values
    values[:-10][rng.random(size - 10) < missing] = np.nan
    ahead = clocks(values, interval=interval, names=[name]).igs.predict(5 * pd.Timedelta(interval))
    assert (ahead.sigma > 0).all()
    assert (abs(ahead.phase - values[-1]) + ahead.sigma < 30 * np.nanmax(np.abs(np.diff(values))) + 1e-14).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": "1min"}, "does not reach the next epoch"),
        ({"horizon": "-1D"}, "no positive length"),
        ({"horizon": "100000D"}, "too long"),
        ({"history": "soon"}, "no positive length"),
        ({"period": {"X9": "1h"}}, "no such clock"),
    ],
)
def test_wrong_arguments_are_refused(arguments, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        clocks(quiet()).igs.predict(**arguments)


@pytest.mark.filterwarnings("ignore")
def test_it_beats_the_igs_on_the_ultra_rapids(data):
    ours, theirs, sigma = scoring.ultra_rapid_errors(sorted(data.glob("ultra-rapids/igu*")), first=7)
    for score in (scoring.rms_of_all, scoring.rms_of_median):
        assert (score(ours) <= score(theirs)).all()
        assert np.mean(score(ours) / score(theirs)) <= 0.85
    assert 0.6 < (np.abs(ours) <= sigma).sum() / np.isfinite(ours).sum() < 0.76
