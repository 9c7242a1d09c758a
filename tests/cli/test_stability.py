import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from numpy.testing import assert_allclose

import clockarray as ca
from clockarray.cli import main
from clockarray.cli.commands.stability import stability
from clockarray.stability.estimators import ESTIMATORS
from tests.stability.inputs import clocks, white_fm


@pytest.fixture(scope="module")
def masers(tmp_path_factory):
    """Six masers of 2e-14 at 300 s with daily biases, and a flagged reset in the first."""
    rng = np.random.default_rng(0)
    ds = clocks(white_fm(rng, (6, 6 * 288), 2e-14) + np.repeat(rng.normal(size=(6, 6)), 288, axis=1) * 1e-11)
    ds["phase"][0, 100:] += 1e-6
    ds["flag"] = xr.zeros_like(ds["phase"], np.int16)
    ds["flag"][0, 100] = ca.Flag.OUTLIER
    path = tmp_path_factory.mktemp("stability") / "masers.nc"
    ca.to_netcdf(ds.assign_coords(kind=("clock", ["station"] * 6)), path)
    return path


def run(*arguments):
    return CliRunner().invoke(main, ["stability", *map(str, arguments)])


def last_number(result, start):
    return float(next(line for line in result.output.splitlines() if line.startswith(start)).split()[-1])


@pytest.mark.filterwarnings("ignore:.*ends early")
def test_a_few_clocks_are_printed_with_their_limits(data):
    result = run(data / "cases" / "06_phase_gap.clk", "--interval", "finest", "--taus", "30,1min")
    assert "7.746e-11" in result.output
    assert "2.041e-11" in result.output
    assert "68.3 % confidence" in result.output


@pytest.mark.parametrize(
    ("options", "row"),
    [([], "C000"), (["--daily"], "C000"), (["--hat"], "C000"), (["--by", "kind"], "station")],
)
def test_each_analysis_prints_the_planted_stability(masers, options, row):
    assert_allclose(last_number(run(masers, "--taus", 300, "--remove-breaks", *options), row), 2e-14, rtol=0.1)


def test_the_floor_is_printed_with_its_power_law(masers):
    output = run(masers, "--floor", "--exclude", "C000", "--taus", "300,900").output
    assert "from 5 stations" in output
    assert_allclose(float(output.partition("tau^(")[2].split()[0]), -0.5, atol=0.15)


def test_files_hold_what_the_function_gives(masers, tmp_path):
    right = ca.allan_deviation(ca.open_clocks(masers), "decade", "tdev", confidence=0.95, detrend="quadratic")
    for name in ("out.csv", "out.nc"):
        options = ("--taus", "decade", "--kind", "TDEV", "--confidence", 0.95, "--detrend", "quadratic")
        assert run(masers, *options, "-o", tmp_path / name).exit_code == 0
    assert_allclose(pd.read_csv(tmp_path / "out.csv")["upper"], right["upper"].values.ravel())
    assert_allclose(xr.load_dataset(tmp_path / "out.nc")["lower"], right["lower"])


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        (["--taus", 1000], 1, "Take 900 s or 1200 s"),
        (["--by", "block"], 1, "no coordinate 'block'"),
        (["--hat", "--kind", "mtie"], 1, "must be one of adev"),
        (["-o", "out.xlsx"], 1, ".csv or .nc"),
        (["--hat", "--daily"], 2, "Choose one"),
        (["--exclude", "C000"], 2, "needs --floor"),
        (["--daily", "--confidence", 0.9], 2, "does not go with --daily"),
    ],
)
def test_bad_options_get_a_message(masers, options, code, message):
    result = run(masers, *options)
    assert (result.exit_code, message in result.output) == (code, True)


def test_the_input_is_not_overwritten(masers):
    assert "also an input" in run(masers, "-o", masers).output


def test_every_kind_is_offered():
    assert list(next(option for option in stability.params if option.name == "kind").type.choices) == list(ESTIMATORS)


def test_metadata_give_the_groups(masers, tmp_path):
    (table := tmp_path / "standards.csv").write_text(f"clock,standard\n{ca.open_clocks(masers).clock[1].item()},Cs\n")
    assert run(masers, "--metadata", table, "--by", "standard", "-o", tmp_path / "by.nc").exit_code == 0
    assert xr.load_dataset(tmp_path / "by.nc")["count"].isel(tau=0).values.tolist() == [1, 5]
    assert "is also an input" in run(masers, "--metadata", table, "-o", table).output
