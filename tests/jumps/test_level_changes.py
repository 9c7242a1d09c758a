import numpy as np
import pytest
import xarray as xr

import clockarray as ca
from tests.jumps.planted import PS, jumps_of

pytestmark = pytest.mark.filterwarnings("error")


def jumps_at(levels, clocks, seed=0):
    """Jumps are differences of daily errors, so that neighbours are correlated as in real data."""
    return np.diff(np.random.default_rng(seed).normal(0, np.asarray(levels) / np.sqrt(2), (clocks, len(levels)))) * PS


def test_a_bad_spell_is_dated_and_its_level_given_across_gaps():
    values = jumps_at([300] * 180 + [1200] * 100 + [300] * 150, 1)
    values[:, :5] = values[:, 100:130] = np.nan
    found = ca.jump_level_changes(jumps_of(values)).isel(clock=0)
    np.testing.assert_allclose(np.flatnonzero(found["change"]), [179, 280], atol=8)
    np.testing.assert_allclose(found["level"][[0, 110, 230, 400]] / PS, [np.nan, 300, 1200, 300], rtol=0.2)
    assert found["changes"] == 2


def test_a_spell_like_that_of_mate_is_mostly_found():
    found = ca.jump_level_changes(jumps_of(jumps_at([325] * 120 + [605] * 95 + [325] * 57, 100)))
    assert (found["changes"] > 0).mean() > 0.7


def test_steady_records_are_seldom_cut_even_with_a_few_huge_jumps():
    values = jumps_at([330] * 400, 300)
    assert (ca.jump_level_changes(jumps_of(values))["changes"] > 0).mean() < 0.02
    for bad_day in (40, 170, 300):
        values[:, bad_day : bad_day + 2] += [3e-9, -3e-9]
    assert (ca.jump_level_changes(jumps_of(values))["changes"] > 0).mean() < 0.05


def test_the_options_make_it_find_less():
    jumps = jumps_of(jumps_at([200] * 40 + [900] * 40, 1))
    changes = [
        ca.jump_level_changes(jumps, **options)["changes"].item()
        for options in ({}, {"min_jumps": 45}, {"penalty": 20})
    ]
    assert changes == [1, 0, 0]


def test_chunked_jumps_are_lazy_and_empty_clocks_pass(no_compute):
    values = jumps_at([200] * 40 + [900] * 40, 3)
    values[1], values[2] = np.nan, 0
    with no_compute():
        lazy = ca.jump_level_changes(jumps_of(values).chunk(clock=1, boundary=7))
    assert lazy["changes"].values.tolist() == [1, 0, 0]
    xr.testing.assert_identical(lazy.compute(), ca.jump_level_changes(jumps_of(values)))
