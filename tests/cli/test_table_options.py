import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib import image
from numpy.testing import assert_allclose

import clockarray as ca
from clockarray.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, code=0, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.txt").write_text(text)
        result = CliRunner().invoke(main, command.split(), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.output

    return run


def test_a_counters_log_gives_its_deviations_and_a_plot(run):
    """The frequencies of NIST Special Publication 1065, table 29, as mHz off 1 MHz."""
    log = "".join(f"1000000.{value}\n" for value in (892, 809, 823, 798, 671, 644, 883, 903, 677))
    assert "--interval 1s" in run("stability log.txt", 1, log=log)
    printed = run("stability log.txt --interval 1s --nominal 1e6 --plot adev.png")
    assert all(text in printed for text in ("9.123e-08", "8.595e-08", "mean frequency 7.889e-07", "10 phases 1 s"))
    assert image.imread("adev.png").std() > 0.05


def test_stability_keeps_a_tables_own_interval(run):
    run(
        "stability log.txt -o out.csv", log="time,A (ns)\n" + "".join(f"{17 * 10**8 + n},{n % 2}\n" for n in range(999))
    )
    assert_allclose(pd.read_csv("out.csv").loc[0, ["tau", "deviation"]].astype(float), [1, 2**0.5 * 1e-9])


def test_every_option_reaches_the_reader(run):
    log = "x;who;when\n1;P;03/04/18\n3;Q;03/04/18\n2;P;03/05/18\n"
    said = "--unit ns --columns x --name-column who --time-column 3 --date-order mdy --master M"
    run(f"convert log.txt -o log.nc {said}", log=log)
    ds = ca.open_clocks("log.nc")
    assert_allclose(ds["phase"] * 1e9, [[0, 0], [1, 2], [3, np.nan]])
    assert "2018-03-04" in run(f"info log.txt {said}")
    assert "no table, so it is read without --unit" in run("convert log.nc -o again.csv --unit ns")


def test_the_columns_of_c0_and_metadata_can_be_named(run):
    ca.to_netcdf(ds := ca.simulate(2, network={"maser": 2}, start="2018-03-04"), "clocks.nc")
    c0 = "when,a,b\n03/04/2018,7,1500\n03/05/2018,7,2500\n"
    assert "--date-order" in run("compare clocks.nc --c0 c0.txt", 1, c0=c0)
    run("compare clocks.nc --c0 c0.txt --c0-columns b --c0-unit ps --date-order mdy -o utc.csv")
    assert_allclose(pd.read_csv("utc.csv")["c0"], [1.5e-9, 2.5e-9])
    kinds = "unit,type\n" + "".join(f"{name},Rb\n" for name in ds["clock"].values)
    said = "--metadata kinds.txt --metadata-columns clock=unit,standard=type"
    assert "rubidium" in run(f"stability clocks.nc --by standard {said}", kinds=kinds)
