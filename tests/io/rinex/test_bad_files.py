import gzip
import pickle
import warnings

import ncompress
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import clockarray as ca
from clockarray.io.rinex.records import parse_records
from clockarray.io.rinex.scan import MAX_SERIES
from tests.io.clock_files import HEADER_LINES, day_text, header, record, write

GOOD = record("G01", "2024-01-01", 1.5e-4, 2e-11)
LATER = record("G01", "2024-01-01T00:05", 1.5e-4, 2e-11)


def refusal(path, read=ca.open_clocks):
    with pytest.raises(ca.FileFormatError) as caught:
        read(path)
    assert caught.value.path == str(path)
    return pickle.loads(pickle.dumps(caught.value))


@pytest.mark.parametrize("read", [ca.open_clocks, ca.read_rinex])
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (LATER.replace("AS", "XX"), "must begin with"),
        (LATER.replace("G01", "TENLETTERS"), "no clock name"),
        (LATER.replace("01 01", "02 30"), "no valid date"),
        (LATER.replace("00 05", "00 61"), "no valid date"),
        (LATER.replace("2024", "  24"), "no valid date"),
        (LATER.replace("2024", "9024"), "no valid date"),
        (LATER.replace("  2 ", "  7 "), "count of values"),
        (LATER.replace("  2 ", "  3 "), "fewer values"),
        (LATER[:59] + "\n", "fewer values"),
        (LATER[:-2] + "\n", "not a complete number"),
        (LATER.replace("1.500", "1,500"), "not a complete number"),
        (LATER.replace("1.500", "1.5O0"), "not a complete number"),
        (LATER.replace("1.500000000000E-04", "*" * 18), "not a complete number"),
        (LATER.replace("E-04", "E+999"), "not a complete number"),
        (LATER[:-1] + GOOD, "not a complete number"),
        (LATER[:-1] + " " + GOOD, "goes on after"),
        (" 1.000000000000E-04\n", "declares no more"),
        (header(), "second header"),
        (GOOD.replace("1.5", "1.6"), f"already on line {HEADER_LINES + 1}"),
        (GOOD.replace("2.0", "3.0"), f"already on line {HEADER_LINES + 1}"),
    ],
)
def test_a_bad_record_is_refused_by_line_and_cause(tmp_path, line, cause, read):
    error = refusal(write(tmp_path / "file", header() + GOOD + line + record("G02", "2024-01-01", 1e-4)), read)
    assert error.line == HEADER_LINES + 2
    assert cause in error.cause


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("\0" * 5000, "empty"),
        ("\n<!DOCTYPE html><html>Earthdata Login", "web page"),
        ("#cP2018  4 15  0  0  0.00000000", "SP3"),
        ("version https://git-lfs.github.com/spec/v1", "Git LFS"),
        ("\x1b[2J something else", 'begins "?[2J something'),
        (header()[:200], "no END OF HEADER"),
    ],
)
def test_another_kind_of_file_is_named_for_what_it_is(tmp_path, content, cause):
    for name in ("igs19970.clk.Z", "unnamed"):
        assert cause in refusal(write(tmp_path / name, content)).cause


@pytest.mark.parametrize(
    ("name", "line", "cause"),
    [
        ("zoo/invalid_bad_record.96c", 27, "ARAREQ"),
        ("zoo/invalid_no_end_of_header.clk", 38, "END OF HEADER"),
        ("zoo/invalid_version.clk", 1, "0.05"),
        ("zoo/odd_stray_continuation.clk", 37, "declares no more"),
        ("cases/02_observation_304.rnx", 1, "observation"),
        ("cases/15_cut_mid_number.clk", 7, 'ends inside a number ("1.500000000000E-0")'),
        ("met/abvi0010.15m", 1, "meteorological"),
    ],
)
def test_the_invalid_public_files_are_refused(data, name, line, cause):
    error = refusal(data / name)
    assert error.line == line
    assert cause in error.cause


@pytest.mark.parametrize("ending", ["", "\n", "\0" * 20])
@pytest.mark.parametrize("exponent", ["E-0", "E-00"])
def test_a_cut_anywhere_in_a_record_is_refused(ending, exponent):
    first, last = (record("G01", epoch, -1.5e-4, 2e-5, 3e-6).replace("E-0", exponent) for epoch in ("2024", "2025"))
    for length in range(1, len(last) - 1):
        with pytest.raises(ca.FileFormatError, match="the file ends inside"):
            parse_records((header() + first + last[:length] + ending).encode(), "cut")


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: ncompress.compress(data)])
def test_a_cut_download_never_passes_in_silence(tmp_path, pack):
    packed = pack(day_text("2024-01-01", {"G01": 1e-4}, step="30s", periods=2880).encode())
    for length in range(len(packed) - 60, len(packed) - 20):
        with (
            pytest.raises((ca.FileFormatError, ca.ClockarrayWarning), match="broken download"),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("error")
            ca.open_clocks(write(tmp_path / "abc22951.clk", packed[:length]))


@given(
    st.lists(
        st.tuples(st.integers(0, 2700), st.integers(0, 30), st.binary(max_size=3) | st.just(b"9" * 400)), max_size=8
    )
)
@settings(max_examples=300)
def test_a_damaged_header_is_read_or_refused_but_never_crashes(data, changes):
    text = (data / "zoo/spec304_analysis_crlf.clk").read_bytes()
    for at, removed, inserted in changes:
        text = text[:at] + inserted + text[at + removed :]
    try:
        assert parse_records(text, "damaged").header.file_type == "C"
    except ca.FileFormatError as error:
        assert error.line is not None


def test_a_day_that_ends_early_warns_and_is_read(tmp_path):
    path = write(tmp_path / "abc22951.clk", day_text("2024-01-01", {"G01": 1e-4}, periods=3))
    with pytest.warns(ca.ClockarrayWarning, match="ends early, at 2024-01-01T12:00"):
        assert ca.open_clocks(path)["phase"].count() == 3


def test_an_exact_repeat_is_harmless(tmp_path):
    path = write(tmp_path / "file", header() + LATER + LATER + LATER.replace("  2 ", "  1 ")[:59])
    assert ca.open_clocks(path)["sigma"].values.tolist() == [[2e-11]]


@pytest.mark.parametrize("year", ["2014", "2025", "2124"])
def test_a_wrong_year_in_one_record_is_refused_by_its_line(tmp_path, year):
    lines = day_text("2024-01-01", {"G01": 1e-4, "G02": 2e-4}).splitlines(keepends=True)
    lines[7] = lines[7].replace("2024", year)
    error = refusal(write(tmp_path / "file", "".join(lines)))
    assert error.line == 8
    assert f"{year}-01-01T06:00" in error.cause


def test_a_station_and_a_satellite_of_one_name_are_not_merged(tmp_path):
    assert "both a station" in refusal(write(tmp_path / "file", header() + GOOD + LATER.replace("AS", "AR"))).cause


def test_too_many_names_are_refused(tmp_path):
    body = "".join(GOOD.replace("G01", f"N{number}") for number in range(MAX_SERIES + 1))
    assert "limit" in refusal(write(tmp_path / "file", header() + body)).cause


def test_a_grid_too_fine_to_hold_is_refused_before_it_is_made(tmp_path):
    path = write(
        tmp_path / "file", day_text("2024-01-01", {"G01": 1e-4}) + record("G01", "2024-01-01T00:00:00.000001", 0)
    )
    assert "over the limit" in refusal(path, lambda path: ca.open_clocks(path, interval=None)).cause
