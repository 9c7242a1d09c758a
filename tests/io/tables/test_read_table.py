import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import clockarray as ca
from clockarray.io.tables import sheet
from clockarray.io.tables.read_table import read_table
from clockarray.io.tables.write_csv import to_csv
from clockarray.model import schema

pytestmark = pytest.mark.filterwarnings("error::clockarray.model.errors.ClockarrayWarning")

HOURS = ["2018-04-15T00:00:00", "2018-04-15T06:00:00", "2018-04-15T12:00:00"]


@pytest.fixture(params=["by cell", "by pandas"])
def read(request, tmp_path, monkeypatch):
    """Every case runs through both ways of reading."""
    if request.param == "by pandas":
        monkeypatch.setattr(sheet, "QUICK_FROM", 0)

    def read(text, name="log.txt", **options):
        (tmp_path / name).write_bytes(text.encode())
        return read_table(tmp_path / name, **options)

    return read


def epochs(ds):
    return np.datetime_as_string(ds["epoch"].values, "s").tolist()


def rows(times, values, form="{} {}"):
    return "".join(form.format(*pair) + "\n" for pair in zip(times, values, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "MJD,HM1 (ns)\n58223,1.5\n58223.25,-2\n58223.5,3\n",
        "Maser log\nExported,2024-01-31\n\ntime,HM1 [ps]\n2018-04-15T00:00Z,1500\n2018-04-15T06:00Z,-2000\n"
        "2018-04-15T14:00+02:00,3e3\n",
        "sep=;\r\nDatum;Uhrzeit;HM1/ns;Temp (°C);\r\n15.04.2018;00:00;1,5;20;\r\n15.04.2018;06:00;−2;20;\r\n;;;;\r\n"
        "15.04.2018;12:00;3;20;\r\n",
        "# a log\n# epoch HM1_ns\n2018-04-15 00:00:00 1.5 # start\n# a note\n2018-04-15 06:00:00 -2\n"
        "2018-04-15 12:00:00 3",
        "date\ttime\tHM1\n\t\tns\n4/15/2018\t12:00 AM\t1.5\n4/15/2018\t6:00 AM\t-2\n4/15/2018\t12:00 PM\t3\n",
        "date time HM1 (ns)\n4/15/2018 12:00 AM 1.5\n4/15/2018 6:00 AM -2\n4/15/2018 12:00 PM 3\n",
        ',timestamp,HM1 phase (s),note\n0,1523750400,1.5e-9,5 m\n1,1523772000,-2e-9,\n2,1523793600,3D-9,"a, b"\n',
        "HM1 (us),unix_ms\n0.003,1523793600000\n-0.002,1523772000000\n0.0015,1523750400000\n",
        "MJD SOD HM1/ns\n58223 0 1.5\n58223 21600 -2\n58223 43200 3\nEnd of the log\n",
        "year,month,day,hour,minute,HM1 in ns\n2018,4,15,0,0,1.5\n2018,4,15,6,0,-2\n2018,4,15,12,0,3\n",
        "clock,time,value,unit\nHM1,20180415T000000,1.5,ns\nHM1,20180415T060000,-2000,ps\nHM1,20180415T120000,3,ns\n",
        "# unit: ns\n| date | HM1 |\n|---|---|\n| 15 Apr 2018 00:00 | 1.5 |\n| Sun Apr 15 06:00:00 UTC 2018 | -2 |\n"
        "| 2018/4/15 12:00 | 3 |\n",
        "# HM1 GPS\n0 0\n58223 -1.5e-9 0.05 a\n58223.25\t2e-9 #reset\n58223.5 -3e-9\n99999 0\n",
    ],
)
def test_a_clock_reads_the_same_however_it_was_logged(read, text):
    ds = read(text, "log.clk")
    assert (ds["clock"].values.tolist(), epochs(ds)) == (["HM1"], HOURS)
    assert_allclose(ds["phase"], [[1.5e-9, -2e-9, 3e-9]], rtol=1e-14)
    assert not schema.has_daily_solutions(ds)
    assert ds.attrs["reference"] == ("GPS" if "GPS" in text else "not stated")


def test_wide_and_long_form_agree_and_keep_gaps_and_errors(read):
    wide = read("MJD,B,sigma,A,A err (ps),N\n58223,1,0.1,4,200,9\n58224,,,5,300,9\n58226,3,0.1,#N/A,,9\n", unit="ns")
    long = read(
        "MJD name phase sigma\n58223 B 1 .1\n58223 A 4 .2\n58224 A 5 .3\n58226 B 3 .1\n58223 B 1 .1\n", unit="ns"
    )
    assert_allclose(wide["phase"] * 1e9, [[4, 5, np.nan, np.nan], [1, np.nan, np.nan, 3]])
    xr.testing.assert_allclose(wide * 1e9, long * 1e9)
    assert long["sigma"][0, 1] == pytest.approx(3e-10, abs=1e-20)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0\n1e-9\n3e-9\n2e-9\n", {"unit": "s", "interval": "2s"}),
        ("Run 7\nTau: 2.0e+00\nphase (ns)\n0,0\n1,0\n3,0\n2,0\n", {}),
        ("0,0\n1,0\n3,0\n2,0\n", {"unit": "ns", "interval": 2}),
        ("5e-10\n1e-9\n-5e-10\n", {"quantity": "frequency", "interval": 2}),
        ("10000000.005\n10000000.01\n9999999.995\n", {"nominal": 10e6, "interval": 2}),
        ("t (s),frequency (MHz)\n2,5.0000000025\n4,5.000000005\n6,4.9999999975\n", {"nominal": 5e6}),
        ("time,offset (ppb)\n23:59:58,0.5\n00:00:00,1\n00:00:02,-0.5\n", {}),
        ("0 0\n2 1\n4 3\n6 2\n", {"unit": "ns", "interval": 2}),
        ("7 0 20.5\n8 1 20.5\n9 3 20.5\n10 2 20.5\n", {"columns": 2, "unit": "ns", "interval": 2}),
    ],
)
def test_a_counters_log_becomes_phase_named_after_the_file(read, text, options):
    ds = read(text, **options)
    assert (ds["clock"].item(), schema.interval_of(ds)) == ("log", 2)
    assert_allclose(ds["phase"][0] * 1e9, [0, 1, 3, 2], atol=1e-5)


def test_the_nbs_frequencies_give_their_published_deviation(read):
    """NIST Special Publication 1065, table 29."""
    ds = read("892\n809\n823\n798\n671\n644\n883\n903\n677\n", unit="ppb", interval=1)
    assert_allclose(ca.allan_deviation(ds, [1, 2])["deviation"][0] * 1e9, [91.22945, 85.95287], rtol=1e-6)


def test_a_gap_in_frequency_is_crossed_with_a_warning_and_invents_no_reading(read):
    with pytest.warns(ca.ClockarrayWarning, match="2 gap"):
        ds = read("2\n2\nnan\nnan\n2\n2\n-\n2\n2\n", unit="ppb", interval=1)
    assert_allclose(ds["phase"][0] * 1e9, [0, 2, 4, np.nan, 8, 10, 12, np.nan, 16, 18])


@pytest.mark.parametrize(("decimals", "seconds"), [(5, 1), (5, 10), (5, 300), (3, 3600), (11, 0.1), (3, 86.4)])
def test_rounded_mjds_return_to_their_grid(read, decimals, seconds):
    kept = np.delete(np.arange(300), [17, 40, 41])
    ds = read(rows([f"{60000 + each * seconds / 86400:.{decimals}f}" for each in kept], kept), unit="s")
    assert (schema.interval_of(ds), epochs(ds)[0]) == (seconds, "2023-02-25T00:00:00")
    assert_array_equal(ds["phase"][0, kept], kept)


@given(st.sampled_from([1, 7, 60, 600, 86400]), st.integers(0, 2**32), st.integers(20, 200))
def test_jitter_leaves_each_reading_at_its_epoch(tmp_path_factory, seconds, seed, count):
    rng = np.random.default_rng(seed)
    kept = np.r_[0, 1, 2 + np.flatnonzero(rng.random(count) < 0.9)]
    start = 1_700_000_000 // seconds * seconds
    path = tmp_path_factory.getbasetemp() / "jitter.txt"
    path.write_text(rows(start + (kept + rng.uniform(-0.05, 0.05, len(kept))) * seconds, kept))
    ds = read_table(path, unit="s").dropna("epoch")
    assert_array_equal(ds["epoch"].values.astype("M8[s]").astype(int), start + kept * seconds)
    assert_array_equal(ds["phase"][0], kept)


def test_uneven_readings_are_refused_unless_they_are_resampled(read):
    days = np.array([0.5, 1.5, 2.2, 2.9, 3.5, 4.5, 8.5, 9.5])
    text = rows(58000 + days, 10 * days)
    with pytest.raises(ca.FileFormatError, match=r"line 3.*unevenly.*--resample interpolate --interval 1d"):
        read(text, unit="s")
    ds = read(text, unit="s", resample="interpolate", interval="1d")
    assert epochs(ds)[0] == "2017-09-04T12:00:00"
    assert_allclose(ds["phase"][0], [5, 15, 25, 35, 45, np.nan, np.nan, np.nan, 85, 95])
    assert_allclose(read(text, unit="s", resample="mean", interval="1d")["phase"][0, :4], [5, 15, 25.5, 35])


def test_an_interval_thins_a_table_on_its_own_grid(read):
    text = rows(1_700_000_407 + 10 * np.arange(13), range(13))
    assert read(text, unit="s", interval="1min")["phase"].values.tolist() == [[0, 6, 12]]
    with pytest.raises(ca.ClockarrayError, match="does not fit"):
        read(text, unit="s", interval="25s")


def test_files_are_clocks_unless_they_are_one_clocks_days(tmp_path):
    for name, first in {"a.csv": 58223, "b_20180415.csv": 58223, "b_20180417.csv": 58225}.items():
        (tmp_path / name).write_text(f"MJD,offset (s)\n{first},1\n{first + 1},2\n")
    ds = read_table(tmp_path, master="M")
    assert (ds["clock"].values.tolist(), ds.attrs["reference"]) == (["M", "a", "b"], "reference clock M")
    assert_array_equal(ds["phase"], [[0, 0, 0, 0], [1, 2, np.nan, np.nan], [1, 2, 1, 2]])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("MJD,A\n58223,1\n", {}, "nothing gives the unit.*--unit"),
        ("1\n2\n", {}, "--interval 1s.*--unit"),
        ("1\nERROR\n2\n", {"unit": "s", "interval": 1}, "line 2.*not a plain number"),
        ("58223 1 2\n58224 1 2\n", {"unit": "s"}, "which of column 2, column 3.*--columns"),
        ("time,A (ns)\n0,1\n1,2\n", {}, "line 2.*--time-format"),
        ("date,A (ns)\n43205,1\n43206,2\n", {}, "--time-format"),
        ("date,A (ns)\n03/04/2018,1\n04/04/2018,2\n", {}, "--date-order"),
        ("MJD,A (ns)\n58223,1\n58224,2\n58224,3\n", {}, "line 4.*second, different"),
        ("MJD,A (ns)\n58223,1\n,2\n", {}, "line 3.*needs a date"),
        ("MJD,A (ns)\n58223,x1\n58224,2\n58225,2\n", {}, "line 2.*not a plain number"),
        ("MJD,A (ns)\n58223,1\n58224,inf\n", {}, "line 3"),
        ("MJD,A (ns)\n58223,1\n58224,2\nMJD,A (ps)\n58225,3\n", {}, "line 4"),
        ("MJD A B\n58223 1 2\n58224 3\n58225 1 2\n", {"unit": "s"}, "line 3.*too few"),
        ("MJD,port,x (ns)\n58223,P,1\n58224,Q,2\n58225,P,1\n58226,Q,2\n", {}, "--name-column"),
        ("MJD,f (Hz)\n58223,1e7\n", {}, "--nominal"),
        ("10000000.1\n", {"quantity": "frequency", "interval": 1}, "line 1.*--nominal"),
        ("10000000.1\n", {"nominal": 5e6, "interval": 1}, "far from the nominal"),
        ("time,A (s)\n" + rows([10**9, 10**9 + 1, 10**9 + 2, 17 * 10**8], range(4), "{},{}"), {}, "make a grid"),
        ("MJD,A (ns)\n58223,1\n", {"columns": "B"}, "'B' names no single column"),
    ],
)
def test_what_would_be_a_guess_is_refused_with_the_argument_that_settles_it(read, text, options, message):
    with pytest.raises(ca.FileFormatError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "message", "right"),
    [
        ("MJD,A (s),B\n58223,1,7\n58224,2,7\n", {}, "'B' is left out", [1, 2]),
        ("MJD,A (s)\n58223,1\n58224,2\n", {"unit": "ns"}, "file's own unit", [1, 2]),
        ("MJD,A (s)\n58223,1\n58224,-999.9\n58225,2\n", {}, "no value", [1, np.nan, 2]),
        ("1\n\n2\n", {"unit": "s", "interval": 1}, "1 empty line", [1, 2]),
        ("1.0e-01\n2.0e-01\n3.0e-01\n4.0e-01\n5.0e", {"unit": "s", "interval": 1}, "ends inside", [0.1, 0.2, 0.3, 0.4]),
        ("# UTC(A) UTC\n58223 1\n58224 2\n58224 3\n58225 4\n", {}, "later stands", [-1, -3, -4]),
    ],
)
def test_what_is_left_out_or_overruled_is_told(read, text, options, message, right):
    with pytest.warns(ca.ClockarrayWarning, match=message):
        assert_allclose(read(text, **options)["phase"], [right])


def test_the_user_can_name_everything(read):
    text = "when;who;what (m)\n03/04/18;P;1\n03/04/18;Q;3\n03/05/18;P;2\n"
    ds = read(text, time_column="when", name_column=2, columns="what", unit="s", date_order="mdy", reference="TAI")
    assert (epochs(ds)[0][:10], ds.attrs["reference"]) == ("2018-03-04", "TAI")
    assert_array_equal(ds["phase"], [[1, 2], [3, np.nan]])
    assert epochs(read("43205 1\n43205.25 2\n43205.5 3\n", time_format="excel", unit="s")) == HOURS


@given(
    st.datetimes(pd.Timestamp("1981").to_pydatetime(), pd.Timestamp("2070").to_pydatetime()),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%d.%m.%Y %H:%M:%S,%f", "%b %d, %Y %I:%M:%S.%f %p", "%Y%m%d%H%M%S.%f"]),
)
def test_any_time_comes_back(tmp_path_factory, time, spelling):
    path = tmp_path_factory.getbasetemp() / "any_time.csv"
    times = pd.date_range(time, periods=4, freq="13D")
    path.write_text("date;A (s)\n" + rows(times.strftime(spelling), range(4), "{};{}"))
    assert abs(read_table(path).indexes["epoch"] - times).max() <= pd.Timedelta("4us")


def test_our_own_csv_comes_back_to_the_last_bit(finals, tmp_path):
    ds = finals.isel(epoch=slice(250, 320)).dropna("clock", how="all", subset=["phase"])
    ds = ds.assign(phase=ds["phase"] / 3).assign_coords(clock=["=" + name for name in ds["clock"].values])
    found = read_table(to_csv(ds, tmp_path / "own.csv"))
    for name in (*ds.data_vars, "kind"):
        assert_array_equal(found[name], ds[name].where(ds["phase"].notnull()) if name == "sigma" else ds[name])
    assert schema.has_daily_solutions(found)


def test_real_logs_keep_their_values_sign_and_reference(data):
    for name, clock, reference in [("gbt2gps.clk", "UTC(GBT)", "UTC(GPS)"), ("ptb2tai.clk", "TA(PTB)", "TAI")]:
        ds = read_table(data / "lab" / name).dropna("epoch")
        days, values = np.loadtxt(data / "lab" / name).T
        assert (ds["clock"].item(), ds.attrs["reference"]) == (clock, reference)
        assert_array_equal(ds["phase"][0], -values)
        assert_array_equal(ds.indexes["epoch"].to_julian_date() - 2400000.5, days.round(4))  # some end in .49999
    assert read_table(data / "lab/utcraus.txt", unit="ns")["phase"][0, 0] == pytest.approx(-451e-9, abs=1e-18)
    with pytest.raises(ca.ClockarrayError, match=r"against UTC\(GPS\), but .* against TAI"):
        read_table([data / "lab/gbt2gps.clk", data / "lab/ptb2tai.clk"])
