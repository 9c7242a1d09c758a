"""What a second run does, and what it leaves alone."""

import os
import shutil

import pytest

import clockarray as ca
from tests.archive.archives import assert_archive_is, contents, in_memory, simulated, write_day

WEEKS = [f"clocks/{sunday[:4]}/{sunday}.nc" for sunday in ("2022-12-18", "2022-12-25", "2023-01-01")]


def rewritten(out, before):
    return [path for path in WEEKS if contents(out).get(path) != before.get(path)]


def test_the_same_input_changes_nothing_and_needs_no_workers(reprocess, files, out, monkeypatch):
    reprocess(files, out)
    before = contents(out)
    monkeypatch.setattr("clockarray.archive.update.workers_for", None)
    reprocess(files, out)
    assert contents(out) == before

    os.utime(files[0])
    reprocess(shutil.move(files[0].parent, out.parent / "moved"), out)
    assert rewritten(out, before) == []


def test_a_new_day_needs_none_of_the_earlier_files(reprocess, files, expected, out):
    reprocess(files[:16], out)
    before = contents(out)
    for file in files[:16]:
        file.unlink()
    for file in files[16:]:
        reprocess(file, out)
    assert_archive_is(out, expected)
    assert rewritten(out, before) == WEEKS[2:]
    assert len(list(out.glob("state/*/*"))) == len(WEEKS)


def test_a_late_and_a_changed_file_do_the_work_again_from_their_week(reprocess, files, expected, out):
    reprocess(files[:6] + files[7:], out)
    before = contents(out)
    reprocess(files[6], out)
    assert_archive_is(out, expected)
    assert rewritten(out, before) == WEEKS[1:]

    before, status = contents(out), files[13].stat()
    text = files[13].read_text()
    digit = text.index("E-", text.index("AR HM01")) - 4
    files[13].write_text(text[:digit] + "01"[text[digit] == "0"] + text[digit + 1 :])
    os.utime(files[13], ns=(status.st_atime_ns, status.st_mtime_ns))
    reprocess(files, out)
    assert_archive_is(out, in_memory(files))
    assert rewritten(out, before) == WEEKS[2:]


def test_another_product_takes_a_days_place_with_a_warning(reprocess, files, expected, out, tmp_path):
    reprocess([*files[:17], write_day(simulated(seed=1), 17, tmp_path / "rapid", product="igr")], out)
    with pytest.warns(ca.ClockarrayWarning, match="takes the place of the product igr on 2023-01-07"):
        reprocess(files, out)
    assert_archive_is(out, expected)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"settings": ca.Settings(outlier_sigmas=8)}, "outlier_sigmas was 10.0 and is now 8.0"),
        ({"interval": "15min"}, "interval was 300.0 and is now 900.0"),
        ({"clocks": "HM*"}, "clocks was None"),
        ({"metadata": {"HM01": "H-maser"}}, "no metadata were given"),
    ],
)
def test_changed_settings_are_refused(reprocess, files, out, change, words):
    reprocess(files[0], out)
    before = contents(out)
    with pytest.raises(ca.ClockarrayError, match=f"{words}.*--start-over"):
        reprocess(files, out, **change)
    assert contents(out) == before


def test_starting_over_deletes_only_its_own_files(reprocess, files, out):
    reprocess(files, out, rinex=True)
    mine = ["notes.txt", "clocks/2023/2023-01-08.nc", "rinex/ens22500.clk", "jumps/2021.nc", "state/2023/mine"]
    for path in mine:
        (out / path).write_text("mine")
    reprocess(files[:2], out, steer_to=None, start_over=True)
    assert all((out / path).read_text() == "mine" for path in mine)
    assert len(contents(out)) == len(mine) + 5  # the journal, a week, its checkpoint and two yearly files
    (out / "jumps/2021.nc").unlink()
    assert_archive_is(out, in_memory(files[:2], steer_to=None))


@pytest.mark.parametrize("path", [WEEKS[1], "report.html", "clockarray-archive.jsonl"])
def test_a_foreign_file_in_the_way_is_left_alone(reprocess, files, out, path):
    (out / path).parent.mkdir(parents=True)
    (out / path).write_text("mine\n")
    with pytest.raises(ca.ClockarrayError, match=path):
        reprocess(files, out, report=True, start_over=True)
    assert (out / path).read_text() == "mine\n"


def test_its_own_rinex_within_the_input_is_no_input(reprocess, files):
    folder = files[0].parent
    reprocess(folder, folder / "out", rinex=True, end="2022-12-22")
    before = contents(folder)
    reprocess(folder, folder / "out", rinex=True, end="2022-12-22")
    assert contents(folder) == before


def test_deleted_products_are_made_again(reprocess, files, expected, out):
    reprocess(files, out)
    for pattern in (WEEKS[1], "state/*/*", "jumps/2023.nc", "stability/2022.nc"):
        for path in out.glob(pattern):
            path.unlink()
        reprocess(files, out)
        assert_archive_is(out, expected)


def test_a_bad_file_stops_the_run_after_the_days_before_it(reprocess, files, expected, out):
    whole = files[7].read_bytes()
    files[7].write_bytes(whole[:-30])
    with pytest.raises(ca.FileFormatError, match=f"(?s){files[7].name}, line .*--skip-bad"):
        reprocess(files, out)
    assert_archive_is(out, in_memory(files[:7]))
    files[7].write_bytes(whole)
    reprocess(files, out)
    assert_archive_is(out, expected)

    before = contents(out)
    files[7].write_bytes(b"<html>Log in</html>")
    with pytest.raises(ca.FileFormatError, match=files[7].name):
        reprocess(files, out)
    assert contents(out) == before


def test_a_skipped_file_is_listed_and_bridged_until_it_is_mended(reprocess, files, expected, out):
    whole = files[4].read_bytes()
    files[4].write_bytes(b"")
    for _ in range(2):
        with pytest.warns(ca.ClockarrayWarning, match=f"Left out .*{files[4].name}"):
            reprocess(files, out, skip_bad=True)
    assert_archive_is(out, in_memory(files[:4] + files[5:]))
    with pytest.raises(ca.FileFormatError, match=files[4].name):
        reprocess(files, out)
    files[4].write_bytes(whole)
    reprocess(files, out)
    assert_archive_is(out, expected)


def test_a_file_named_for_another_day_is_bad(reprocess, files, out):
    shutil.copy(files[0], files[1])
    with pytest.raises(ca.FileFormatError, match="its name says 2022-12-22, but its records begin on 2022-12-21"):
        reprocess(files, out)


def test_two_time_systems_in_different_weeks_are_refused(reprocess, files, out):
    write_day(simulated().assign_attrs(time_system="UTC"), 4, files[0].parent)
    with pytest.raises(ca.ClockarrayError, match="two time systems"):
        reprocess(files[:5], out)
    assert_archive_is(out, in_memory(files[:4]))


def test_a_name_that_no_week_holds_is_warned_of(reprocess, files, out):
    with pytest.warns(ca.ClockarrayWarning, match="no clock named WSRT"):
        reprocess(files[:2], out, members=["HM01", "HM02", "WSRT"])


def test_requests_that_cannot_work_are_refused(reprocess, files, out, tmp_path):
    netcdf = ca.to_netcdf(simulated(1), tmp_path / "day.nc")
    for arguments, options, words in [
        ((tmp_path / "typo", out), {}, "no such file"),
        ((files, out), {"interval": None}, "give the interval"),
        ((files, out), {"interval": "2h"}, "day by day.*not 7200 s.*clockarray run"),
        ((files, out), {"interval": "7min"}, "must divide a day"),
        ((files, out), {"workers": 0}, "at least 1"),
        ((files, out), {"start": "2024"}, "holds no clocks from 2024"),
        ((files[:1], out), {"clocks": "WSRT"}, "holds no clocks named WSRT"),
        ((netcdf, out), {}, "is NetCDF.*clockarray run"),
        ((files[0].parent, files[0].parent), {}, "both input and output"),
    ]:
        with pytest.raises(ca.ClockarrayError, match=words):
            reprocess(*arguments, **options)


def test_circular_t_and_tables_are_left_to_run(reprocess, data, out, tmp_path):
    (table := tmp_path / "log.csv").write_text("MJD,HM1 (ns)\n60000.0,1.5\n60000.5,1.6\n60001.0,1.8\n")
    for path, kind in ((next(data.rglob("cirt.*")), "Circular T"), (table, "a table")):
        with pytest.raises(ca.ClockarrayError, match=f"is {kind}.*clockarray run"):
            reprocess(path, out, skip_bad=True)
