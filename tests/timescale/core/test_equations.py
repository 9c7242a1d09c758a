"""The kernels against plain numpy, written from the paper's equations."""

import allantools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import clockarray as ca
from clockarray.timescale.core.filter import Course, Tuning, run_pass
from clockarray.timescale.core.kalman import new_clocks
from clockarray.timescale.core.robust import normalise, weighted_quantile
from clockarray.timescale.core.variances import allan_sums
from tests.timescale.networks import DAY, white_clocks

TAU = 300.0


def capped(nominal, cap):
    """Section 3.6: fix those above the cap, share the rest out, and repeat."""
    weights, fixed = nominal / nominal.sum(), np.zeros(nominal.size, bool)
    cap = max(cap, 1 / np.count_nonzero(nominal))
    while (over := ~fixed & (weights > cap * (1 + 1e-12))).any():
        fixed |= over
        free = np.where(fixed, 0, nominal)
        weights = np.where(fixed, cap, free * (1 - cap * fixed.sum()) / (free.sum() or 1))
    return weights


def plain_pass(phase, states, covariances, nominal, r, walk, run, cap):
    """Equations 1 to 5 in frequency, with the 10-sigma test about the median. `phase` begins an epoch early."""
    phi, h = np.array([[1, TAU], [0, 1]]), np.array([1.0, 0.0])
    q = np.array([[walk * TAU + run * TAU**3 / 3, run * TAU**2 / 2], [run * TAU**2 / 2, run * TAU]])
    scale, history = 0.0, []
    for y, variance in zip(np.diff(phase, axis=0) / TAU, r, strict=True):
        states, covariances = states @ phi.T, phi @ covariances @ phi.T + q
        bracket, spread = y - states[:, 0], covariances[:, 0, 0] + variance
        good = np.abs(bracket - np.nanmedian(bracket)) <= 10 * np.sqrt(spread)
        weights = capped(nominal * good, cap)
        y_scale = weights[good] @ bracket[good]
        for k in np.flatnonzero(good):
            gain = covariances[k] @ h / spread[k]
            states[k] += gain * (y[k] - y_scale - states[k, 0])
            covariances[k] = (np.eye(2) - np.outer(gain, h)) @ covariances[k]
        scale += y_scale * TAU
        history.append((scale, weights, states[:, 0].copy(), states[:, 1].copy()))
    return [np.array(each) for each in zip(*history, strict=True)]


@given(seed=st.integers(0, 1000), clocks=st.integers(6, 14), cap=st.floats(0.1, 1))
def test_the_kernel_is_equations_1_to_5(seed, clocks, cap):
    rng, epochs, walk, run = np.random.default_rng(seed), 60, 1e-36, 1e-47
    noise, rate = rng.uniform(2e-14, 6e-14, clocks), rng.normal(0, 1e-12, clocks)
    phase = np.cumsum(rate + noise * rng.normal(size=(epochs + 1, clocks)), axis=0) * TAU
    phase += np.cumsum(rng.normal(0, 1e-9, (epochs + 1, 1)), axis=0)  # a poor reference
    phase[20:, 0] += 1e-7
    phase[30:35, 1] = np.nan
    nominal, r = noise**-2.0, noise**2 * rng.uniform(1, 2, (epochs, clocks))
    covariances = np.array([np.diag([each**2 / 100, 1e-42]) for each in noise])

    start = new_clocks(rate.copy(), covariances[:, 0, 0].copy(), covariances[:, 1, 1].copy(), 0.0)
    course = Course(phase[1:], TAU, 0.0, 0.0, 10.0, np.inf, 0.0)
    tuning = Tuning(
        nominal[None], r, r, r[0], nominal, noise**2 * TAU, np.full(clocks, walk), np.full(clocks, run),
        np.arange(clocks), cap, 0.0,
    )  # fmt: skip
    _, found = run_pass(start._replace(offset=phase[0].copy()), course, tuning)

    states = np.column_stack([rate, np.zeros(clocks)])
    scale, weights, rates, drifts = plain_pass(phase, states, covariances, nominal, r, walk, run, cap)
    seen = np.isfinite(phase[1:])
    assert weights[19, 0] == weights[34, 1] == 0
    np.testing.assert_allclose(found.scale, scale, rtol=0, atol=1e-19)
    np.testing.assert_allclose(found.weight, weights, rtol=0, atol=1e-11)
    np.testing.assert_allclose(found.rate[seen], rates[seen], rtol=0, atol=1e-23)
    np.testing.assert_allclose(found.drift[seen], drifts[seen], rtol=0, atol=1e-30)


@given(arrays(float, st.integers(1, 30), elements=st.just(0.0) | st.floats(1e-6, 1e6)), st.floats(0.01, 1))
def test_weights_are_normalised_under_the_cap(nominal, cap):
    weights = nominal.copy()
    normalise(weights, cap)
    np.testing.assert_allclose(weights, capped(nominal, cap) if nominal.any() else 0, atol=1e-9)


@given(st.lists(st.tuples(st.integers(-5, 5), st.integers(1, 9)), min_size=1, max_size=40), st.floats(0.01, 0.99))
def test_the_weighted_quantile_is_numpys(pairs, share):
    values, weights = np.array(pairs, float).T.copy()
    low, high = np.quantile(values, [share - 1e-9, share + 1e-9], weights=weights, method="inverted_cdf")
    assert weighted_quantile(values, weights, values.size, share) in (low, high)


def test_the_allan_variances_behind_the_weights_are_allantools():
    frequency = 1e-9 + np.random.default_rng(0).normal(0, 1e-14, 1000)
    sums = allan_sums(frequency[:, None].copy(), np.array([4, 34, 144]))[0]
    _, expected, *_ = allantools.oadev(frequency - 1e-9, data_type="freq", taus=[4, 34, 144])
    np.testing.assert_allclose(np.sqrt(sums[:, 0] / sums[:, 1]), expected, rtol=1e-7)


def test_weights_are_inverse_variances(method):
    """Twice the noise, a quarter of the weight."""
    result = white_clocks([3e-14] * 20 + [6e-14] * 20, days=8).igs.ensemble(method)
    good, poor = result.weight[:, -DAY:].values.reshape(2, -1).sum(axis=1)
    assert good / poor == pytest.approx(4, rel=0.2)


def test_the_scale_of_equal_clocks_gains_the_root_of_their_number(method):
    result = white_clocks([4e-14] * 16, days=8).igs.ensemble(method)
    (deviation,) = allantools.oadev(result.scale_free.values, 1 / TAU, taus=[TAU])[1]
    assert deviation == pytest.approx(4e-14 / 4, rel=0.08)
    assert result.effective_clocks[DAY:].mean() == pytest.approx(16, rel=0.12)


@pytest.mark.parametrize(("masers", "clocks", "cap"), [(30, 40, 0.1), (10, 40, 0.25), (0, 12, 2.5 / 12), (2, 9, 1)])
@pytest.mark.parametrize("is_known", [True, False])
def test_the_cap_is_the_papers(masers, clocks, cap, is_known):
    ds = white_clocks([3e-14] * masers + [6e-13] * (clocks - masers), days=2)
    if is_known:
        ds = white_clocks([1e-13] * clocks, days=2)
        ds.coords["standard"] = ("clock", ["H-maser"] * masers + ["caesium"] * (clocks - masers))
    np.testing.assert_allclose(ds.igs.ensemble().weight_cap, cap)


def test_rate_and_drift_are_those_of_the_clock(method):
    ds = white_clocks([3e-14] * 12, days=8)
    time, drift = np.arange(8 * DAY) * TAU, 2e-14 / 86400
    ds["phase"][0] = ds.phase[1] + 5e-12 * time + drift * time**2 / 2
    last = ds.igs.ensemble(method, members=ds.clock[2:]).isel(epoch=-1)
    assert last.rate[0] - last.rate[1] == pytest.approx(5e-12 + drift * time[-1], abs=5e-15)
    assert last.drift[0] - last.drift[1] == pytest.approx(drift, rel=0.1, abs=0)


def test_the_defaults_are_the_papers():
    paper = ca.Settings(
        random_walk_fm=1e-3, random_run_fm=1e-4, outlier_sigmas=10, hold_out_hours=12, max_rms_ns_per_day=200,
        weight_taus=(1.2e3, 1.02e4, 4.32e4), weight_days=7, weight_limit=0.1, weight_limit_factor=2.5,
    )  # fmt: skip
    assert ca.Settings() == paper
