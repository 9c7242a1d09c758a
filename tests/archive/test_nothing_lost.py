"""No lesser, broken or misdated file, and no pruning of the input, costs the archive what it holds."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import clockarray as ca
from clockarray.archive.folder.journal import Journal
from clockarray.io.finding import JOURNAL
from clockarray.io.rinex.products import ProductFile, from_name, is_lesser
from tests.archive.archives import (
    assert_archive_is,
    contents,
    copies_as_if_killed,
    day_of,
    in_memory,
    simulated,
    write_day,
)

VERSION_1 = Path(__file__).parents[1] / "formats/version1"


@pytest.fixture
def rapids(tmp_path):
    return ca.to_rinex(simulated(6, seed=1), tmp_path / "rapids", product="igr")


def shifted(days, folder):
    day = simulated(1)
    return write_day(day.assign_coords(epoch=day["epoch"] + np.timedelta64(days, "D")), 0, folder)


def cut_before(path, time):
    """Between two lines, where only the missing epochs show it."""
    text = path.read_text()
    path.write_text(text[: text.rindex("\n", 0, text.index(f" {time}  0.0")) + 1])


def test_products_rank_by_their_kind_and_then_by_their_sampling():
    long = "{}_20181050000_01D_05M_CLK.CLK".format
    rising = [
        ["igc19970.clk"],
        ["igu19970.clk", long("COD0OPSULT")],
        ["igr19970.clk", "cor19970.clk", long("IGS0OPSRAP"), long("GFZ0MGXRAP"), long("ESA0OPSRAP")],
        ["igs19970.clk", "emr19970.clk", long("IGS0OPSFIN"), long("COD0MGXFIN")],
        ["ig219970.clk"],
        [long("IGS2R03FIN")],
    ]
    ranked = [(rank, from_name(name)) for rank, names in enumerate(rising) for name in names]
    for rank, file in ranked:
        assert [is_lesser(file, other) for _, other in ranked] == [rank < each for each, _ in ranked], file.path
    coarse, fine = from_name("igs19970.clk"), from_name("igs19970.clk_30s")
    renamed = ProductFile("monday.clk", "igs", "", coarse.day, 0, False)
    assert is_lesser(coarse, fine) and not is_lesser(fine, coarse) and is_lesser(renamed, coarse)


def test_rapids_do_not_replace_finals_unless_asked_to(reprocess, files, rapids, out):
    reprocess(rapids[:3], out)
    with pytest.warns(ca.ClockarrayWarning, match="takes the place"):
        reprocess(files[:4], out)
    with pytest.warns(ca.ClockarrayWarning, match="passed over.*--replace") as caught:
        reprocess(rapids, out)
    assert [rapids[3].name in str(each.message) for each in caught if "passed over" in str(each.message)] == [True]
    assert_archive_is(out, in_memory(files[:4] + rapids[4:]))

    before = contents(out)
    with warnings.catch_warnings(action="error", category=ca.ClockarrayWarning):
        reprocess(rapids, out)
    assert contents(out) == before
    with pytest.warns(ca.ClockarrayWarning, match="takes the place"):
        reprocess(rapids, out, replace=True)
    assert_archive_is(out, in_memory(rapids))


DAMAGE = {
    "cut in a number": lambda path: path.write_bytes(path.read_bytes()[:-30]),
    "cut between lines": lambda path: cut_before(path, "23 55"),
    "only a header": lambda path: cut_before(path, "00 00"),
    "another day's": lambda path: path.write_text(path.read_text().replace("2022 12 22", "2012 12 22")),
    "strays beyond its day": lambda path: path.write_text(path.read_text().replace("12 22 12 00", "12 24 12 00")),
    "another time system": lambda path: path.write_text(path.read_text().replace("   GPS   ", "   UTC   ")),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_bad_file_costs_neither_another_products_day_nor_its_own(reprocess, files, rapids, out, damage):
    reprocess(rapids, out)
    before = contents(out)
    for path in (files[1], rapids[1]):
        DAMAGE[damage](path)
        with pytest.raises(ca.FileFormatError, match=path.name):
            reprocess(path, out)
        with pytest.warns(ca.ClockarrayWarning, match=f"Left out .*{path.name}"):
            reprocess(path, out, skip_bad=True)
        assert contents(out) == before


def test_a_broken_file_does_not_spoil_days_that_are_done_again(reprocess, files, rapids, out):
    reprocess(rapids, out)
    expected = in_memory([files[0], *rapids[1:]])
    for path in (files[1], rapids[1], rapids[5]):
        path.write_text("<html>")
    with pytest.warns(ca.ClockarrayWarning):
        reprocess(files[:2], out, skip_bad=True)
    assert_archive_is(out, expected, exactly=False)


def test_a_rapid_gives_way_on_every_day_of_a_longer_final(reprocess, files, rapids, out):
    both = files[0].with_name("IGS0OPSFIN_20223550000_02D_05M_CLK.CLK")
    both.write_text(files[0].read_text() + files[1].read_text().partition("END OF HEADER")[2].partition("\n")[2])
    reprocess(both, out)
    with pytest.warns(ca.ClockarrayWarning, match="passed over"):
        reprocess(rapids[1], out)
    assert_archive_is(out, in_memory(both))


def test_a_shorter_file_is_taken_if_the_user_insists(reprocess, files, out):
    reprocess(files[:2], out)
    cut_before(files[0], "12 00")
    with pytest.warns(ca.ClockarrayWarning, match="ends early"):
        reprocess(files[0], out, replace=True)
    assert_archive_is(out, in_memory(files[:2]))


def test_one_name_may_bring_a_new_day_each_time(reprocess, files, out, tmp_path):
    for index, file in enumerate(files[:3]):
        shutil.copy(file, tmp_path / f"copy{index}.clk")
        reprocess(shutil.copy(file, tmp_path / "latest.clk"), out)
    assert_archive_is(out, in_memory(tmp_path / "copy*.clk"))


@pytest.mark.parametrize("name", [None, "unnamed.clk"])
def test_a_file_of_the_future_is_left_out_and_leaves_no_trace(reprocess, files, out, name):
    future = shifted(60 * 365, files[0].parent)
    future = future.rename(future.with_name(name or future.name))
    with pytest.raises(ca.FileFormatError, match=f"(?s){future.name}.*2082-12-06, is in the future.*--skip-bad"):
        reprocess([*files[:2], future], out)
    with pytest.warns(ca.ClockarrayWarning, match="Left out .*in the future"):
        reprocess([*files[:3], future], out, skip_bad=True)
    future.unlink()
    reprocess(files[3], out)
    assert_archive_is(out, in_memory(files[:4]))


def test_a_future_day_that_an_archive_holds_blocks_nothing_and_can_be_removed(reprocess, files, out, monkeypatch):
    future = shifted(6, files[0].parent.with_name("future"))
    reprocess([files[0], future], out)
    future.unlink()
    monkeypatch.setattr("time.time_ns", lambda: np.datetime64("2022-12-23T12", "ns").astype(int))
    with pytest.warns(ca.ClockarrayWarning, match="in the future. Take them out with --remove 2022-12-27"):
        reprocess(files[1], out)
    reprocess([], out, remove="2022-12-27")
    assert_archive_is(out, in_memory(files[:2]))


def test_a_day_years_back_is_warned_of_and_its_removal_undoes_it(reprocess, files, out):
    reprocess(files[:6], out)
    names, expected, early = set(contents(out)), in_memory(files[:6]), shifted(-800, files[0].parent)
    for file in files:
        file.unlink()
    with pytest.warns(ca.ClockarrayWarning, match="800 days before its others.*--remove 2020-10-12"):
        reprocess(early, out)
    reprocess([], out, remove="2020")
    assert_archive_is(out, expected, exactly=False)
    assert set(contents(out)) == names


def test_removed_days_leave_every_file_and_stay_out_until_they_are_asked_for(reprocess, files, expected, out):
    reprocess(files, out, rinex=True)
    reprocess(files, out, rinex=True, remove=["2022-12-25/2022-12-31", np.datetime64("2023-01-07")])
    assert_archive_is(out, in_memory(files[:4] + files[11:17]))
    assert len(list(out.glob("rinex/*"))) == 10 and len(list(out.glob("clocks/*/*"))) == 2
    assert xr.load_dataset(out / "clocks/2023/2023-01-01.nc")["epoch"][-1] < np.datetime64("2023-01-07")

    moved = shutil.move(files[0].parent, out.parent / "moved")
    reprocess(moved, out, remove="2023")
    assert_archive_is(out, in_memory(sorted(moved.iterdir())[:4]))
    reprocess(moved, out, replace=True)
    assert_archive_is(out, expected)


def test_removals_that_cannot_work_change_nothing(reprocess, files, out, tmp_path):
    with pytest.raises(ca.ClockarrayError, match="only from an archive"):
        reprocess([], out, remove="2022")
    both = tmp_path / "both.clk"
    both.write_text(files[0].read_text() + files[1].read_text().partition("END OF HEADER")[2].partition("\n")[2])
    reprocess([both, files[2]], out)
    before = contents(out)
    for days, words in [
        ("2022", "every day"),
        ("2022-12-22", "removed whole: --remove 2022-12-21/2022-12-22"),
        ("2022-12-23T12:00", "whole days"),
        ("23/12/2022", "no date"),
    ]:
        with pytest.raises(ca.ClockarrayError, match=words):
            reprocess([], out, remove=days)
    with pytest.warns(ca.ClockarrayWarning, match="no file of 2021-03-04"):
        reprocess([], out, remove="2021-03-04")
    assert contents(out) == before


def test_a_late_real_day_needs_none_of_the_other_files(reprocess, data, finals, out, tmp_path):
    copies = [Path(shutil.copy(path, tmp_path)) for path in sorted(data.glob("igs-week-1997/igs*.Z"))]
    late = copies.pop(1)
    reprocess(copies, out)
    for path in copies:
        path.unlink()
    reprocess(late, out)
    assert_archive_is(out, ca.ensemble(finals), exactly=False)


def test_a_closing_midnight_from_the_archive_gives_way_and_is_never_the_next_days(reprocess, out, tmp_path):
    ds = simulated(7)
    files = [write_day(ds, day, tmp_path / "in", next_midnight=True) for day in range(6)]
    whole = in_memory(files)
    plain = write_day(ds, 3, tmp_path / "plain")
    without_sunday = in_memory([*files[:3], plain, files[5]])
    sunday = files.pop(4)
    reprocess(files, out)
    for file in files:
        file.unlink()
    reprocess(sunday, out)
    assert_archive_is(out, whole, exactly=False)
    reprocess([], out, remove="2022-12-25")
    assert_archive_is(out, without_sunday, exactly=False)


def test_one_of_a_days_two_files_may_change_while_the_other_is_gone(reprocess, out, tmp_path):
    def part(seed, clocks, name):
        return write_day(day_of(simulated(1, seed=seed), 0).isel(clock=clocks), 0, tmp_path).rename(tmp_path / name)

    files = [part(0, slice(4), "some.clk"), part(0, slice(4, None), "others.clk")]
    reprocess(files, out)
    part(1, slice(4), "some.clk")
    expected = in_memory(files)
    files[1].unlink()
    reprocess(files[0], out)
    assert_archive_is(out, expected, exactly=False)


def test_a_kill_while_days_are_done_again_from_the_archive_loses_none(reprocess, files, out, monkeypatch):
    given = files[2:5]
    reprocess(given[1:], out)
    expected = in_memory(given)
    for file in given[1:]:
        file.unlink()

    with copies_as_if_killed(out, monkeypatch) as copies:
        reprocess(given[0], out)
    assert sum(bool(Journal.read(copy).held) for copy in copies) > 2
    for copy in copies[::2]:
        reprocess(given[0], copy)
        assert_archive_is(copy, expected, exactly=False)
        assert set(contents(copy)) == set(contents(out)) == Journal.read(out).own | {JOURNAL}


def test_a_week_that_is_lost_with_its_input_can_be_given_up(reprocess, files, out):
    reprocess(files[:6], out)
    (out / "clocks/2022/2022-12-25.nc").unlink()
    files[5].unlink()
    before = contents(out)
    with pytest.raises(ca.ClockarrayError, match=f"needs .*{files[5].name}, which is gone.*--remove 2022-12-26"):
        reprocess(files[0], out)
    assert contents(out) == before
    reprocess([], out, remove="2022-12-26")
    assert_archive_is(out, in_memory(files[:5]))


def test_an_archive_of_format_1_has_the_same_protections(reprocess, out, tmp_path):
    """Its journal names files that are not on this machine."""
    shutil.copytree(VERSION_1 / "archive", out)
    files, reading = sorted((VERSION_1 / "input").iterdir()), {"interval": "30min"}
    rapid = shutil.copy(files[1], tmp_path / files[1].name.replace("FIN", "RAP"))
    with pytest.warns(ca.ClockarrayWarning, match="passed over"):
        reprocess(rapid, out, remove="2024-01-04", **reading)
    assert_archive_is(out, in_memory(files[1:5], reading=reading), exactly=False)
