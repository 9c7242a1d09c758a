import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import clockarray as ca
from clockarray.model.schema import checked, interval_of


@pytest.fixture
def own():
    epochs = pd.date_range("2024-01-01", periods=4, freq="30s")
    return xr.Dataset(
        {"phase": (("epoch", "clock"), np.arange(8).reshape(4, 2))}, {"clock": ["A", "B"], "epoch": epochs}
    )


def test_swapped_dimensions_and_integers_are_put_right(own):
    phase = checked(own).phase
    assert phase.dims == ("clock", "epoch")
    assert phase.dtype == np.float64
    assert phase.sel(clock="B").values.tolist() == [1, 3, 5, 7]


def test_one_selected_clock_gets_its_dimension_back(own):
    assert checked(own.sel(clock="B")).phase.values.tolist() == [[1, 3, 5, 7]]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda ds: ds.rename(phase="bias"), "needs `phase`.*has bias"),
        (lambda ds: ds.phase, "not a DataArray"),
        (lambda ds: ds.rename(epoch="time"), "must have the dimensions"),
        (lambda ds: ds.assign_coords(clock=["A", "A"]), "A repeats"),
        (lambda ds: ds.assign_coords(epoch=range(4)), "datetime64"),
        (lambda ds: ds.assign(phase=ds.phase.assign_attrs(units="ns")), "says 'ns'"),
    ],
)
def test_what_is_no_clock_dataset_is_refused_with_the_cause(own, spoil, cause):
    with pytest.raises(ca.ClockarrayError, match=cause):
        checked(spoil(own))


def test_an_irregular_axis_is_refused_with_the_place(own):
    assert interval_of(own) == 30
    with pytest.raises(ca.ClockarrayError, match="by 60 s from 2024-01-01T00:00:30"):
        interval_of(own.isel(epoch=[0, 1, 3]))


def test_a_file_error_survives_the_trip_from_a_worker():
    error = pickle.loads(pickle.dumps(ca.FileFormatError("a.clk", 7, "it is cut")))
    assert (error.line, str(error)) == (7, "a.clk, line 7: it is cut")


@pytest.mark.parametrize("imports", ["clockarray, xarray", "xarray, clockarray"])
def test_importing_registers_the_accessor_in_either_order(imports):
    script = f"import {imports}; print(type(xarray.Dataset().igs).__name__)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "IGSAccessor"
