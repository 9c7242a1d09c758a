import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

from clockarray.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*ends early")


@pytest.fixture
def products(data):
    return [data / "cases" / f"11_compare_{name}.clk" for name in "ba"]


def run(*arguments):
    return CliRunner().invoke(main, ["compare", *map(str, arguments), "--interval", "finest"])


def rows(result):
    return [line.split() for line in result.stdout.splitlines()]


def test_the_clocks_and_the_common_mode_are_printed(products):
    printed = rows(run(*products))
    assert ["2024-01-01", "6.000", "1.000", "5.000", "7.000", "3"] in printed
    assert next(row[-2:] for row in printed if row[0] == "G03") == ["0.0", "2"]


def test_the_common_mode_is_written_in_seconds(products, tmp_path):
    assert run(*products, "--common-mode", "mean", "--per", "epoch", "-o", tmp_path / "mode.csv").exit_code == 0
    assert_allclose(pd.read_csv(tmp_path / "mode.csv")["common_mode"], [5e-9, 6e-9, 7e-9])


def test_c0_gives_utc_and_is_not_overwritten(products, tmp_path):
    c0 = tmp_path / "c0.csv"
    c0.write_text("60310,-2.5e-9\n")
    assert ["2024-01-01", "-2.5", "-2.5", "0.0"] in rows(run(products[0], "--c0", c0))
    assert "also an input" in run(products[0], "--c0", c0, "-o", c0).output


def test_exactly_one_thing_to_compare_with_is_needed(products):
    assert run(products[0]).exit_code == run(*products, "--c0", "c0.txt").exit_code == 2
