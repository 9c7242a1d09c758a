"""`open_clocks` on an archive's folder."""

import json
import shutil
import subprocess
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import clockarray as ca
from clockarray.cli import main
from tests.archive.archives import assert_same_numbers, in_memory, simulated, write_day


@pytest.fixture(scope="module")
def archive(_days, tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    ca.reprocess(_days[:13], folder, report=False, progress=False)
    return folder


def test_opening_computes_nothing(archive, no_compute):
    with no_compute():
        ds = ca.open_clocks(archive)
    assert ds["phase"].chunks[1] == (4 * 288, 7 * 288, 2 * 288)


@pytest.mark.parametrize(
    "choice",
    [
        {"clock": 2},
        {"clock": [5, 1]},
        {"clock": slice(None, None, -2), "epoch": slice(3000, 10, -7)},
        {"clock": -1, "epoch": 1152},
        {"epoch": slice(0)},
    ],
)
def test_any_part_is_that_of_the_whole(archive, expected, choice):
    assert_same_numbers(ca.open_clocks(archive).isel(choice), expected.isel(epoch=slice(13 * 288)).isel(choice))


def test_clocks_dates_and_interval_can_be_chosen(archive, expected):
    ds = ca.open_clocks(archive, clocks="HM0[13]", start="2022-12-24", end="2022-12-26", interval="1h")
    part = expected.sel(clock=["HM01", "HM03"], epoch=slice("2022-12-24", "2022-12-26", 12))
    assert_same_numbers(ds, part)


def test_an_ensemble_in_memory_goes_on_from_it(archive, files, expected):
    later = ca.ensemble(ca.open_clocks(files[13:]), previous=ca.open_clocks(archive))
    assert_same_numbers(later, expected.isel(epoch=slice(13 * 288, None)))


def test_one_clock_is_read_without_the_others(reprocess, tmp_path, out):
    ds = ca.simulate(7, network={"caesium": 400}, faults=False, start="2023-01-01")
    reprocess(ca.to_rinex(ds, tmp_path / "in"), out)
    one = ca.open_clocks(out)["phase"].sel(clock="CS42")
    one.compute(scheduler="synchronous")
    tracemalloc.start()
    values = one.compute(scheduler="synchronous")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert np.isfinite(values).all()
    assert peak < ds["phase"].nbytes * 0.7  # a chunk of 64 clocks, and its copies


def test_a_week_made_anew_is_not_mixed_with_old_ones_but_added_days_do_no_harm(reprocess, files, out):
    opened = reprocess(files[:2], out)
    reprocess(files[:3], out)
    assert_same_numbers(opened, in_memory(files[:2]))
    write_day(simulated(seed=1), 0, files[0].parent)
    reprocess(files[:3], out)
    with pytest.raises(ca.ClockarrayError, match="made anew"):
        opened.compute()


def test_a_week_that_is_cut_short_is_named_when_it_is_read(archive, out):
    week = shutil.copytree(archive, out) / "clocks/2022/2022-12-25.nc"
    week.write_bytes(week.read_bytes()[:30_000])
    with pytest.raises(ca.FileFormatError, match=r"2022-12-25.nc.*damaged or cut short"):
        ca.open_clocks(out).compute()


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "clockarray-archive.jsonl").write_text(
        json.dumps({"format": "clockarray archive", "version": 3}) + "\n"
    )
    with pytest.raises(ca.FileFormatError, match=r"version 3.*Upgrade"):
        ca.open_clocks(tmp_path)


def test_the_files_are_cf(archive, program):
    paths = [archive / path for path in ("clocks/2022/2022-12-25.nc", "jumps/2022.nc", "stability/2022.nc")]
    checked = subprocess.run([program("compliance-checker"), "-t", "cf:1.11", *paths], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
    with xr.open_dataset(paths[0]) as week:
        assert week["phase"].sel(clock="HM01").size == 7 * 288


def test_the_other_commands_take_the_folder_and_do_not_write_over_it(archive, tmp_path):
    def run(*arguments):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        return result.exit_code, " ".join(result.output.split())

    code, said = run("info", archive)
    assert code == 0
    assert "Clocks 8 First epoch 2022-12-21T00:00:00 Last epoch 2023-01-02T23:55:00" in said
    assert run("info", archive, "--quiet") == (0, "")
    code, said = run("jumps", archive, "-o", archive / "jumps/2022.nc")
    assert code == 1
    assert "is also an input" in said
    assert run("run", archive, "-o", tmp_path, "--no-report")[0] == 0
    assert ca.open_clocks(tmp_path).sizes["epoch"] == 13 * 288
