"""The kernel and the extrapolation against the same Gaussian model in plain NumPy."""

import numpy as np
from numpy.testing import assert_allclose

from clockarray.clocks.prediction import fitting, noise
from clockarray.clocks.prediction.extrapolation import _conditional
from clockarray.clocks.prediction.likelihood import Sample, solve

RNG = np.random.default_rng(1)
NODES = np.cumsum(RNG.integers(1, 9, 37))
TABLE = noise.kinds_of_noise(400, 900.0, 43082.0, True).table
LEVELS = np.array([1, 2, 0.5, 1e-2, 1e-4, 1, 3, 2, 1, 1, 1e-6, 4.0])
STEPS = np.array([5, 35])  # the intervals with a jump; one is the last
CHANGES = np.diff(np.diff(np.eye(37), axis=0) / np.diff(NODES)[:, None], axis=0)


def covariance(times, levels):
    steps = times[:, None] > NODES[STEPS]
    stationary = (levels[:10] @ TABLE)[abs(times[:, None] - times)]
    return stationary + levels[10] * np.outer(times**2 / 2, times**2 / 2) + levels[11] * (1.0 * steps) @ steps.T


def sample():
    own = Sample(NODES, np.random.default_rng(2).normal(size=35), (CHANGES @ NODES**2 / 2)[None], np.array([10]))
    return fitting.with_patterns(own, fitting.steps_in_phase(NODES, STEPS), 11)


def test_the_score_is_the_slope_of_the_likelihood():
    changes = sample().changes

    def likelihood(levels):
        matrix = CHANGES @ covariance(NODES, levels) @ CHANGES.T
        return -(np.linalg.slogdet(matrix)[1] + changes @ np.linalg.solve(matrix, changes)) / 2

    slopes = [(likelihood(LEVELS * (1 + step)) - likelihood(LEVELS * (1 - step))) / 2e-4 for step in 1e-4 * np.eye(12)]
    assert_allclose(solve(sample(), TABLE, LEVELS).score, slopes, rtol=1e-4, atol=1e-6)


def test_the_extrapolation_is_the_conditional_mean_and_variance():
    leads, length = np.arange(3, 60), NODES[-1] - NODES[-2]
    departures = np.hstack([np.zeros((57, 35)), np.outer(leads / length, [1, -1]) - [0, 1], np.eye(57)])
    sums = np.vstack([np.hstack([CHANGES, np.zeros((35, 57))]), departures])
    joint = sums @ covariance(np.r_[NODES, NODES[-1] + leads], LEVELS) @ sums.T
    gain = np.linalg.solve(joint[:35, :35], joint[:35, 35:]).T

    mean, variance = _conditional(NODES, leads, LEVELS[:10] @ TABLE, *LEVELS[10:], solve(sample(), TABLE, LEVELS))
    assert_allclose(mean, gain @ sample().changes, atol=1e-6)
    assert_allclose(variance, np.diagonal(joint[35:, 35:] - gain @ joint[:35, 35:]), rtol=0.05)  # it is interpolated
