import re

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import clockarray as ca
from clockarray.cli import main
from clockarray.io.bipm.circular_t import join_tables, read_circular_t
from clockarray.io.files.text import read_text
from clockarray.model.schema import has_daily_solutions
from tests.io.clock_files import write

NAN = np.nan
ISSUE = """CIRCULAR T 1
1 - Difference between UTC and its local realizations UTC(k) and corresponding uncertainties.

Date 2023    0h UTC         FEB 24   MAR  1   MAR  6    Uncertainty/ns Notes
       MJD                   59999    60004    60009     uA    uB    u
Laboratory k                    [UTC-UTC(k)]/ns

AA   (New Town D.C.)           1.5        --123456.7    0.3    NC     - (1)
BB   (Late)                            -2.0      3.0    0.7   2.0   2.1
CC   (Silent)                    -        -        -

- Notes on section 1:
(1) AA : Time step of
UTC (AA) 20 ns on MJD 60002.
2 - Computed values of TAI-TA(k).
       MJD                   59999    60004    60009
Laboratory k                    [TAI-TA(k)]/ns
AA   (New Town D.C.)           7.0      7.0      7.0
"""
NEXT = ISSUE.replace("60009", "60019").replace("60004", "60014").replace("59999", "60009")


def test_every_value_of_thirteen_years_is_that_in_its_column(data):
    path, plain = data / "utc/cirt-section1-2011-2024.txt.gz", {}
    for line in read_text(path).splitlines():
        if line.split()[:1] == ["MJD"]:
            dates = list(re.finditer(r"\d{5}", line))
        elif re.match(r"[A-Z]+ +\(", line):
            cells = {int(date[0]): line[date.end() - 9 : date.end()].strip() for date in dates}
            plain |= {(line[:4].strip(), mjd): -float(cell + "e-9") for mjd, cell in cells.items() if cell.strip("-")}
    ds = ca.open_clocks(path)
    mjd = (ds["epoch"].values - np.datetime64("1858-11-17")) // np.timedelta64(1, "D")
    assert ds["phase"].assign_coords(epoch=mjd).to_series().dropna().to_dict() == plain
    assert (ds.sizes["clock"], set(np.diff(mjd)), ds.attrs["reference"]) == (98, {5}, "UTC")
    assert not has_daily_solutions(ds)


def test_a_whole_issue_gives_only_its_first_section(data):
    ds = ca.open_clocks(data / "utc/cirt.464")
    assert ds["phase"].sel(clock="AGGO", epoch="2026-07-28") == -293.4e-9
    assert ds["sigma"].sel(clock="ZA", epoch="2026-08-27") == 14.9e-9
    assert dict(ds.sizes) == {"clock": 85, "epoch": 7}
    with pytest.warns(ca.ClockarrayWarning, match="excerpt.txt: it is Circular T, but without"):
        xr.testing.assert_equal(ca.open_clocks(data / "utc/cirt.4*"), ds)


def test_the_later_issue_stands_in_any_order_separate_or_pasted(tmp_path):
    write(tmp_path / "issues/a", NEXT), write(tmp_path / "issues/b", ISSUE)
    for paths in (tmp_path / "issues", write(tmp_path / "pasted", NEXT + ISSUE + NEXT)):
        ds = ca.open_clocks(paths)
        np.testing.assert_allclose(ds["phase"] * 1e9, [[-1.5, NAN, -1.5, NAN, 123456.7], [NAN, 2, -3, 2, -3]])
    with pytest.warns(ca.ClockarrayWarning, match="line 23: this issue is also on line 5"):
        assert ca.open_clocks(write(tmp_path / "twice", ISSUE + ISSUE.replace("1.5", "1.6")))["phase"][0, 0] == -1.6e-9


def test_a_selection_counts_from_the_circulars_own_dates_also_after_netcdf(tmp_path):
    path = write(tmp_path / "cirt.1", ISSUE + NEXT)
    ca.to_netcdf(ca.open_clocks(path), tmp_path / "copy.nc")
    for each in (path, tmp_path / "copy.nc"):
        assert (
            ca.open_clocks(each, interval="1D").sizes["epoch"]
            == ca.open_clocks(each, interval="5D").sizes["epoch"]
            == 5
        )
        ds = ca.open_clocks(each, interval="10D", clocks="b*", start="2023-03-02")
        assert (ds["clock"].item(), ds["phase"].values.tolist()) == ("BB", [[-3e-9, -3e-9]])


@pytest.mark.parametrize(
    ("old", "new", "number", "cause"),
    [
        ("1.5", "1,5", 8, "no number"),
        ("                            -2.0", " -2.0", 9, "under their dates"),
        ("BB   (Late)", "BB   (Late ", 9, "acronym"),
        ("CC ", "BB ", 10, "other values"),
        ("60004", "60005", 6, "end in 4 or 9"),
        ("60004", "6000x", 6, "row of dates"),
        ("]/ns", "]/us", 6, "unit"),
        ("Laboratory k", "", 8, "heading"),
        ("[UTC-UTC(k)]", "[UTC-UT(k)]", 8, "heading"),
    ],
)
def test_damage_is_refused_by_line_and_cause(tmp_path, old, new, number, cause):
    with pytest.raises(ca.FileFormatError, match=cause) as raised:
        ca.open_clocks(write(tmp_path / "file", ISSUE.replace(old, new, 1)))
    assert raised.value.line == number


def test_a_page_break_loses_no_row_and_dates_in_a_note_begin_no_table(tmp_path):
    page = "CIRCULAR T 1\nTEL. +33 1 45 07 70 70\nDate 2023 0h UTC FEB 24 MAR 1 MAR 6\nBB "
    note = "(2) Corrected values\n MJD 59989 59994\n AA 1.0 2.0\n2 - "
    ds = ca.open_clocks(write(tmp_path / "pages", ISSUE.replace("BB ", page).replace("2 - ", note)))
    xr.testing.assert_equal(ds, ca.open_clocks(write(tmp_path / "plain", ISSUE)))
    with pytest.raises(ca.FileFormatError, match="without the table"):
        ca.open_clocks(write(tmp_path / "cut", ISSUE[:100]))


def test_no_cut_gives_a_wrong_value(tmp_path):
    (whole,) = read_circular_t(write(tmp_path / "file", ISSUE))
    for end in range(ISSUE.index("AA"), ISSUE.index("CC")):
        try:
            tables = read_circular_t(write(tmp_path / "file", ISSUE[:end]))
        except ca.FileFormatError:
            continue
        for name, row in (each for table in tables for each in table.rows.items()):
            np.testing.assert_array_equal(row[:-1], whole.rows[name][:-1])


insertions = st.sampled_from([b"", *(bytes([each]) for each in b" \n\t-.049()")]) | st.binary(max_size=3)


@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(100, 600), st.integers(0, 2), insertions), min_size=1, max_size=3))
def test_any_damage_gives_a_result_or_a_file_format_error(tmp_path, edits):
    content = (ISSUE + NEXT).encode()
    for at, removed, inserted in edits:
        content = content[:at] + inserted + content[at + removed :]
    try:
        ds, _ = join_tables(read_circular_t(str(write(tmp_path / "file", content))))
    except ca.FileFormatError as error:
        assert error.line
    else:
        assert ds["phase"].sel(clock="BB", epoch="2023-03-16") == -3e-9


def test_info_lists_the_days_of_an_issue_that_is_missing(tmp_path):
    (
        write(tmp_path / "cirt.1", ISSUE),
        write(tmp_path / "cirt.3", ISSUE.replace("6000", "6002").replace("59999", "60019")),
    )
    output = " ".join(CliRunner().invoke(main, ["info", str(tmp_path)]).output.split())
    assert "Days missing from cirt 10: 2023-03-06," in output
