import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import clockarray as ca
from clockarray.cli import main
from tests.jumps.planted import PS, clocks_with_biases

DAYS = pd.date_range("2001-01-01", periods=91)


def run(*arguments, code=0):
    result = CliRunner().invoke(main, ["jumps", *map(str, arguments)])
    assert result.exit_code == code, (result.output, result.exception)
    return result.output


def row(output, start):
    return next(words for line in output.split("\n") if (words := line.split())[: len(start.split())] == start.split())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """S000 follows the temperature by -100 ps a degree. S001 jumps by 200 ps until 14 February, then by 2000 ps."""
    folder = tmp_path_factory.mktemp("jumps")
    temperature = np.random.default_rng(0).normal(0, 3, DAYS.size).round(1)
    steps = np.where(np.arange(DAYS.size) < 45, 200, 2000) * (-1) ** np.arange(DAYS.size)
    ca.to_netcdf(clocks_with_biases(np.array([-100 * temperature, steps.cumsum()]) * PS, noise=0), folder / "clocks.nc")
    pd.DataFrame({"date": DAYS, "temp": temperature}).to_csv(folder / "weather.csv", index=False, sep=";", decimal=",")
    pd.DataFrame({"date": DAYS, "slips": abs(steps)}).to_csv(folder / "slips.csv", index=False)
    return folder


def test_the_real_week_prints_table_2_with_the_rapids_merged(data):
    week = data / "igs-week-1997"
    output = run(week / "igs*", "--rapids", week / "igr*", "--clocks", "BRUX,CEBR,WTZR")
    assert row(output, "BRUX") == ["BRUX", "8", "50", "55", "6", "36", "final"]
    assert row(output, "CEBR")[-1] == "rapid"


def test_every_jump_is_listed_with_the_reason_under_the_rules_given(folder, tmp_path):
    output = run(folder / "clocks.nc", "--each", "--max-jump", 1000, "--max-gap", "inf")
    assert row(output, "S001 2001-01-03")[2:] == ["199", "71", "accepted"]  # the two-day line takes 0.26 %
    assert row(output, "S001 2001-03-03")[-1] == "too_large"
    run(folder / "clocks.nc", "--each", "--max-error", 70, "-o", tmp_path / "each.csv")
    assert set(pd.read_csv(tmp_path / "each.csv")["reason"]) == {"formal_error"}


def test_seasons_and_dates_split_the_statistics(folder, tmp_path):
    assert row(run(folder / "clocks.nc", "--seasons", "--edit", 3), "S001 winter")[5] == "80"
    assert row(run(folder / "clocks.nc", "--seasons", "--winter", "01-01", "01-11"), "S001 winter")[5] == "10"
    run(folder / "clocks.nc", "--split", "2001-02-15", "-o", tmp_path / "split.nc")
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "split.nc")["rms"][1] / PS, [200, 2000], rtol=0.01)


def test_temperatures_give_tables_3_and_4(folder):
    arguments = folder / "clocks.nc", "--temperature", folder / "weather.csv", "--station", "S000"
    assert row(run(*arguments), "S000")[1:4] == ["-1.000", "0", "-99.7"]
    assert row(run(*arguments, "--seasons"), "S000 winter")[2:4] == ["0", "0"]


def test_levels_distribution_and_correlation(folder):
    assert row(run(folder / "clocks.nc", "--changes"), "S001 2001-02-15")[2:] == ["2001-04-01", "1995"]
    assert float(row(run(folder / "clocks.nc", "--distribution"), "S001")[-1]) < 0.001
    assert float(row(run(folder / "clocks.nc", "--correlate", folder / "slips.csv"), "S001 slips")[2]) > 0.99


def test_a_stepping_reference_is_reported(data):
    assert "Warning: The reference itself steps" in run(data / "centres-week-1997/emr1997[01]*")


def test_mistakes_get_a_message(folder):
    clocks, weather = folder / "clocks.nc", folder / "weather.csv"
    assert "at least two days" in run(clocks, "--to", "2001-01-01", code=1)
    assert "also an input" in run(clocks, "--temperature", weather, "-o", weather, code=1)
    assert "Choose one" in run(clocks, "--each", "--seasons", code=2)
    assert "--edit does not go" in run(clocks, "--each", "--edit", 3, code=2)
