import shutil

import numpy as np
import pytest

import clockarray as ca

pytestmark = pytest.mark.filterwarnings("ignore::clockarray.ClockarrayWarning")


def test_overlapping_ultra_rapids_give_their_ensemble_though_earlier_files_are_gone(data, tmp_path, reprocess):
    paths = sorted(data.glob("sp3/igu*"))
    expected = ca.open_clocks(paths).igs.ensemble()
    for pair in (paths[:2], paths[2:]):
        copies = [shutil.copy(path, tmp_path) for path in pair]
        archive = reprocess(copies, tmp_path / "archive")
        (tmp_path / pair[0].name).unlink()
    np.testing.assert_array_equal(archive["epoch"], expected["epoch"])
    np.testing.assert_allclose(archive["phase"], expected["phase"], rtol=0, atol=1e-17)
