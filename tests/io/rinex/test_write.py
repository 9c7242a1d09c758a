import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import clockarray as ca
from clockarray.io.rinex.write_records import format_records
from clockarray.model.selection import MAX_CELLS
from tests.io.clock_files import header, users_dataset, write

pytestmark = pytest.mark.filterwarnings("ignore::clockarray.ClockarrayWarning")


def formatted(values):
    phase = np.array(values, float)[:, None]
    text = format_records(np.zeros((len(phase), 8), np.uint8), np.zeros((1, 26), np.uint8), phase, phase * np.nan)
    return [line[40:] for line in text.tobytes().decode().splitlines()]


def test_numbers_are_written_as_printf_writes_them():
    random = np.random.default_rng(0)
    values = (random.normal(size=50_000) * 10.0 ** random.integers(-30, 15, 50_000)).tolist()
    values += [0.0, -0.0, 9.9999999999995e-5, 9.9999999999994e-5, 2.0**-20, 1234567890122.5, 1234567890123.5]
    values += [np.nextafter(10.0**power, side) for power in range(-98, 99) for side in (0, 10.0**power, np.inf)]
    assert formatted(values) == [f"{value:19.12E}" for value in values]


@given(st.floats(1e-99, 1e99))
def test_any_magnitude_is_written_as_printf_writes_it(value):
    assert formatted([value, -value]) == [f"{value:19.12E}", f"{-value:19.12E}"]


@pytest.fixture(scope="module")
def two_days(finals):
    return finals.sel(epoch=slice("2018-04-15", "2018-04-16")).dropna("clock", how="all", subset=["phase"])


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({}, "igs19970.clk"),
        ({"version": "3.04", "long_names": True, "gzip": True}, "IGS0OPSFIN_20181050000_01D_05M_CLK.CLK.gz"),
    ],
)
def test_real_days_read_back_the_same_here_and_in_gnssanalysis(two_days, tmp_path, options, name):
    from gnssanalysis.gn_io.clk import read_clk

    paths = two_days.igs.to_rinex(tmp_path, **options)
    assert (len(paths), paths[0].name) == (2, name)
    back = ca.open_clocks(tmp_path)
    xr.testing.assert_equal(back, two_days)
    for attribute in ("reference", "time_system", "product", "analysis_center", "reference_frame", "pcvs_applied"):
        assert back.attrs[attribute] == two_days.attrs[attribute]

    theirs = read_clk(paths[0]).droplevel("A")
    ours = two_days.isel(epoch=slice(288)).dropna("clock", how="all", subset=["phase"])
    for column, variable in (("EST", "phase"), ("STD", "sigma")):
        table = theirs[column].unstack("J2000")
        np.testing.assert_allclose(table.loc[ours["clock"].values], ours[variable], rtol=1e-15)  # pandas' last bit
    assert pd.Timestamp("2000-01-01T12") + pd.Timedelta(seconds=table.columns[-1]) == ours["epoch"][-1]


def test_version_300_has_the_columns_of_the_igs_file(two_days, data, tmp_path):
    from clockarray.io.files.text import read_text

    def lines(path):
        return {line.rstrip().upper() for line in read_text(path).split("\n")}

    ours, theirs = lines(ca.to_rinex(two_days, tmp_path)[0]), lines(data / "igs-week-1997/igs19970.clk.Z")
    assert {line for line in theirs if line[:3] in ("AR ", "AS ")} <= ours
    assert {
        line for line in theirs if line.endswith(("PRN LIST", "LEAP SECONDS", "APPLIED", "OF DATA", "CENTER"))
    } <= ours
    assert max(map(len, ours)) <= 80


def test_version_304_has_the_columns_of_the_specification(data, tmp_path):
    source = data / "zoo/spec304_analysis_crlf.clk"
    (path,) = ca.to_rinex(ca.open_clocks(source, interval=None), tmp_path)
    lines = [line.rstrip() for line in path.read_text().splitlines()]
    assert "AS G16       1994 07 14 20 59  0.000000  2   -1.234567890120E-01 -1.234567890120E-02" in lines
    for line in source.read_text().splitlines():
        if line.startswith(("3.04", "GOLD", "   GPS", "USN ")):
            assert line.rstrip() in lines
    head = ca.read_rinex(path).header
    assert (head.leap_seconds, head.leap_seconds_gnss) == (29, 10)


@pytest.mark.parametrize(("version", "shift"), [("3.00", 0), ("3.04", 5)])
def test_a_reader_that_cuts_columns_as_rtklib_does_gets_every_value(tmp_path, version, shift):
    ds = users_dataset(["G01", "G02"], periods=4)
    ds["sigma"] = xr.full_like(ds["phase"], 1.5e-11)
    (path,) = ca.to_rinex(ds, tmp_path, version=version)
    lines = [line for line in path.read_text().splitlines() if line.startswith("AS ")]
    bias, sigma = ([float(line[first + shift :][:19]) for line in lines] for first in (40, 60))
    assert (bias, sigma) == (ds["phase"].values.T.ravel().tolist(), [1.5e-11] * 8)
    assert lines[-1][8 + shift :][:26] == "2024 01 01 18 00  0.000000"


def test_version_304_has_the_columns_of_codes_product(data, tmp_path):
    from clockarray.io.files.text import read_text

    def layouts(path):
        lines = [line.rstrip() for line in read_text(path).split("\n") if line[:3] in ("AR ", "AS ")]
        return {(line[:42], *(number.end() for number in re.finditer(r"E[-+]\d\d", line))) for line in lines}

    source = data / "zoo/COD0MGXFIN_20211180000_01D_30S_CLK.CLK.gz"
    assert layouts(ca.to_rinex(ca.open_clocks(source, interval=None), tmp_path)[0]) == layouts(source)


def test_a_formal_error_in_columns_67_to_85_is_still_read(tmp_path):
    line = "AS G01       2024 01 01 00 00  0.000000  2   -1.000000000000E-04   1.500000000000E-11\n"
    assert ca.open_clocks(write(tmp_path / "old.clk", header("3.04") + line))["sigma"].item() == 1.5e-11


def test_a_users_dataset_needs_only_phase(tmp_path):
    ds = users_dataset()
    paths = ca.to_rinex(ds.transpose().isel(epoch=slice(None, None, -1)), tmp_path)
    assert [path.name for path in paths] == ["clk22951.clk", "clk22952.clk"]
    back = ca.open_clocks(paths, interval=None)
    np.testing.assert_array_equal(back["phase"], ds["phase"])
    assert (back["kind"].values.tolist(), int(back["sigma"].count())) == (["satellite", "station"], 0)


def test_an_ensemble_says_what_it_is_aligned_to_and_gives_gps_time(tmp_path):
    reference = "an ensemble timescale with a description much too long for one line, steered to GPS time"
    ds = users_dataset().assign(gps_time=("epoch", np.arange(8) / 1e9))
    ds = ds.assign_attrs(reference=reference, ensemble_method="igs", product="igs", time_system="GAL")
    back = ca.open_clocks(ca.to_rinex(ds, tmp_path), interval=None)
    assert [back.attrs[name] for name in ("reference", "product", "time_system")] == [reference, "ens", "GAL"]
    np.testing.assert_array_equal(back["gps_time"], ds["gps_time"])


def test_a_lazy_dataset_is_computed_once_and_an_empty_day_gets_no_file(tmp_path):
    ds = users_dataset(periods=12)
    ds["phase"][:, 4:8] = np.nan
    blocks = []
    lazy = ds.chunk(epoch=5)
    lazy["phase"].data = lazy["phase"].data.map_blocks(lambda block: blocks.append(1) or block, meta=np.empty((0, 0)))
    paths = ca.to_rinex(lazy, tmp_path)
    assert (len(paths), len(blocks)) == (2, 3)
    np.testing.assert_array_equal(ca.open_clocks(paths, interval=None)["phase"], ds["phase"])


def test_rounding_never_writes_second_or_minute_60(tmp_path):
    epochs = np.array(["2024-01-01T00:59:59.9999996", "2024-01-01T23:59:59.9999999"], "M8[ns]")
    paths = ca.to_rinex(users_dataset(["G01"], periods=2).assign_coords(epoch=epochs), tmp_path)
    stamps = [path.read_text().splitlines()[-1][8:34] for path in paths]
    assert stamps == ["2024 01 01 01 00  0.000000", "2024 01 02 00 00  0.000000"]


def test_long_clock_names_are_kept_in_304_and_shortened_in_300(tmp_path):
    ds = users_dataset(["BRUX00BEL", "WTZR00DEU"], step="30s")
    assert ca.open_clocks(ca.to_rinex(ds, tmp_path))["clock"].values.tolist() == ["BRUX00BEL", "WTZR00DEU"]
    (path,) = ca.to_rinex(ds, tmp_path, version="3.00", product="abc")
    assert (path.name, ca.open_clocks(path)["clock"].values.tolist()) == ("abc22951.clk_30s", ["BRUX", "WTZR"])


@pytest.mark.parametrize(
    ("ds", "options", "message"),
    [
        (users_dataset(["WTZR00DEU", "WTZR01DEU"]), {"version": "3.00"}, "share the name WTZR"),
        (users_dataset(["abcd", "ABCD"]), {}, "share the name"),
        (users_dataset(["MASER"]), {"version": "3.00"}, "Write version 3.04"),
        (users_dataset(["H 1"]), {}, "without blanks"),
        (users_dataset(start="1979-01-01"), {}, "from 1980"),
        (users_dataset() * np.inf, {}, "cannot hold"),
        (users_dataset() * np.nan, {}, "nothing to write"),
        (users_dataset(), {"version": "2.00"}, "3.00 or 3.04"),
        (users_dataset(), {"product": "../a"}, "must be a code"),
    ],
)
def test_what_the_format_cannot_hold_is_refused(tmp_path, ds, options, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        ca.to_rinex(ds, tmp_path, **options)
    assert not list(tmp_path.iterdir())


def test_a_file_of_another_program_is_never_replaced(tmp_path):
    theirs = write(tmp_path / "clk22952.clk", "theirs")
    with pytest.raises(ca.ClockarrayError, match="did not write it"):
        ca.to_rinex(users_dataset(), tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]
    theirs.unlink()
    assert ca.to_rinex(users_dataset(), tmp_path) == ca.to_rinex(users_dataset(), tmp_path)


def test_a_five_second_day_of_five_systems_is_within_the_limits(tmp_path):
    names = [f"{system}{number:02d}" for system in "CEGJR" for number in range(1, 29)]
    ds = users_dataset(names, periods=17280, step="5s")
    (path,) = ca.to_rinex(ds.assign(sigma=abs(ds["phase"])), tmp_path, version="3.04", gzip=True)
    np.testing.assert_array_equal(ca.open_clocks(path, interval=None)["phase"], ds["phase"])
    assert 50 * ds["phase"].size < MAX_CELLS
    path.unlink()
