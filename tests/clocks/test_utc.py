import numpy as np
import pytest
from numpy.testing import assert_allclose

import clockarray as ca
from tests.stability.inputs import clocks, series


def test_a_scale_that_is_utc_has_no_offset(no_compute):
    c0 = series([5e-9, -3e-9, 8e-9, 1e-9], 86400)
    ds = clocks(np.zeros(3 * 288))
    ds["gps_time"] = -c0.interp(epoch=ds["epoch"])  # GPS time less UTC
    with no_compute():
        result = ds.chunk(epoch=100).igs.utc_offset(c0)
    assert_allclose(result["utc_offset"], [0, 0, 0], atol=1e-20)
    assert_allclose(ds.drop_vars("gps_time").igs.utc_offset(c0)["utc_offset"], c0[:3])


def test_missing_and_conflicting_dates_are_told(tmp_path):
    (tmp_path / "c0").write_text("58849 1e-9\n58849 2e-9\n58851 3e-9\n")
    with pytest.warns(ca.ClockarrayWarning) as caught:
        result = clocks(np.zeros(3 * 288)).igs.utc_offset(tmp_path / "c0")
    assert_allclose(result["utc_offset"], [2e-9, np.nan, 3e-9])
    assert "missing on 1 of 3" in str(caught[0].message)
    assert "several values on 2020-01-01" in str(caught[1].message)


@pytest.mark.parametrize(
    ("ds", "c0", "message"),
    [
        (clocks([0, 0], start="2021-01-01"), series([0, 0], 86400), "given from 2020-01-01 to 2020-01-02"),
        (clocks([0, 0], start="2020-01-01T01"), series([0, 0], 86400), "midnight"),
        (clocks([0, 0]), series([5.0, 3.0], 86400), "must be in seconds"),
        (clocks([0, 0]).assign_attrs(time_system="GAL"), series([0, 0], 86400), "GAL time"),
    ],
)
def test_what_cannot_be_linked_is_refused(ds, c0, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        ca.utc_offset(ds, c0)
