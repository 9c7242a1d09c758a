"""An archive holds the numbers of `ensemble` in memory."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import clockarray as ca
from tests.archive.archives import assert_archive_is, assert_same_numbers, day_of, in_memory, simulated, write_day

pytestmark = pytest.mark.filterwarnings("ignore:.*ends early")


def test_the_real_week_is_as_in_memory(reprocess, data, finals, out):
    reprocess(data / "igs-week-1997", out, product="igs")
    assert_archive_is(out, ca.ensemble(finals))


@pytest.mark.parametrize(
    "arguments",
    [{"method": "adaptive"}, {"members": ["HM01", "HM02", "CS01"], "steer_to": "HM01", "groups": [["HM01", "HM02"]]}],
)
def test_the_ensembles_arguments_hold_across_runs(reprocess, files, out, arguments):
    reprocess(files[:6], out, **arguments)
    reprocess(files, out, **arguments)
    assert_archive_is(out, in_memory(files, **arguments))


def test_clocks_are_followed_across_long_names_and_a_week_holds_only_its_own(reprocess, tmp_path, out):
    ds = simulated()
    before, after = ds.drop_sel(clock="CS02"), ds.drop_sel(clock="CS01")
    after = after.assign_coords(clock=[name.replace("HM01", "HM0100DEU") for name in after["clock"].values])
    files = [write_day(before if day < 9 else after, day, tmp_path / "in", long_names=day >= 9) for day in range(18)]
    reprocess(files[:10], out)
    archive = reprocess(files, out)
    assert "HM0100DEU" not in archive["clock"]
    assert_archive_is(out, in_memory(files))
    with xr.open_dataset(out / "clocks/2023/2023-01-01.nc") as week:
        assert set(archive["clock"].values) - set(week["clock"].values) == {"CS01"}


_SHAPES = st.sampled_from(["whole", "next midnight", "missing", "ends early", "begins late"])


@settings(max_examples=5, phases=[Phase.generate])
@given(shapes=st.lists(_SHAPES, min_size=6, max_size=6), cut=st.integers(1, 6))
def test_any_days_in_two_runs_are_as_in_memory(reprocess, tmp_path_factory, shapes, cut):
    folder = tmp_path_factory.mktemp("shapes")
    files = _shaped(["begins late", *shapes], folder / "in")
    reprocess(files[:cut], folder / "out")
    reprocess(files, folder / "out")
    assert_archive_is(folder / "out", in_memory(files))


def _shaped(shapes, folder):
    ds = simulated(len(shapes) + 1)
    for day, shape in enumerate(shapes):
        lost = {"ends early": slice(200, None), "begins late": slice(100)}.get(shape, slice(0))
        day_of(ds, day)["phase"].values[:, lost] = np.nan
    kept = [(day, shape) for day, shape in enumerate(shapes) if shape != "missing"]
    return [write_day(ds, day, folder, next_midnight=shape == "next midnight") for day, shape in kept]


def test_closing_midnights_partial_days_and_a_missing_week_are_as_in_memory_after_every_run(reprocess, tmp_path, out):
    # Saturday's closing midnight is at first all of its week; then Sunday comes late.
    shapes = ["whole", "ends early", *["next midnight"] * 3, *["missing"] * 13, "begins late", "ends early"]
    files = _shaped(shapes, tmp_path / "in")
    given = []
    for file in [*files[:4], *files[5:], files[4]]:
        given.append(file)
        reprocess(file, out)
        assert_archive_is(out, in_memory(given))


def test_the_choice_of_clocks_dates_and_interval_is_as_in_memory(reprocess, files, out):
    reading = {"clocks": ["HM*", "CS01"], "interval": "15min", "start": "2022-12-22T06:00"}
    for end in ("2022-12-26T12:00", "2023-01-02"):
        reprocess(files, out, end=end, **reading)
        assert_archive_is(out, in_memory(files, reading={"end": end, **reading}))
    whole = ca.open_clocks(out, interval=None).compute()
    assert_same_numbers(reprocess(files, out, **{**reading, "start": "2022-12-28", "end": "2022-12-29"}), whole)


def test_a_longer_or_revised_c0_does_its_days_again(reprocess, files, out):
    dates = pd.date_range("2022-12-15", "2023-01-15").as_unit("ns")
    c0 = xr.DataArray(np.random.default_rng(0).normal(0, 3e-9, dates.size), {"epoch": dates})
    with pytest.warns(ca.ClockarrayWarning, match="does not cover all of 2023-01-02 to 2023-01-07"):
        reprocess(files, out, steer_to=c0.sel(epoch=slice("2023-01-02")))
    first_week = (out / "clocks/2022/2022-12-18.nc").stat().st_mtime_ns
    for series in (c0, c0.where(c0["epoch"] != np.datetime64("2022-12-28"), 8e-9)):
        reprocess(files, out, steer_to=series)
        assert_archive_is(out, in_memory(files, steer_to=series))
    assert (out / "clocks/2022/2022-12-18.nc").stat().st_mtime_ns == first_week


def test_changed_standards_do_their_weeks_again(reprocess, files, out):
    for standards in ({"HM01": "H-maser", "HM02": "caesium"}, dict.fromkeys(["HM01", "HM02", "CS01"], "H-maser")):
        reprocess(files[:6], out, metadata=standards)
        reprocess(files, out, metadata=standards)
        assert_archive_is(out, in_memory(files, metadata=standards))


def test_rinex_is_that_of_the_result_also_when_asked_for_later(reprocess, files, expected, out, tmp_path):
    reprocess(files[:6], out)
    reprocess(files, out, rinex=True)
    ca.to_rinex(expected, tmp_path / "rinex")
    xr.testing.assert_equal(*(ca.open_clocks(sorted(each.glob("rinex/*"))) for each in (out, tmp_path)))


def test_the_yearly_mean_is_that_of_the_years_days(reprocess, files, expected, out):
    reprocess(files[:13], out)
    reprocess(files, out)
    year, daily = xr.load_dataset(out / "stability/2023.nc"), ca.daily_deviation(expected.sel(epoch="2023"))
    for name in ("mean", "count"):
        np.testing.assert_allclose(year[name], daily[name], rtol=1e-12)


def test_a_copy_of_the_folder_goes_on(reprocess, files, expected, out, tmp_path):
    reprocess(files[:6], tmp_path / "first")
    shutil.move(tmp_path / "first", out)
    reprocess(files, out)
    assert_archive_is(out, expected)


def test_days_that_are_months_apart_are_as_in_memory(reprocess, tmp_path, out):
    day = simulated(1)
    later = day.assign_coords(epoch=day["epoch"] + np.timedelta64(200, "D"))
    files = [write_day(each, 0, tmp_path / "in") for each in (day, later)]
    reprocess(files, out)
    assert_archive_is(out, in_memory(files))
