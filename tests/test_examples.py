"""The examples run as a user would run them, in an empty folder."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import clockarray as ca

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run_example(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    yield run_example
    pyplot.close("all")


def test_every_example_is_run_here():
    assert [path.name for path in EXAMPLES.glob("*.py") if f'"{path.name}"' not in Path(__file__).read_text()] == []


def test_the_paper_study_draws_each_figure_and_finds_what_it_planted(run, tmp_path):
    said = run("paper_study.py")
    drawn = {int(number) for path in tmp_path.glob("paper/*.png") for number in re.findall(r"\d+", path.name)}
    assert drawn == set(range(1, 15))
    slope, sigma = map(float, re.search(r"moves by (\S+) \+- (\S+)", said).groups())
    assert abs(slope + 101.3) < 2 * sigma < 40
    assert float(re.search(r"true time: (\S+)", said)[1]) < 2.5e-15


def test_the_real_week_gives_the_known_jumps_and_a_report(run, data, tmp_path):
    said = run("real_week.py", *data.glob("igs-week-1997/igs*.Z"))
    assert 30 < int(re.search(r"BRUX.* (\d+) ps", said)[1]) < 80  # 50 ps against the official scale
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<dt>ALGO</dt><dd>day-boundary jumps of" in page
    assert "names no frequency standards" in page
    assert len(page) < 2e6


def test_a_product_is_read_with_plain_xarray(run):
    clocks = ca.simulate(2, network={"maser": 1, "caesium": 2}, faults=False)
    clocks["phase"].loc["HM01", "2002-02-18T12:00":] += 1e-6
    clocks.igs.ensemble().igs.to_netcdf("timescale.nc")
    said = run("plain_xarray.py", "timescale.nc")
    assert re.search("HM01 has .* and 1 outliers", said)
    assert float(said.split()[-2]) == pytest.approx(clocks.phase.sel(clock="HM01")[0].item(), abs=1e-15)
    assert "import clockarray" not in (EXAMPLES / "plain_xarray.py").read_text()


def test_an_archive_is_reprocessed_on_a_cluster(tmp_path):
    command = [sys.executable, EXAMPLES / "cluster.py"]  # its workers import it, so it needs a process of its own
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    assert f"14 clocks at {22 * 288} epochs" in done.stdout
