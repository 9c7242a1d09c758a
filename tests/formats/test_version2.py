"""Files as format version 2 stored them. Every later release must open them and go on from them: never make them anew.

They are of version 1's `input`. The archive (the paper's method) holds its first five days, and the product (adaptive,
with a fitted start) 20 epochs of the sixth too.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import clockarray as ca
from tests.formats.test_version1 import FILES, VARIABLES, assert_goes_on_without_a_step, read

STORED = Path(__file__).with_name("version2")


@pytest.mark.parametrize("name", ["timescale.nc", "archive"])
def test_it_opens_whole(name):
    stored = read(STORED / name).load()
    assert set(stored) >= {*VARIABLES.split(), "segment"}
    np.testing.assert_allclose(stored.phase + stored.scale, read(FILES).phase.sel(epoch=stored.epoch), 0, 1e-18)
    assert (stored.segment == 60313).all()


def test_an_ensemble_goes_on_from_the_last_epoch_of_the_product():
    stored = read(STORED / "timescale.nc").load()
    resumed = read(FILES).isel(epoch=slice(stored.sizes["epoch"], None)).igs.ensemble(previous=stored.isel(epoch=[-1]))
    steps = np.diff([*stored.scale.values[-2:], *resumed.scale.values[:2]], 2)
    assert abs(steps).max() < 0.1e-9
    assert (resumed.segment == 60313).all()


def test_reprocessing_goes_on_in_the_archive(tmp_path):
    folder = shutil.copytree(STORED / "archive", tmp_path / "archive")
    result = ca.reprocess(FILES[5:], folder, interval="30min", workers=1, report=False, progress=False)
    assert_goes_on_without_a_step(result.scale.load(), "igs")
