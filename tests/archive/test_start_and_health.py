"""A fitted start, restarts after long gaps, and the verdict, in an archive."""

import json
import warnings

import numpy as np
import pytest

import clockarray as ca
from tests.archive.archives import assert_archive_is, contents, in_memory, simulated


def test_a_fitted_start_is_recorded_and_stays(reprocess, files, out):
    first = in_memory(files[1:6], start="fit")
    reprocess(files[:6], out, start=["fit", "2022-12-22"])
    assert_archive_is(out, first)
    fit = {name: value for name, value in json.loads(first.ensemble_settings).items() if name.startswith("start_")}
    assert all(fit.values())
    (out / "clocks/2022/2022-12-18.nc").unlink()  # so that it starts again, with more days at hand
    reprocess(files[1:9], out)
    assert_archive_is(out, in_memory(files[1:9], settings=ca.Settings(**fit)))
    with pytest.raises(ca.ClockarrayError, match="start was 'fit'"):
        reprocess(files[1:9], out, start="first-day")

    reprocess(files[0], out, start="fit")
    assert_archive_is(out, in_memory(files[:9], start="fit"))


def test_no_fit_is_recorded_that_a_bad_file_has_cut_short(reprocess, files, out):
    files[4].write_text("<html>")
    with pytest.raises(ca.FileFormatError, match=files[4].name):
        reprocess(files[:6], out, start="fit")
    assert not contents(out)


def test_a_healthy_run_is_quiet_and_a_restart_is_told_once(reprocess, files, out, tmp_path):
    with warnings.catch_warnings(action="error", category=ca.ClockarrayWarning):
        reprocess(files[:3], out, start="2022-12-21")
    ds = simulated(3)
    later = ca.to_rinex(ds.assign_coords(epoch=ds["epoch"] + np.timedelta64(1100, "D")), tmp_path / "later")
    with pytest.warns(ca.ClockarrayWarning, match="restarted on 2025-12-25"):
        reprocess(later[:2], out)
    with warnings.catch_warnings(action="error", category=ca.ClockarrayWarning):
        archive = reprocess(later, out)
    ends = archive["segment"].isel(epoch=[0, -1]).compute(scheduler="synchronous")
    assert ends.values.tolist() == [59934, 59934 + 1100]
    assert sorted(path.stem for path in out.glob("jumps/*")) == ["2022", "2025"]


def test_weeks_that_are_years_apart_stay_near_gps_time(reprocess, data, out):
    with pytest.warns(ca.ClockarrayWarning, match="restarted on 2002-03-31, 2006-05-28"):
        archive = reprocess(data / "igs-early-weeks", out)
    for sunday in np.array(["2001-04-29", "2002-03-31", "2006-05-28"], "M8[D]"):
        offset = archive["target_offset"].sel(epoch=slice(sunday, sunday + 7)).compute(scheduler="synchronous")
        assert abs(offset).max() < 60e-9
