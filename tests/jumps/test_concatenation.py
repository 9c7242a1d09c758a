import numpy as np
import pytest
import xarray as xr
from scipy import signal

import clockarray as ca
from tests.jumps.planted import PER_DAY, PS, clocks_with_biases, jumps_of, names

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
DAY = 86400


def gauss_markov(days, clocks, size, sigma=200 * PS):
    r = np.exp(-1 / days)
    shocks = np.random.default_rng(0).normal(0, sigma * np.sqrt(1 - r**2), (clocks, size + 100))
    return signal.lfilter([1], [1, -r], shocks)[:, 100:]


def joined_with(errors, **options):
    """Only the jumps matter here, so the clocks have one value a day."""
    coords = {
        "clock": names(len(errors)),
        "epoch": np.datetime64("2001-01-01", "ns") + np.arange(errors.shape[1]).astype("m8[D]"),
    }
    return ca.concatenate_days(
        xr.Dataset({"phase": (("clock", "epoch"), errors)}, coords), jumps_of(np.diff(errors)), **options
    )


def test_joined_days_keep_the_first_days_bias():
    biases = np.random.default_rng(1).normal(0, 400 * PS, (3, 5))
    joined = clocks_with_biases(biases).igs.concatenate_days()
    np.testing.assert_allclose(joined["phase"], clocks_with_biases(biases[:, [0] * 5])["phase"], rtol=0, atol=20 * PS)
    assert joined["jumps_removed"].values.tolist() == [4, 4, 4]


def test_a_rejected_jump_stays_and_adds_no_error():
    joined = ca.concatenate_days(clocks_with_biases([0, 1e-9, 1e-6, 1e-6]))
    np.testing.assert_allclose(
        joined["phase"], clocks_with_biases([0, 0, 999e-9, 999e-9])["phase"], rtol=0, atol=15 * PS
    )
    error = joined["accumulated_error"].values[0, ::PER_DAY]
    assert 0 == error[0] < error[1] == error[2] < error[3]


def test_the_error_is_the_papers_formula():
    error = joined_with(np.zeros((1, 30)), correlation_time=2 * DAY, arc_error=115 * PS)["accumulated_error"]
    t = np.arange(30)
    np.testing.assert_allclose(error[0], 115 * PS * np.sqrt(2 * 2 * (t - 2 + 2 * np.exp(-t / 2))))


def test_the_error_is_that_of_a_sum_of_gauss_markov_days():
    errors = gauss_markov(3, 2000, 41)
    error = joined_with(errors[:1], correlation_time=3 * DAY, arc_error=200 * PS)["accumulated_error"]
    assert error[0, 40].item() / PS == pytest.approx(errors[:, :40].sum(axis=1).std() / PS, rel=0.05)


@pytest.mark.parametrize("days", [0.7, 3])
def test_the_correlation_time_and_arc_error_are_recovered(days):
    joined = joined_with(gauss_markov(days, 400, 2000))
    assert joined["correlation_time"].median() / DAY == pytest.approx(days, rel=0.1)
    assert joined["arc_error"].median() / PS == pytest.approx(200, rel=0.05)
    covered = (joined["correlation_time_lower"] < days * DAY) & (days * DAY < joined["correlation_time_upper"])
    assert 0.6 < covered.mean() < 0.76


def test_independent_days_still_accumulate_as_the_root_of_their_number():
    joined = joined_with(gauss_markov(1e-3, 50, 901))
    assert (joined["correlation_time"] < 0.5 * DAY).mean() > 0.9
    assert joined["accumulated_error"][:, 900].median() / PS == pytest.approx(200 * 30, rel=0.05)


def test_a_week_gives_no_correlation_time_but_an_error():
    joined = joined_with(gauss_markov(1, 1, 7))
    assert joined["correlation_time"].isnull().item()
    assert joined["accumulated_error"][0, -1] > 0


def test_chunked_input_is_lazy_keeps_its_chunks_and_gives_the_same(no_compute):
    ds = clocks_with_biases(gauss_markov(1, 3, 4))
    ds["phase"][1, 100:400] = np.nan
    with no_compute():
        lazy = ca.concatenate_days(ds.chunk(clock=2, epoch=500))
    assert lazy["phase"].chunks == lazy["accumulated_error"].chunks == ((2, 1), (500, 500, 152))
    xr.testing.assert_equal(lazy.compute(), ca.concatenate_days(ds))
    assert (lazy["accumulated_error"].isnull() == ds["phase"].isnull()).all()


def test_jumps_of_another_time_are_refused():
    with pytest.raises(ca.ClockarrayError, match="in common"):
        ca.concatenate_days(clocks_with_biases([0, 0]), jumps_of([PS], start="2020-01-01"))
