import re
import shutil

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from numba.core import event

import clockarray as ca
from benchmarks.scores import oadev
from clockarray.cli import main
from clockarray.cli.compiling import compile_notice


def invoke(*arguments, code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def facts(result):
    return dict(re.split(r"  +", line, maxsplit=1) for line in result.stdout.splitlines())


@pytest.fixture
def files(tmp_path):
    """Three days with one reset, the second of them without data."""
    ds = ca.simulate(3, network={"maser": 4, "caesium": 1, "rubidium satellite": 1}, faults=False, absent_days=[1])
    ds["phase"].loc["HM01", "2002-02-19T12:00":] += 1e-6
    ca.to_rinex(ds, tmp_path / "in")
    return tmp_path / "in"


def test_run_forms_the_scale_of_the_real_week(data, finals, tmp_path):
    said = facts(invoke("run", data / "igs-week-1997" / "igs*.Z", "-o", tmp_path, "--no-report"))
    assert said["Span"] == "2018-04-15 00:00 to 2018-04-21 23:55 GPS, 7 days at 5 min"
    assert said["Clocks"].startswith("283 (252 stations, 31 satellites)")
    assert "BRUX" in said["Heaviest"]
    stored = xr.load_dataset(tmp_path / "timescale.nc")
    np.testing.assert_allclose(stored.phase + stored.scale, finals.phase, atol=1e-15, rtol=0)
    assert float(said["Scale - GPS time"].split()[0]) == pytest.approx(-stored.gps_time.values[-1] * 1e9, abs=0.05)
    assert [path.name for path in tmp_path.iterdir()] == ["timescale.nc"]


def test_the_summary_counts_what_was_planted(files, tmp_path):
    said = facts(invoke("run", files, "-o", tmp_path / "out", "--no-report"))
    assert said["Span"].endswith("3 days at 5 min, 1 without data")
    assert said["Outliers"] == f"1 of {6 * 2 * 288:,} values"
    assert said["Frequency steps"] == "none"


def test_run_works_again_into_a_folder_within_its_input(files):
    arguments = ("run", files, "-o", files / "out", "--rinex", "--no-report", "--quiet")
    assert invoke(*arguments).output == ""
    first = xr.load_dataset(files / "out" / "timescale.nc")
    assert invoke(*arguments).output == ""
    xr.testing.assert_equal(xr.load_dataset(files / "out" / "timescale.nc"), first)
    np.testing.assert_allclose(ca.open_clocks(files / "out" / "rinex").phase, first.phase, atol=1e-15, rtol=0)


def test_what_an_earlier_run_left_is_kept_and_named(files, tmp_path):
    arguments = ("run", files, "-o", tmp_path / "out", "--rinex", "--no-report")
    invoke(*arguments)
    (tmp_path / "out" / "report.html").write_text("old")
    warnings = invoke(*arguments, "--to", "2002-02-17").stderr
    assert "earlier run: ens11542.clk" in warnings
    assert "report.html is that of an earlier run" in warnings


def test_run_never_writes_over_an_input(files, tmp_path):
    out = tmp_path / "out"
    invoke("run", files, "-o", out, "--rinex", "--no-report")
    before = {path: path.read_bytes() for path in out.rglob("*.*")}
    for inputs in ([out], [out / "timescale.nc"], [out / "rinex", "--rinex"]):
        assert "is also an input" in invoke("run", *inputs, "-o", out, code=1).stderr
    assert {path: path.read_bytes() for path in out.rglob("*.*")} == before


def test_options_reach_the_ensemble_of_a_netcdf_input(files, tmp_path):
    ca.open_clocks(files).igs.to_netcdf(tmp_path / "in.nc")
    for name, standard in {"HM01": "H-maser", "CS01": "caesium"}.items():
        (tmp_path / f"{name}.csv").write_text(f"clock,standard\n{name},{standard}\n")
    options = ["--metadata", tmp_path / "HM01.csv", "--metadata", tmp_path / "CS*.csv", "--no-report"]
    options += ["--members", "HM02,HM03", "--steer-to", "HM04", "--set", "outlier_sigmas=8"]
    said = facts(invoke("run", tmp_path / "in.nc", "-o", tmp_path / "out", *options))
    assert said["Clocks"].endswith("2 carry weight")
    assert "Scale - HM04" in said
    stored = xr.load_dataset(tmp_path / "out" / "timescale.nc")
    assert list(stored.standard.sel(clock=["CS01", "HM01"]).values) == ["caesium", "H-maser"]
    assert '"outlier_sigmas": 8.0' in stored.attrs["ensemble_settings"]


def test_a_bad_file_stops_the_run_or_is_listed(files, tmp_path):
    shutil.copy(__file__, files / "sim11541.clk")
    assert "sim11541.clk" in invoke("run", files, "-o", tmp_path / "out", code=1).stderr
    assert not (tmp_path / "out").exists()
    assert "Left out 1 file" in invoke("run", files, "-o", tmp_path / "out", "--skip-bad", "--no-report", code=3).stderr
    assert (tmp_path / "out" / "timescale.nc").exists()


def test_the_demo_beats_its_input_and_runs_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert invoke("demo", "--days", 3, "--seed", 1, "--no-report", "--quiet").output == ""
    said = facts(invoke("demo", "--days", 3))
    after, before = map(float, re.findall(r"\S+e-\d+", said["True ADEV at 1 h"]))
    error = xr.load_dataset("demo-output/timescale.nc").scale - ca.simulate(3).true_time
    assert after == pytest.approx(oadev(error, (3600,))[0], rel=0.05, abs=0)
    assert after < before / 5
    assert len(list(tmp_path.glob("demo-output/input/*.clk"))) == 3
    assert "true time" in (tmp_path / "demo-output" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("quiet", "times"), [(False, 1), (True, 0)])
def test_compiling_is_announced_once(capsys, quiet, times):
    with compile_notice(quiet):
        for _ in range(2):
            with event.trigger_event("numba:compile"):
                pass
    assert capsys.readouterr().err.count("Compiling") == times


def test_a_fitted_start_is_recorded_and_goes_with_a_first_date(files, tmp_path):
    invoke("run", files, "-o", tmp_path / "out", "--start", "fit", "--from", "2002-02-19", "--no-report")
    stored = xr.load_dataset(tmp_path / "out" / "timescale.nc")
    assert ('"start": "fit"' in stored.attrs["ensemble_settings"], stored.sizes["epoch"]) == (True, 288)


@pytest.mark.parametrize("stored", [False, True])
def test_an_unhealthy_scale_is_warned_of_once(tmp_path, stored):
    ds = ca.simulate(2, network={"maser": 2}, faults=False)
    with pytest.warns(ca.ClockarrayWarning) as caught:
        ds.igs.ensemble()
    given = ca.to_netcdf(ds, tmp_path / "in.nc") if stored else ca.to_rinex(ds, tmp_path / "in")[0].parent
    said = invoke("run", given, "-o", tmp_path / "out", "--no-report", "--quiet").stderr
    assert said.splitlines() == [f"Warning: {warning.message}" for warning in caught]
