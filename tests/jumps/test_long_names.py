"""WTZR and WTZR00DEU are one clock wherever two inputs meet; WTZR01DEU is another."""

import numpy as np
import pytest
import xarray as xr

import clockarray as ca
from tests.stability.inputs import clocks, white_fm

SHORT = ["ALGO", "BRUX", "ONSA", "WTZR"]
LONG = ["ALGO00CAN", "BRUX00BEL", "ONSA00SWE", "WTZR00DEU"]
both_ways = pytest.mark.parametrize(("own", "other"), [(SHORT, LONG), (LONG, SHORT)])


def named(names):
    return clocks(white_fm(np.random.default_rng(0), (4, 6 * 288)), names=names)


@both_ways
def test_merged_jumps_have_each_station_once(own, other):
    finals, rapids = ca.day_boundary_jumps(named(own)), ca.day_boundary_jumps(named(other))
    finals["jump"][-1] = np.nan
    merged = ca.merge_jumps(finals, rapids)
    assert merged["from_rapids"].to_series().to_dict() == dict(zip(own, [0, 0, 0, 1], strict=True))
    np.testing.assert_array_equal(merged["jump"], rapids["jump"])


def test_a_second_receiver_stays_apart():
    finals, rapids = (ca.day_boundary_jumps(named(names)) for names in (SHORT, [*LONG[1:], "WTZR01DEU"]))
    assert ca.merge_jumps(finals, rapids)["clock"].values.tolist() == [*SHORT, "WTZR01DEU"]


@both_ways
@pytest.mark.filterwarnings("ignore:No power law")
@pytest.mark.parametrize("function", [ca.concatenate_days, ca.stability_floor])
def test_jumps_under_the_other_names_give_the_same(function, own, other):
    xr.testing.assert_equal(function(named(own), ca.day_boundary_jumps(named(other))), function(named(own)))
