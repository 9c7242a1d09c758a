"""A laboratory's two to ten clocks, against the best fixed weighting."""

import numpy as np
import pytest

from benchmarks.laboratory import LABORATORIES, laboratory
from benchmarks.scores import times_the_yardstick
from clockarray import Flag
from tests.timescale.networks import DAY, flagged, white_clocks

pytestmark = pytest.mark.filterwarnings("ignore:The scale rests on")


@pytest.mark.parametrize("name", ["2 masers", "3 masers", "8 masers", "3 masers, 4 caesiums", "1 maser, 4 caesiums"])
def test_the_scale_is_near_the_best_fixed_weighting(name, method):
    with_standards = laboratory(LABORATORIES[name], 30, seed=100)
    without = laboratory(LABORATORIES[name], 30, seed=101).drop_vars("standard")
    scores = [times_the_yardstick(ds.igs.ensemble(method), (3600, 86400)) for ds in (with_standards, without)]
    np.testing.assert_array_less(np.mean(scores, axis=0), 1.5 if name.startswith("1") else 1.2)


def test_three_clocks_get_the_weights_of_their_true_variances(method):
    weights = white_clocks([2e-14, 3e-14, 4e-14], days=30).igs.ensemble(method).weight[:, 20 * DAY :].mean("epoch")
    best = np.array([2.0, 3.0, 4.0]) ** -2
    np.testing.assert_allclose(weights, best / best.sum(), atol=0.07)


def test_of_a_maser_and_a_caesium_the_standards_tell_which_is_which(method):
    ds = white_clocks([5e-13, 3e-14]).assign_coords(standard=("clock", ["caesium", "H-maser"]))
    assert ds.igs.ensemble(method).weight[1].mean() > 0.98


def test_a_step_in_a_noisy_clock_is_not_blamed_on_the_good_ones(method):
    ds = white_clocks([3e-14, 3e-13, 4e-13, 8e-13, 1.1e-12], days=6)
    ds["phase"][4, 3 * DAY + 60 :] += 3e-12 * 300 * np.arange(3 * DAY - 60)
    result = ds.igs.ensemble(method)
    assert flagged(result, Flag.FREQUENCY_STEP).any("epoch").values.tolist() == [False] * 4 + [True]
    assert abs(result.scale_free).max() < 10e-9


def test_clocks_without_weight_keep_a_reset_of_the_only_carrier_out_of_the_scale(method):
    ds = white_clocks([3e-14] * 5)
    ds["phase"][1, : 2 * DAY] = np.nan  # the other member is still settling
    ds["phase"][0, 2 * DAY + 50 :] += 1e-5
    assert abs(ds.igs.ensemble(method, members=["C00", "C01"]).scale).max() < 2e-9
