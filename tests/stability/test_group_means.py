import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import clockarray as ca

DEVIATIONS = xr.Dataset(
    {"deviation": (("clock", "tau"), [[1, np.nan], [3, 4], [5, np.nan], [7, 8]])},
    {
        "clock": ["G01", "G02", "G03", "WSRT"],
        "tau": [300.0, 600.0],
        "block": ("clock", ["IIA", "IIA", "IIR", ""]),
        "standard": ("clock", ["caesium", "caesium", "rubidium", "H-maser"]),
    },
)


def test_groups_average_the_clocks_that_have_a_value(no_compute):
    chunked = DEVIATIONS.chunk(clock=1).assign_coords(DEVIATIONS.coords)
    with no_compute():
        result = chunked.igs.mean_by_group(["block", "standard"])
    assert result["group"].values.tolist() == ["IIA caesium", "IIR rubidium"]
    assert_allclose(result["deviation"], [[2, 4], [5, np.nan]])
    assert_allclose(result["least"], [[1, 4], [5, np.nan]])
    assert_allclose(result["count"], [[2, 1], [1, 0]])


def test_groups_may_be_given_by_names_and_patterns():
    result = ca.mean_by_group(DEVIATIONS, {"GPS": "g*", "two": ["G01", "WSRT"]})
    assert_allclose(result["deviation"].sel(tau=300), [3, 4])


@pytest.mark.parametrize(
    ("by", "message"), [("svn", "add_metadata"), ({"a": "WRST"}, "no such clock"), ({}, "No clock")]
)
def test_unknown_groups_are_refused(by, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        ca.mean_by_group(DEVIATIONS, by)
