"""The search for receivers that share an oscillator, against a plain look at one pair after another."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clockarray.timescale.core import groups


def plain_candidates(means):
    found = {}
    for other, one in itertools.combinations(range(len(means)), 2):
        shared = np.isfinite(means[one] + means[other])
        if shared.sum() < groups.FEWEST_MEANS:
            continue
        x, y = means[one, shared], means[other, shared]
        quiet, noisy = sorted(np.nanstd(means[[one, other]], axis=1))
        is_near = abs(np.nanmean(means[one]) - np.nanmean(means[other])) < noisy < groups.NOISE_RATIO * quiet
        agree = abs(np.mean(x - y)) <= groups.AGREEMENT_SIGMAS * np.std(x - y) / np.sqrt(x.size)
        if is_near and agree and np.ptp(x) and np.ptp(y) and (correlation := np.corrcoef(x, y)[0, 1]) > 0:
            found[one, other] = correlation * np.sqrt(x.size)
    return found


@given(seed=st.integers(0, 999), missing=st.sampled_from([0.0, 0.2, 0.5]), offset=st.sampled_from([0.0, 1e-11]))
def test_all_pairs_at_once_are_as_each_alone(seed, missing, offset):
    random = np.random.default_rng(seed)
    means = offset + 1e-14 * (random.normal(size=(3, 72)).repeat(3, axis=0) + random.normal(size=(9, 72)))
    means[1] = means[0]  # one clock under two names, with gaps of its own
    means[2, :36], means[3, 36:] = means[2, 0], np.nan  # constant wherever the other has values
    means[random.random(means.shape) < missing] = np.nan
    found = {(one, other): evidence for one, other, evidence in groups._candidates(means)}
    assert found == pytest.approx(plain_candidates(means), rel=1e-6, abs=1e-9)
