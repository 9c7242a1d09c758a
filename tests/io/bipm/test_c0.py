import numpy as np
import pytest
from numpy.testing import assert_allclose

import clockarray as ca

TWO_COLUMNS = "# C0\n55927.0 -0.0000000015\n55928.0 -\n55929.0 0.0000000025 # late\n"
CIRCULAR = """CIRCULAR T 289
1 - Coordinated Universal Time UTC and its local realizations UTC(k).
Date 2012    0h UTC    JAN  1   JAN  6
   MJD                 55927    55932
AOS  (Borowiec)          7.1      8.0
5 - Relations of UTC and TAI with GPS time and GLONASS time.
    [UTC-GPS time] = -15 s + C0,   [UTC-UTC(USNO)_GPS] = C0'
Date 2012 0h UTC    MJD    C0/ns   N0   C0'/ns   N0'
       JAN  1      55927    -1.5   89      9.0    88
       JAN  2      55928       -    0      9.0    88
       JAN  3      55929     2.5   89        -     0
6 - Time links used for the computation of TAI and their uncertainties.
       JAN  4      55930    77.7   89      9.0    88
"""
GOOD = {
    "gps.clk": TWO_COLUMNS.encode(),
    "windows.txt": TWO_COLUMNS.replace("\n", "\r\n").encode("utf-16"),
    "spreadsheet.csv": b"\xef\xbb\xbfMy table;\nMJD;C0 (ns)\n55927;-1,5\n55928;-\n55929;2,5\n;\n",
    "commas.csv": b'"MJD","C0"\n55929,2.5E-09\n55927,-1.5E-09',
    "cirt.289": CIRCULAR.encode(),
    "utcgps12.ar": "Temps coordonné\nJan. 1 55927 -1.5 3 1\nJan. 2 55928 - - -\nJan. 3 55929 2.5 3 1\n".encode(
        "latin-1"
    ),
    "renamed.txt": b"[UTC-GPS time] = -15 s + C0\nJAN 1 55927 -1.5 44 9.0 80\nJAN 3 55929 2.5 44 9.0 80\n",
    "utc-gps": b"# UTC-bUTC_GPS and UTC-GPS time\n55927 9.0 -1.5\n55928 9.0 -\n55929 - 2.5\n",
    "labelled.txt": b"mjd c0/ns c0'/ns\n55927 -1.5 9.0\n55929 2.5 9.0\n",
}


@pytest.mark.parametrize("name", GOOD)
def test_each_format_gives_c0_in_seconds(name, tmp_path):
    (tmp_path / name).write_bytes(GOOD[name])
    c0 = ca.read_c0(tmp_path / name)
    assert np.datetime_as_string(c0["epoch"], "h").tolist() == ["2012-01-01T00", "2012-01-03T00"]
    assert_allclose(c0, [-1.5e-9, 2.5e-9])


@pytest.mark.parametrize(
    ("name", "text", "line", "cause"),
    [
        ("cirt", CIRCULAR.replace("C0/ns   N0", ""), 8, "gives C0'"),
        ("mixed.clk", "55558 1e-9\n# These entries are based on C0' values.\n55559 1e-9\n", 2, "gives C0'"),
        ("c0p.clk", "# Corrections from the GPS predictions of UTC to UTC.\n55559 1e-9\n", 1, "gives C0'"),
        ("table", "MJD C0\u2032/ns\n55559 1.0\n", 1, "gives C0'"),
        ("utc-gal", "# GPS\n55927 9.0 -1.5\n", None, "another system"),
        ("table", "55927 9.0 -1.5\n", 1, "which column"),
        ("table", "55927 -1.5\n", 1, "nanoseconds"),
        ("table", "55927 -15.0000000015\n", 1, "no whole seconds"),
        ("table", "55927 1e-9\n55928 1e-9x\n", 2, "not a plain number"),
        ("table", "55927 1e-9\n5592 1e-9\n", 2, "no Modified Julian Date"),
        ("table", "".join(f"{mjd} 0.0000000125\n" for mjd in range(55927, 55932))[:-3], 5, "ends inside"),
        ("table", "MJD,C0/ns\n55927,about -2.8\n55928,1\n", 2, "not a plain number"),
        ("table", "MJD C0/ns N0\n55927 1.5 89\n55928     89\n", 3, "too few values"),
        ("table", "<html>Log in</html>", None, "no row"),
        ("table", "", None, "no row"),
    ],
)
def test_what_is_not_c0_is_refused_with_its_line(name, text, line, cause, tmp_path):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(ca.FileFormatError, match=cause) as caught:
        ca.read_c0(tmp_path / name)
    assert caught.value.line == line


def test_todays_circular_t_is_not_taken_for_c0(data):
    with pytest.raises(ca.FileFormatError, match="gives C0'"):
        ca.read_c0(data / "utc" / "cirt.464.section4-excerpt.txt")


def test_the_real_series_has_each_date_once_and_tells_of_conflicts(data):
    path = data / "utc" / "gps2utc_cc.clk"
    plain = dict(np.loadtxt(path))
    with pytest.warns(ca.ClockarrayWarning, match="several values"):
        c0 = ca.read_c0(path)
    assert c0.values.tolist() == [plain[mjd] for mjd in sorted(plain)]
    assert "1994-12-23" in c0.attrs["conflicting_dates"]


@pytest.mark.parametrize(("repeated", "right"), [("first", 1e-9), ("last", 2e-9), ("mean", 1.5e-9)])
def test_the_user_chooses_between_files_that_overlap(repeated, right, tmp_path):
    (tmp_path / "a").write_text("55927 5e-9\n55928 1e-9\n")
    (tmp_path / "b").write_text("55928 2e-9\n")
    assert_allclose(ca.read_c0([tmp_path / "a", tmp_path / "b"], repeated=repeated), [5e-9, right])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date;GPS - UTC [ns];sigma\n01.01.2012;1,5;9\n03.01.2012;-2,5;9\n", {}),
        ("MJD,C0,N\n55927,-1.5e-9,89\n55929,2.5e-9,89\n", {}),
        ("# MJD C0/ns\n55927 -1.5 89\n55929 2.5 89\n", {}),
        ("55927 9 -1500\n55929 9 2500\n", {"columns": 3, "unit": "ps"}),
    ],
)
def test_a_users_table_goes_by_its_headings_or_by_what_the_user_says(text, options, tmp_path):
    (tmp_path / "table").write_text(text)
    assert_allclose(ca.read_c0(tmp_path / "table", **options), [-1.5e-9, 2.5e-9])


def test_tempo2s_mixed_file_is_pointed_out_and_another_clocks_is_refused(data, tmp_path):
    (tmp_path / "gps2utc.clk").write_text("# UTC(GPS) UTC\n57000 1e-9\n58000 2e-9\n99999 0\n")
    with pytest.warns(ca.ClockarrayWarning, match="not C0 throughout"):
        assert_allclose(ca.read_c0(tmp_path / "gps2utc.clk"), [1e-9, 2e-9])
    with pytest.raises(ca.FileFormatError, match="not UTC less GPS time"):
        ca.read_c0(data / "lab/gbt2gps.clk")
