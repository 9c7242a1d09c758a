"""Files as format version 1 stored them. Every later release must open them and go on from them: never make them anew.

`input` has ten simulated days. The product (adaptive) and the archive (the paper's method) hold the first five.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import clockarray as ca

STORED = Path(__file__).with_name("version1")
FILES = sorted((STORED / "input").iterdir())
VARIABLES = """phase sigma gps_time scale scale_free target_offset weight weight_cap group rate drift flag
effective_clocks predicted_adev_1h predicted_adev_1d"""


def read(paths):
    return ca.open_clocks(paths, interval="30min")


def assert_goes_on_without_a_step(scale, method):
    """Beside one run of today's code, whose weights and steering differ a little. Starting anew would step by 5 ns."""
    assert scale.sizes["epoch"] == 10 * 48
    assert abs((scale - read(FILES).igs.ensemble(method).scale).diff("epoch")).max(skipna=False) < 0.15e-9


@pytest.mark.parametrize("name", ["timescale.nc", "archive"])
def test_it_opens_whole(name):
    stored, given = read(STORED / name).load(), read(FILES[:5])
    assert set(stored) >= set(VARIABLES.split())
    np.testing.assert_allclose(stored.phase + stored.scale, given.phase, rtol=0, atol=1e-18)
    np.testing.assert_array_equal(stored.sigma, given.sigma)
    np.testing.assert_allclose(stored.weight.sum("clock"), 1)
    assert stored.flag.dtype == np.int16
    assert stored.kind.values.tolist().count("satellite") == 1


def test_the_archives_yearly_files_are_results_of_the_analyses():
    archive = read(STORED / "archive").load()
    jumps, daily = (xr.load_dataset(STORED / f"archive/{name}/2024.nc") for name in ("jumps", "stability"))
    assert jumps.igs.jump_statistics()["count"].sum() > 10
    np.testing.assert_allclose(jumps.jump, archive.igs.day_boundary_jumps().jump, rtol=0, atol=1e-15)
    np.testing.assert_allclose(daily["mean"], archive.igs.daily_deviation()["mean"], rtol=1e-6)


def test_an_ensemble_goes_on_from_the_product():
    stored = read(STORED / "timescale.nc")
    resumed = read(FILES[5:]).igs.ensemble(previous=stored)
    assert_goes_on_without_a_step(xr.concat([stored.scale, resumed.scale], "epoch"), "adaptive")
    assert not (resumed.flag & int(ca.Flag.RESTARTED | ca.Flag.BRIDGED)).any()


def test_reprocessing_goes_on_in_the_archive(tmp_path):
    folder = shutil.copytree(STORED / "archive", tmp_path / "archive")
    result = ca.reprocess(FILES[5:], folder, interval="30min", workers=1, report=False, progress=False)
    assert_goes_on_without_a_step(result.scale.load(), "igs")
    assert xr.load_dataset(folder / "jumps/2024.nc").sizes["boundary"] == 9
