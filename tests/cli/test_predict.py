import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from matplotlib import image
from numpy.testing import assert_allclose

import clockarray as ca
from clockarray.cli import main
from clockarray.clocks.prediction.backtest import backtest


@pytest.fixture
def clocks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ds = ca.simulate(3, network={"maser": 2, "new satellite": 1}, faults=False)[["phase"]].isel(epoch=slice(-100))
    ds.phase[1] = np.nan
    ds.igs.to_netcdf("in.nc")
    return ds


def run(*arguments):
    return CliRunner().invoke(main, ["predict", "in.nc", *arguments])


@pytest.mark.filterwarnings("ignore::clockarray.ClockarrayWarning")
@pytest.mark.parametrize("output", ["a.nc", "a.clk", "a.clk.gz", "folder"])
def test_the_file_holds_the_prediction_and_says_so(clocks, output):
    result = run("--horizon", "12h", "-o", output)
    assert (result.exit_code, "HM01: fewer than 10 values" in result.stderr) == (0, True)
    back, ahead = ca.open_clocks(output).dropna("clock"), clocks.igs.predict("12h").dropna("clock")
    assert_allclose([back.phase, back.sigma], [ahead.phase, ahead.sigma], rtol=1e-11)
    assert back.attrs["predicted_from"] == "2002-02-19T15:35:00"


def test_csv_says_so_in_each_row(clocks):
    run("-o", "a.csv")
    table = pd.read_csv("a.csv")
    assert (len(table), set(table.predicted_from)) == (2 * 288, {"2002-02-19T15:35:00"})


def test_the_backtest_is_printed_and_both_plots_are_drawn(clocks):
    result = run("--horizon", "12h", "--backtest", "--plot", "g.png", "--plot-clock", "G01")
    assert "1 satellite, in 3 trials" in result.stdout
    assert all(image.imread(name).std() > 0.05 for name in ("backtest.png", "g.png"))


def test_the_backtests_line_misses_a_parabola_by_the_known_amount():
    days = np.arange(120) / 24
    phase = (("clock", "epoch"), [1e-9 * days**2])
    ds = xr.Dataset({"phase": phase}, {"clock": ["A"], "epoch": pd.date_range("2024", periods=120, freq="1h")})
    scores = backtest(ds).isel(kind=0)
    from_middle = scores.lead / 86400 + 11.5 / 24
    assert_allclose(scores.typical_line, 1e-9 * (from_middle**2 - days[:24].var()))
    assert (scores.typical < 1e-12).all()


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["-o", "in.nc"], 1, "is also an input"),
        (["-o", "a.xlsx"], 2, "must be a .nc"),
        (["--plot", "a.doc"], 2, "must end in .png"),
        (["--horizon", "soon"], 1, "no positive length"),
        (["--horizon", "2d", "--backtest"], 1, "shorter horizon"),
        (["--clocks", "HM01"], 1, "fewer than 10 values"),
    ],
)
def test_what_cannot_work_is_refused(clocks, arguments, code, message):
    result = run(*arguments)
    assert (result.exit_code, message in result.stderr) == (code, True), result.output
