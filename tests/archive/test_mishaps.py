"""Kills, dead workers, full disks and second runs, with real processes."""

import contextlib
import os
import resource
import signal
import subprocess
import sys
import time

import psutil
import pytest

import clockarray as ca
from clockarray.archive.folder.journal import Journal
from clockarray.archive.folder.store import Store
from clockarray.io.finding import JOURNAL
from tests.archive.archives import (
    assert_archive_is,
    assert_same_files,
    contents,
    copies_as_if_killed,
    in_memory,
    simulated,
    write_day,
)

ALWAYS_A_CLUSTER = """
from clockarray.archive.weeks import workers
from clockarray.cli import main
workers.FEWEST_PROCESSES = workers.WEEKS_WORTH_A_CLUSTER = 0
main()
"""


@contextlib.contextmanager
def command(*arguments, cluster=False, **more):
    """With `cluster`, it starts a worker process, as it would start several for a longer run."""
    start = ["-c", ALWAYS_A_CLUSTER] if cluster else ["-m", "clockarray"]
    line = [sys.executable, *start, "reprocess", "--no-report", *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **more) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for_a_week(folder, process):
    while not Journal.read(folder).weeks:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)


def test_a_second_run_is_refused_and_a_killed_one_is_completed(reprocess, months, out):
    folder, expected = months
    with command(folder, "-o", out, "--workers", 1, cluster=True) as first:
        wait_for_a_week(out, first)
        first.send_signal(signal.SIGSTOP)
        family = psutil.Process(first.pid).children(recursive=True)
        sockets = [each for process in (psutil.Process(first.pid), *family) for each in process.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        journal = (out / JOURNAL).read_bytes()
        with pytest.raises(ca.ClockarrayError, match="Another run is working"):
            reprocess(folder, out)
        assert (out / JOURNAL).read_bytes() == journal
    assert ca.open_clocks(out).sizes["epoch"] < expected.sizes["epoch"]
    reprocess(folder, out)
    assert_archive_is(out, expected)
    assert set(contents(out)) == Journal.read(out).own | {JOURNAL}
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in psutil.wait_procs(family, timeout=1)[1])


@pytest.mark.parametrize("cluster", [False, True])
def test_ctrl_c_stops_the_run_without_a_traceback_and_keeps_its_days(months, out, cluster):
    def as_on_a_terminal():
        os.setsid()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with command(
        months[0], "-o", out, "--workers", 1, "--quiet", cluster=cluster, preexec_fn=as_on_a_terminal
    ) as process:
        wait_for_a_week(out, process)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate()
    assert (process.returncode, errors.strip()) == (1, "Aborted!")
    assert ca.open_clocks(out).sizes["epoch"] >= 4 * 288


def test_a_kill_between_any_two_writes_ends_with_the_same_numbers(reprocess, files, out, monkeypatch):
    """The folder is copied as a kill would leave it: while a day is added, and while a late one is put in."""
    reprocess([files[2], files[4]], out)
    for given in (files[2:3] + files[4:6], files[2:6]):
        with copies_as_if_killed(out, monkeypatch) as copies:
            reprocess(given, out)
        assert_archive_is(out, in_memory(given))
        for copy in copies:
            reprocess(given, copy)
            assert_same_files(copy, out)
        assert len(copies) > 8


def test_a_full_disk_gives_a_clear_error_and_harms_nothing(reprocess, files, expected, out):
    """The system refuses these processes a file of a whole week's size, as a full disk would."""
    reprocess(files[:5], out)
    before, limit = contents(out), (out / "clocks/2022/2022-12-18.nc").stat().st_size

    def restrict():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    with command(*files, "-o", out, "--workers", 1, "--quiet", preexec_fn=restrict) as process:
        _, errors = process.communicate()
    assert process.returncode == 1
    assert errors.startswith(f"Error: Cannot write to {out}") and len(errors.splitlines()) == 1
    assert contents(out) == before
    reprocess(files, out)
    assert_archive_is(out, expected)


def test_workers_that_cannot_see_the_folder_say_so(reprocess, tmp_path, out, monkeypatch):
    file = write_day(simulated(1), 0, tmp_path / "in")
    monkeypatch.setattr(Store, "sweep", Store.clear_staging)
    with pytest.raises(ca.ClockarrayError, match="A worker cannot see"):
        reprocess(file, out, skip_bad=True)
