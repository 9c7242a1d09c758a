"""Nothing reaches across a restart. The right answers are those of each segment taken alone."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import clockarray as ca
from clockarray.model import chunks as whole_clocks
from clockarray.stability.estimators import ESTIMATORS
from tests.stability.inputs import clocks, power_law, white_fm

pytestmark = pytest.mark.filterwarnings("error::clockarray.ClockarrayWarning")
DAY = 288
TAUS = [900, 3600, 14400]


def restarted(ds, *cuts, first=58849.0):
    """With a step in phase, rate and drift at each cut, which differs from clock to clock."""
    index = np.arange(ds.sizes["epoch"])
    number = np.searchsorted(cuts, index, side="right")
    step = number * (1e-9 + 1e-12 * index + 1e-16 * index**2) * np.arange(1, ds.sizes["clock"] + 1)[:, None]
    segment = np.where(number, 58849.0 + number, first)
    return ds.assign(phase=ds["phase"] + step, segment=("epoch", np.where(ds["phase"].count("clock"), segment, np.nan)))


def pieces(ds, *cuts):
    return [ds.drop_vars("segment").isel(epoch=slice(*ends)) for ends in zip([0, *cuts], [*cuts, None], strict=True)]


def noise(days=4, count=3):
    return clocks(white_fm(np.random.default_rng(0), (count, days * DAY)))


def pooled(results):
    each = xr.concat(results, "piece")
    return np.sqrt((each["deviation"] ** 2 * each["n"]).sum("piece") / each["n"].sum("piece")), each["n"].sum("piece")


@pytest.mark.parametrize("detrend", [None, "quadratic"])
@pytest.mark.parametrize("kind", ESTIMATORS)
def test_a_deviation_pools_the_terms_of_each_segment(kind, detrend):
    ds = restarted(noise(2, 2), DAY)
    result = ca.allan_deviation(ds, TAUS, kind, detrend=detrend)
    alone = [ca.allan_deviation(piece, TAUS, kind, detrend=detrend) for piece in pieces(ds, DAY)]
    deviation, count = pooled(alone)
    expected = np.maximum(*(each["deviation"] for each in alone)) if kind == "mtie" else deviation
    np.testing.assert_allclose(result["deviation"], expected, rtol=1e-8)
    np.testing.assert_array_equal(result["n"], count)


@given(st.sets(st.integers(1, 59), max_size=4), st.sets(st.integers(0, 59), max_size=8), st.sampled_from([1, 2, 7]))
def test_any_restarts_and_gaps_leave_the_terms_that_a_plain_loop_finds(cuts, missing, m):
    ds = noise(1, 1).isel(epoch=slice(60))
    ds["phase"][0, sorted(missing)] = np.nan
    ds = restarted(ds, *sorted(cuts))
    x, segment = ds["phase"].values[0], ds["segment"].values
    terms = [x[i] - 2 * x[i + m] + x[i + 2 * m] for i in range(60 - 2 * m) if segment[i] == segment[i + 2 * m]]
    terms = np.array(terms)[np.isfinite(terms)]
    result = ca.allan_deviation(ds, 300 * m).squeeze()
    assert result["n"] == terms.size
    if terms.size:
        assert result["deviation"] == pytest.approx(np.sqrt(np.mean(terms**2) / 2) / (300 * m), rel=1e-8, abs=0)


@pytest.mark.parametrize("alpha", [2, 0])
def test_the_noise_type_does_not_see_the_step(alpha):
    ds = restarted(clocks(power_law(np.random.default_rng(1), (8, 4000), alpha)), 1500, 2500)
    assert ca.allan_deviation(ds, [300, 1200])["alpha"].median("clock").values.tolist() == [alpha, alpha]


def test_a_scale_of_unknown_age_is_cut_from_the_one_that_follows():
    ds = restarted(noise(), 2 * DAY)
    xr.testing.assert_equal(ca.allan_deviation(restarted(noise(), 2 * DAY, first=np.nan)), ca.allan_deviation(ds))


def test_frequency_has_no_value_across_a_restart():
    ds = restarted(noise(), 400)
    expected = xr.concat([ca.frequency(piece) for piece in pieces(ds, 400)], "epoch")
    np.testing.assert_array_equal(ca.frequency(ds), expected)
    from_frequency = ca.allan_deviation(ds.assign(frequency=ca.frequency(ds)), TAUS, data_type="frequency")
    np.testing.assert_allclose(from_frequency["deviation"], ca.allan_deviation(ds, TAUS)["deviation"], rtol=1e-8)


def test_the_hat_and_a_day_with_a_restart_pool_their_segments():
    ds = restarted(noise(1), 144)
    halves = pieces(ds, 144)
    variance = sum(ca.cornered_hat(half, TAUS)["variance"] for half in halves) / 2
    np.testing.assert_allclose(ca.cornered_hat(ds, TAUS)["variance"], variance, rtol=1e-6)
    expected, _ = pooled([ca.allan_deviation(half, TAUS, detrend="linear") for half in halves])
    np.testing.assert_allclose(ca.daily_deviation(ds, TAUS, detrend="linear")["deviation"][:, 0], expected, rtol=1e-8)


@pytest.mark.parametrize(("cut", "rejected"), [(2 * DAY, [1]), (2 * DAY + 100, [1, 2])])
def test_a_restart_is_no_day_boundary_jump(cut, rejected):
    ds = restarted(noise(5), cut)
    jumps = ca.day_boundary_jumps(ds, max_gap=None, max_rms=None, max_jump=None)
    assert np.flatnonzero(jumps["jump"].isnull().all("clock")).tolist() == rejected
    assert jumps["jump"].count() == 3 * (4 - len(rejected))


def test_a_segment_that_begins_after_midnight_keeps_its_first_jump():
    ds = noise()
    ds["phase"][:, :10] = ds["phase"][:, 2 * DAY : 2 * DAY + 2] = np.nan
    assert ca.day_boundary_jumps(restarted(ds, 2 * DAY))["jump"].count("clock").values.tolist() == [3, 0, 3]


def test_concatenation_begins_anew_in_each_segment():
    ds, errors = restarted(noise(6), 3 * DAY), {"arc_error": 1e-10, "correlation_time": 86400}
    expected = xr.concat(
        [ca.concatenate_days(piece, **errors) for piece in pieces(ds, 3 * DAY)],
        "epoch",
        "minimal",
        compat="override",
        coords="minimal",
    )
    for jumps in (None, ca.day_boundary_jumps(ds.drop_vars("segment"), max_jump=None)):
        joined = ca.concatenate_days(ds, jumps, **errors)
        for name in ("phase", "accumulated_error"):
            np.testing.assert_allclose(joined[name], expected[name], rtol=0, atol=1e-20)
        np.testing.assert_array_equal(joined["segment"], ds["segment"])


def with_a_reset():
    ds = noise(5)
    ds["phase"][:, 2 * DAY : 3 * DAY] = np.nan
    ds["phase"][0, 4 * DAY + 50 :] += 1e-6
    ds["flag"] = xr.zeros_like(ds["phase"], np.int16)
    ds["flag"][0, 4 * DAY + 50] = ca.Flag.OUTLIER
    return ds


def test_a_restart_is_no_reset_of_the_clocks():
    ds = with_a_reset()
    ds = restarted(ds.assign(phase=ds["phase"] + 1e-5 * (np.arange(5 * DAY) >= 3 * DAY)), 3 * DAY)
    assert ca.events(ds)[["clock", "time", "event"]].values.tolist() == [["C000", ds["epoch"][4 * DAY + 50], "reset"]]
    np.testing.assert_array_equal(ca.remove_breaks(ds)["phase"][1:], ds["phase"][1:])


def test_a_comparison_is_cut_where_either_scale_restarts():
    result = ca.compare(
        restarted(noise(), DAY), restarted(noise(), 3 * DAY).assign(segment=lambda ds: 2 * ds["segment"] - 58849)
    )
    assert np.flatnonzero(np.diff(result["segment"])).tolist() == [DAY - 1, 3 * DAY - 1]
    assert "segment" not in ca.compare(noise(), noise())


def test_a_variable_taken_out_alone_is_cut_at_long_gaps_and_says_so():
    ds = noise(40).isel(epoch=slice(None, None, 12))
    ds["phase"][:, 5 * 24 : 35 * 24] = np.nan
    plain = ca.allan_deviation(ds, detrend="linear")
    xr.testing.assert_equal(ca.allan_deviation(ds["phase"], detrend="linear"), plain)
    ds = restarted(ds, 35 * 24)
    ds["phase"].attrs["ancillary_variables"] = "segment"
    expected = ca.allan_deviation(ds, detrend="linear")
    xr.testing.assert_equal(ca.allan_deviation(ds.set_coords("segment")["phase"], detrend="linear"), expected)
    with pytest.warns(ca.ClockarrayWarning, match="set_coords"):
        xr.testing.assert_equal(ca.allan_deviation(ds["phase"], detrend="linear"), expected)


@pytest.mark.parametrize("chunks", [{"epoch": 500}, {"clock": 2}])
@pytest.mark.parametrize(
    "function",
    [
        lambda ds: ca.allan_deviation(ds, detrend="linear", remove_breaks=True),
        lambda ds: ca.compare(ds, noise(5))["segment"],
        ca.frequency,
        ca.cornered_hat,
        ca.daily_deviation,
        ca.day_boundary_jumps,
        ca.concatenate_days,
    ],
)
def test_chunks_give_the_same_lazily(function, chunks, no_compute, monkeypatch):
    monkeypatch.setattr(whole_clocks, "_SMALLEST_GROUP", 1)
    ds = restarted(with_a_reset(), DAY, 3 * DAY, 4 * DAY + 100)
    with no_compute():
        lazy = function(ds.chunk(chunks))
    assert lazy.chunks
    xr.testing.assert_allclose(lazy.compute(), function(ds), rtol=1e-9, atol=0)
