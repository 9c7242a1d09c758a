import datetime
import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import clockarray as ca
from clockarray.io.files.text import read_bytes
from clockarray.io.rinex.records import parse_records
from tests.io.clock_files import header, plain_records, record, write

pytestmark = pytest.mark.filterwarnings("ignore::clockarray.ClockarrayWarning")


def rows(table):
    columns = table[["type", "name", "epoch", "bias", "bias_sigma"]].itertuples(index=False)
    return [
        [kind, name, at.isoformat(), bias, None if math.isnan(sigma) else sigma]
        for kind, name, at, bias, sigma in columns
    ]


def test_every_valid_file_of_the_zoo_gives_its_expected_values(data):
    for name, expected in json.loads((data / "zoo/expected.json").read_text()).items():
        head, table = ca.read_rinex(data / "zoo" / name)
        assert head.version == expected["version"], name
        assert table["type"].value_counts().to_dict() == {kind: n for kind, n in expected["n_records"].items() if n}
        assert (table["name"].nunique(), table["epoch"].nunique()) == (expected["n_clocks"], expected["n_epochs"])
        if table.empty:
            continue
        assert [table["epoch"].min().isoformat(), table["epoch"].max().isoformat()] == [
            expected["first_epoch"],
            expected["last_epoch"],
        ]
        probes = expected["probes"] + (
            [expected["undeclared_sigma"]["example"]] if "undeclared_sigma" in expected else []
        )
        for probe in probes:
            assert probe in rows(table[(table["name"] == probe[1]) & (table["epoch"] == probe[2])]), name
        if probes := [probe for probe in probes if probe[0] in ("AR", "AS")]:
            ds = ca.open_clocks(data / "zoo" / name, interval=None)
            held = ds["phase"].count() + (ds["gps_time"].count() if "gps_time" in ds else 0)
            assert held == expected["n_records"]["AR"] + expected["n_records"]["AS"], name
            for _, clock, epoch, bias, _ in probes:
                values = ds["gps_time"] if clock == "GPST" else ds["phase"].sel(clock=clock.upper())
                assert values.sel(epoch=epoch) == bias, name


def test_a_real_day_equals_the_plain_reader_to_the_last_bit(data):
    path = data / "igs-week-1997/igr19970.clk.Z"
    expected = plain_records(read_bytes(path).partition(b"END OF HEADER")[2][: 80 * 5000].rpartition(b"\n")[0])
    table = ca.read_rinex(path).records[: len(expected)]
    np.testing.assert_array_equal(table.iloc[:, 3:], [values for *_, values in expected])
    assert table["name"].tolist() == [name for _, name, *_ in expected]


def test_the_reading_cases_give_their_right_values(data):
    cases = json.loads((data / "cases/expected.json").read_text())
    for name, case in cases.items():
        if "records" in case:
            assert rows(ca.read_rinex(data / "cases" / name).records) == case["records"], name
    head = ca.read_rinex(data / "cases/01_first_line_304.clk").header
    assert (head.version, head.file_type, head.system, head.time_system) == ("3.04", "C", "E", "GAL")
    six = cases["13_one_to_six_values.clk"]["values"]
    table = ca.read_rinex(data / "cases/13_one_to_six_values.clk").records
    np.testing.assert_array_equal(table.iloc[:6, 3:], np.where(np.tri(6), six, np.nan))
    assert ca.open_clocks(data / "cases/13_one_to_six_values.clk")["phase"].sel(clock="G01") == six[0]
    touching = ca.read_rinex(data / "cases/14_touching_values.clk").records
    assert touching.iloc[0, 3:].tolist() == cases["14_touching_values.clk"]["values"]


@pytest.mark.parametrize("name", ["spec300_analysis.clk", "spec304_analysis_crlf.clk"])
def test_the_header_of_the_specifications_example_is_typed(data, name):
    head = ca.read_rinex(data / "zoo" / name).header
    assert (head.program, head.run_by, head.created.split()[0]) == ("TORINEXC V9.9", "USNO", "19960403")
    assert (head.analysis_center, head.analysis_center_name) == ("USN", "USNO USING GIPSY/OASIS-II")
    assert (head.data_types, head.leap_seconds, head.reference_frame) == (("AS", "AR"), 10, "ITRF96")
    assert head.observation_types == {"G": ("C1W", "L1W", "C2W", "L2W")}
    assert head.pcvs_applied == (("G", "PAGES", "igs05.atx @ igscb.jpl.nasa.gov"),)
    span = (datetime.datetime(1994, 7, 14, 21), datetime.datetime(1994, 7, 14, 21, 59))
    assert head.reference_clocks[1] == ("TIDB", "50103M108", -0.123456789012, *span)
    assert head.stations[0] == ("GOLD", "40405S031", (1234567.89, -1234567.89, -1234567.89))
    assert (len(head.satellites), head.satellites[-1], len(head.comments), head.other_lines) == (27, "G31", 3, ())


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("igs-week-1997/igs19970.clk.Z", "IGS time scale (IGST)"),
        ("igs-week-1997/igr19970.clk.Z", "IGS rapid time scale (IGRT)"),
        ("zoo/gfz19970_cut.clk", "GPS time"),
        ("zoo/jpl11456_truncated_200.clk", "GPS time"),
        ("zoo/WUM0MGXFIN_20230010000_cut.CLK.gz", "reference clock TWTF"),
        ("zoo/emr10491_truncated_200.clk", "reference clock ALGO"),
        ("zoo/emr19970_cut.clk", "reference clock BRUX"),
    ],
)
def test_the_alignment_is_read_from_the_comments(data, name, reference):
    assert ca.open_clocks(data / name).attrs["reference"] == reference


def parsed(numbers):
    body = "".join(f"AS G01  2024 01 01 00 00  0.000000  1   {number}\n" for number in numbers)
    return parse_records((header() + body).encode(), "numbers").values[:, 0]


def test_numbers_are_those_of_pythons_float():
    random = np.random.default_rng(0)
    values = random.normal(size=60_000) * 10.0 ** random.integers(-30, 5, 60_000)
    numbers = [f"{value:.{digits}e}" for value, digits in zip(values, [12, 12, 11, 15, 17, 21] * 10_000, strict=True)]
    numbers += ["9007199254740993E+00", "1.0E+23", "-0.000000000000E+00", "4.9E-324", "1.797693134862E+308", "2.5E-131"]
    assert parsed(numbers).tobytes() == np.array([float(number) for number in numbers]).tobytes()


@given(st.from_regex(r"[-+]?(\.[0-9]{1,22}|[0-9]{1,5}\.[0-9]{0,16})[EeDd][-+][0-2]?[0-9]{2}", fullmatch=True))
def test_any_spelling_of_a_number_is_read_as_python_reads_it(number):
    assert parsed([number])[0] == float(number.upper().replace("D", "E"))


@pytest.mark.parametrize("stamp", ["2023 12 31 24 00  0.000000", "2023 12 31 23 60  0.0", "2023 12 31 23 59 60.000000"])
def test_a_badly_rounded_time_carries(tmp_path, stamp):
    path = write(tmp_path / "file", header() + f"AS G01  {stamp}  1    1.000000000000E-04\n")
    assert ca.read_rinex(path).records["epoch"].tolist() == [pd.Timestamp("2024-01-01")]


def test_a_leap_second_in_utc_does_not_become_the_next_midnight(tmp_path):
    leap = "AS G01  2016 12 31 23 59 60.000000  1    1.000000000000E-04\n"
    path = write(tmp_path / "file", header(time_system="UTC") + leap + record("G01", "2017-01-01", 2e-4))
    assert ca.read_rinex(path).records["epoch"].isna().tolist() == [True, False]
    with pytest.warns(ca.ClockarrayWarning, match="leap second"):
        assert ca.open_clocks(path)["phase"].values.tolist() == [[2e-4]]


def test_nan_is_a_missing_value(tmp_path):
    body = record("G01", "2024-01-01", 1e-4, np.nan) + record("G02", "2024-01-01", np.nan).replace(" NAN", "-nan")
    ds = ca.open_clocks(write(tmp_path / "file", header() + body))
    assert (ds["clock"].values.tolist(), ds["phase"].item(), int(ds["sigma"].count())) == (["G01"], 1e-4, 0)


def each_line(change):
    return lambda text: "\n".join(map(change, text.split("\n"))).encode()


RESAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "latin-1 comment": lambda text: text.replace("EXAMPLE", "ÉXÄMPLE").encode("latin-1"),
    "utf-8 comment": lambda text: text.replace("EXAMPLE", "ÉXÄMPLE").encode(),
    "trimmed": each_line(str.strip),
    "padded": each_line(lambda line: line.ljust(132)),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n  \n")).encode(),
    "d exponents": lambda text: text.replace("E+", "D+").replace("E-", "D-").encode(),
    "lower case": lambda text: text.lower().encode(),
    "tabs": each_line(lambda line: "\t".join(line.split()) if "E+00" in line and "REF" not in line else line),
    "dos end mark": lambda text: text.encode() + b"\x1a",
}


@pytest.mark.parametrize("change", RESAVED)
def test_a_resaved_file_gives_the_same_dataset(data, tmp_path, change):
    original = data / "zoo/spec300_analysis.clk"
    path = write(tmp_path / "any name [1].txt", RESAVED[change](original.read_text()))
    ds, expected = (ca.open_clocks(each, interval=None) for each in (path, original))
    assert ds.equals(expected)
    assert [ds.attrs[name] for name in ("time_system", "reference", "product")] == [
        "GPS",
        "reference clock USNO, TIDB",
        "usn",
    ]
