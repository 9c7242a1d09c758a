"""Ensembles of data that are not daily solutions at 5 minutes: any interval up to 5 days, and stamps at noon."""

import json

import numpy as np
import pytest

import clockarray as ca
from benchmarks.scores import oadev
from clockarray import Flag
from tests.timescale.networks import assert_same, epochs, flagged, white_clocks

NS = 1e-9


def coarse(interval, count=240):
    """With stamps from noon on."""
    ds = epochs(white_clocks([2e-15] * 9, days=count * interval // 86400 + 1, interval=interval), 0, count)
    return ds.assign_coords(epoch=ds.epoch + np.timedelta64(12, "h"))


@pytest.mark.parametrize("interval", [2100, 7200, 86400, 2 * 86400, 5 * 86400])
def test_equal_clocks_gain_the_root_of_their_number_despite_a_step_of_microseconds(method, interval):
    ds = coarse(interval)
    ds["phase"][0, 100:] += 5e-6
    result = ds.igs.ensemble(method)
    assert oadev(result.scale_free, (interval,))[0] == pytest.approx(2e-15 / 3, rel=0.2, abs=0)
    assert np.argwhere(flagged(result, Flag.OUTLIER).values).tolist() == [[0, 100]]
    assert abs(result.scale).max() < 10 * NS
    assert np.unique(result.segment).tolist() == [58853]


def test_rate_and_drift_are_in_true_time(method):
    ds, time, drift = coarse(86400), np.arange(240) * 86400.0, 2e-15 / 86400
    ds["phase"][0] = ds.phase[1] + 5e-13 * time + drift * time**2 / 2
    last = ds.igs.ensemble(method, members=ds.clock[2:]).isel(epoch=slice(-100, None)).mean("epoch")
    assert last.rate[0] - last.rate[1] == pytest.approx(5e-13 + drift * time[-100:].mean(), abs=3e-15)
    assert last.drift[0] - last.drift[1] == pytest.approx(drift, rel=0.3, abs=0)  # compressed, it is 24-fold


def test_steering_follows_a_target_that_drifts(method):
    ds = coarse(86400, 400)
    target = (20 + 0.5 * np.arange(400) + 0.005 * np.arange(400) ** 2) * NS
    result = ds.assign(gps_time=("epoch", target)).igs.ensemble(method)
    assert abs(result.scale - target)[-100:].max() < 3 * NS


def test_chunks_and_going_on_give_the_numbers_of_one_run(method):
    ds = coarse(5 * 86400, 100)
    whole = ds.igs.ensemble(method)
    assert_same(ds.chunk(epoch=30).igs.ensemble(method), whole)
    result = epochs(ds, 0, 48).igs.ensemble(method)
    for start, stop in [(48, 55), (55, 56), (56, None)]:
        result = epochs(ds, start, stop).igs.ensemble(previous=result)
    assert_same(result, epochs(whole, 56))


def test_a_long_outage_ends_the_segment(method):
    ds = coarse(86400)
    ds["phase"][:, 60:150] = np.nan
    with pytest.warns(ca.ClockarrayWarning, match="restarted on 2020-06-03"):
        assert ds.igs.ensemble(method).segment[-1] == 58853 + 150


def test_the_defaults_follow_the_interval_and_are_recorded():
    result = coarse(86400, 60).igs.ensemble(settings=ca.Settings(hold_out_hours=48))
    recorded = json.loads(result.attrs["ensemble_settings"])
    assert recorded["weight_taus"] == [86400, 3 * 86400, 12 * 86400]
    assert (recorded["hold_out_hours"], recorded["midnight_jump_ns"]) == (48, 0)


def test_what_an_interval_cannot_give_is_refused():
    with pytest.raises(ca.ClockarrayError, match="at most 5 days, not 10 days"):
        coarse(10 * 86400, 30).igs.ensemble()
    with pytest.raises(ca.ClockarrayError, match="weight_taus must be at most 43200 s"):
        white_clocks([3e-14] * 3, days=1).igs.ensemble(settings=ca.Settings(weight_taus=[86400]))


def test_without_daily_solutions_midnight_is_an_epoch_like_any_other():
    ds = white_clocks([3e-14, 3e-14, 9e-14, 9e-14]).assign_attrs(solutions="continuous")
    weight = ds.igs.ensemble("adaptive").weight
    np.testing.assert_allclose(weight[:, 3 * 288], weight[:, 3 * 288 + 1], atol=0.06)


def test_the_scale_of_circular_t_is_steadier_than_its_best_laboratory(data, method):
    """UTC is the truth, and the input's reference."""
    ds, taus = ca.open_clocks(data / "utc/cirt-section1-2011-2024.txt.gz"), (5 * 86400, 30 * 86400)
    assert abs(ds.phase.diff("epoch")).max() > 1e-6
    np.testing.assert_array_less(oadev(ds.igs.ensemble(method).scale_free, taus), [8.0e-16, 1.2 * 4.8e-16])
