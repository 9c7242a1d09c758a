"""The small files of `cases/misread`, with the right values from its README."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import clockarray as ca

pytestmark = pytest.mark.filterwarnings("error::clockarray.model.errors.ClockarrayWarning")

IN_2018 = xr.Dataset(coords={"clock": ["ABCD", "EFGH"], "epoch": pd.date_range("2018-04-15", periods=2)})
NAN = np.nan


@pytest.fixture
def case(data):
    return lambda name: data / "cases/misread" / name


@pytest.mark.parametrize(
    ("names", "nanoseconds"),
    [
        ("value_and_count.csv unit_seconds.csv unit_ps.csv", [1, 2]),
        ("c0_quoted_comma.csv c0_dated_de.csv c0_index.csv", [-1.2, 0.4]),
        ("c0_tab_empty_sigma.txt c0_na.csv", [0.4]),
        ("c0_nonl.csv", [-1.2, 0.4, 0.7, 1.1, 2]),
    ],
)
def test_c0(case, names, nanoseconds):
    for name in names.split():
        assert_allclose(ca.read_c0(case(name)) * 1e9, nanoseconds, err_msg=name)


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("station_id.csv", {"temperature": [-10, 30]}),
        ("t_and_dewpoint.csv", {"temperature": [20], "td": [4]}),
        ("unit_ordinal_f.csv", {"temperature": [10]}),
        ("fr.csv", {"temperature": [10.5]}),
        ("aligned_blank.txt", {"mp1": [0.41, NAN], "mp2": [0.52, 0.55]}),
        ("qc_capitals.csv", {"mp12": [0.41, 0.43], "mp21": [0.52, 0.55]}),
        ("qc_fill.csv", {"mp1": [0.41]}),
        ("met_zero.18m", {"temperature": [20]}),
        ("hour.csv", {"temperature": [13]}),
        ("ampm.csv", {"temperature": [13]}),
        ("grep.txt", {"slips": [100, 100], "mp1": [0.41, 0.41], "mp2": [0.52, 0.52]}),
        ("blank_continuation.18m", {"temperature": [12.5]}),
        ("met_title.18m", {"temperature": [1.5]}),
        ("empty_rows_65536.txt.gz", {"temperature": [10]}),
    ],
)
def test_daily_series(case, name, right):
    found = ca.read_daily_series(case(name))
    assert set(found) == set(right)
    for series, values in right.items():
        assert_allclose(found[series].values.ravel(), values)


def test_a_time_of_day_counts_once(case):
    assert ca.read_daily_series(case("qc_both.csv"))["day"].dt.day.values.tolist() == [15, 16]


def test_what_cannot_be_read_is_refused_with_its_cause(case):
    with pytest.raises(ca.FileFormatError, match=r"line 2.*about -1\.2"):
        ca.read_c0(case("c0_dated_word.csv"))
    with pytest.raises(ca.FileFormatError, match=r"which number is the year.*date_order"):
        ca.read_daily_series(case("yy.csv"))
    assert str(ca.read_daily_series(case("yy.csv"), date_order="ymd")["day"].values[0])[:10] == "2018-04-15"


@pytest.mark.parametrize(
    ("names", "standard"),
    [
        ("start_date.csv since.csv dash.log", "unknown"),
        ("month.log log_6_2_dot.log log_tabs.log log_nbsp.log log_upper.log", "H-maser"),
        ("to_present.csv order_other_column.csv km.csv", "H-maser"),
    ],
)
def test_stations(case, names, standard):
    for name in names.split():
        found = ca.add_metadata(IN_2018, case(name))
        assert found["standard"].values.tolist() == [standard, "unknown"], name
        if name.endswith(("log", "km.csv")):
            assert found["station_x"][0] == pytest.approx(4027881.6, abs=1e-6), name
