import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import clockarray as ca
from clockarray.cli import main
from tests.io.clock_files import day_text, header, record, users_dataset, write


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    return result.exit_code, " ".join(result.output.split())


@pytest.fixture
def folder(tmp_path):
    for weekday in (1, 2, 4):
        write(tmp_path / f"in/abc2295{weekday}.clk", day_text(f"2024-01-0{weekday}", {"G01": 1e-4, "WSRT": weekday}))
    return tmp_path / "in"


def test_info_describes_a_real_file(data):
    code, output = run("info", data / "zoo/GRG0MGXFIN_20201770000_01D_30S_CLK.CLK.gz")
    assert code == 0
    for fact in (
        "Clock RINEX 3.00",
        "215,999 AS",
        "75 satellites",
        "Interval 30 s",
        "Clocks with gaps 1:",
        "clock BRUX",
    ):
        assert fact in output


def test_info_shows_gaps_and_keeps_names_as_text(tmp_path):
    body = "".join(record("[red]", f"2024-01-01T01:{minute}", 1) for minute in (10, 15, 20, 40))
    code, output = run("info", write(tmp_path / "[bold]", header(center="\x1b[2J") + body), "--each-clock")
    assert (code, "\x1b" in output) == (0, False)
    for text in ("[bold]", "[RED] station 4", "Gaps 1: 2024-01-01T01:20:00 to 2024-01-01T01:40:00"):
        assert text in output


def test_info_lists_files_and_missing_days(folder, data, tmp_path):
    others = [data / "zoo/grg21553_nodata.clk", ca.to_netcdf(users_dataset(), tmp_path / "user.nc")]
    code, output = run("info", folder, *others)
    assert code == 0
    for text in (
        "abc22954.clk abc 2024-01-04T00:00:00",
        "Days missing from abc 1: 2024-01-03",
        "no records",
        "2 clocks",
    ):
        assert text in output


def test_convert_goes_to_netcdf_and_back_with_every_epoch(data, tmp_path):
    source = data / "zoo/cod19970_cut.clk.Z"
    assert run("convert", source, "-o", tmp_path / "day.nc")[0] == 0
    options = ["--rinex-version", "3.04", "--long-names", "--gzip", "--rinex-product", "abc", "-q"]
    assert run("convert", tmp_path / "day.nc", "-o", tmp_path / "back", *options) == (0, "")
    with pytest.warns(ca.ClockarrayWarning, match="ends early"):
        back, original = (ca.open_clocks(path, interval=None) for path in (tmp_path / "back", source))
    xr.testing.assert_equal(back, original)
    assert (back.sizes["epoch"], back.attrs["source"]) == (11, "ABC0OPSFIN_20181050000_01D_30S_CLK.CLK.gz")


def test_convert_writes_a_row_of_csv_for_each_value(folder, tmp_path):
    assert (
        run("convert", folder / "*.clk", "-o", tmp_path / "out.csv", "--clocks", "wsrt", "--from", "2024-01-02")[0] == 0
    )
    table = pd.read_csv(tmp_path / "out.csv")
    assert table.iloc[0].tolist() == ["2024-01-02T00:00:00", "WSRT", 2, 1e-11, "station"]
    assert table["phase"].tolist() == [2] * 4 + [4] * 4


@pytest.mark.parametrize("command", ["info", "convert"])
def test_a_bad_file_stops_the_command_or_is_listed_at_its_end(folder, tmp_path, command):
    write(folder / "abc22953.clk", "<html>")
    arguments = [command, folder, *(["-o", tmp_path / "out.nc"] if command == "convert" else [])]
    code, output = run(*arguments)
    assert (code, "abc22953.clk, line 1: it is a web page" in output, (tmp_path / "out.nc").exists()) == (
        1,
        True,
        False,
    )
    code, output = run(*arguments, "--skip-bad")
    done, _, left_out = output.partition("Left out 1 file:")
    assert (code, bool(done), "abc22953.clk" in left_out) == (3, True, True)


def test_a_failure_after_skipping_keeps_its_own_code(tmp_path):
    code, output = run("convert", write(tmp_path / "bad", ""), "-o", tmp_path / "out.nc", "--skip-bad")
    assert (code, "Left out 1 file" in output, "None of the input" in output) == (1, True, True)


def test_no_input_is_overwritten(tmp_path):
    stored = ca.to_netcdf(users_dataset(), tmp_path / "a.nc")
    (tmp_path / "link.nc").symlink_to(stored)
    rinex = ca.to_rinex(users_dataset(), tmp_path / "rinex")[0]
    before = stored.read_bytes(), rinex.read_bytes()
    for source, output in [(stored, stored), (stored, tmp_path / "link.nc"), (tmp_path, stored), (rinex, rinex.parent)]:
        code, message = run("convert", source, "-o", output, "--clocks", "G01")
        assert (code, "is also an input" in message) == (1, True)
    assert (stored.read_bytes(), rinex.read_bytes()) == before


@pytest.mark.parametrize("arguments", [["day.clk"], ["day.nc", "--gzip"]])
def test_an_output_that_does_not_fit_is_wrong_usage(folder, tmp_path, arguments):
    assert run("convert", folder, "-o", tmp_path / arguments[0], *arguments[1:])[0] == 2
