"""Threads and clusters: which a run takes, and that a cluster gives the same archive whatever befalls it."""

import inspect
import multiprocessing.spawn
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client

import clockarray as ca
from clockarray.archive.folder.store import Store
from clockarray.archive.weeks import cluster as cluster_module
from clockarray.archive.weeks.cluster import ClusterWorkers
from clockarray.archive.weeks.workers import Threads, workers_for
from tests.archive.archives import assert_archive_is, in_memory, local_cluster, simulated

QUIETLY = {"report": False, "progress": False}


def test_only_a_long_run_on_many_cores_starts_processes(monkeypatch):
    def refuse(count):
        raise LookupError(count)

    monkeypatch.setattr(cluster_module, "_local", refuse)
    for weeks, count in ((1, None), (1, 64), (20, 64), (1300, 2)):
        with workers_for(weeks, None, count) as workers:
            assert isinstance(workers, Threads)
    with pytest.raises(LookupError, match="16"), workers_for(1300, None, 16):
        pass


def test_a_thread_takes_the_highest_rank_that_is_ready_and_passes_errors_on():
    threads, gate, order = Threads(1), threading.Event(), []
    blocked = threads.submit(gate.wait, (), None, 9)
    low = threads.submit(order.append, ("low",), None, 0)
    dependent = threads.submit(lambda _: order.append("dependent"), (low,), None, 5)
    threads.submit(order.append, ("high",), None, 1)
    failed = threads.submit(str, (threads.submit(divmod, (1, 0), None, 0),), None, 0)
    gate.set()
    assert isinstance(failed.exception(), ZeroDivisionError) and blocked.result() and dependent.result() is None
    threads.close()
    assert order == ["high", "low", "dependent"]


def test_python_still_marks_a_process_that_is_importing_the_users_script(monkeypatch):
    """`refuse_unguarded_script` rests on this private attribute."""
    assert "current_process()._inheriting = True" in inspect.getsource(multiprocessing.spawn)
    monkeypatch.setattr(multiprocessing.current_process(), "_inheriting", True, raising=False)
    with pytest.raises(ca.ClockarrayError, match="__main__"):
        ca.reprocess("in", "out")


def test_all_that_a_run_can_be_asked_passes_through_a_cluster(cluster, files, out):
    """C0, metadata, a bad file, a late one, input that is gone, lost products and RINEX."""
    dates = pd.date_range("2022-12-15", "2023-01-15").as_unit("ns")
    c0 = xr.DataArray(np.random.default_rng(0).normal(0, 3e-9, dates.size), {"epoch": dates})
    options = {"steer_to": c0, "metadata": {"HM01": "H-maser"}}
    expected, whole = in_memory(files[:7], **options), files[5].read_text()
    files[5].write_text("<html>")
    with Client(cluster.scheduler_address):
        with pytest.raises(ca.FileFormatError, match=files[5].name):
            ca.reprocess(files[1:7], out, **options, **QUIETLY)
        files[5].write_text(whole)
        files[2].unlink()
        ca.reprocess([files[0], *files[5:7]], out, **options, **QUIETLY)
        (out / "jumps/2022.nc").unlink()
        ca.reprocess(files[6], out, rinex=True, **options, **QUIETLY)
    assert_archive_is(out, expected, exactly=False)
    assert len(list(out.glob("rinex/*"))) == 7


def test_a_warning_on_a_cluster_reaches_the_user(cluster, tmp_path, out):
    first, second = ca.to_rinex(simulated(2, interval=150), tmp_path / "in")
    ca.reprocess([first, second], out, **QUIETLY)
    first.unlink()
    with Client(cluster.scheduler_address), pytest.warns(ca.ClockarrayWarning, match="only every 300 s"):
        ca.reprocess(second, out, rinex=True, **QUIETLY)


def test_the_first_week_goes_alone_so_that_only_one_worker_compiles(cluster, files, expected, out, monkeypatch):
    submit, commit, events = ClusterWorkers.submit, Store.commit, []
    monkeypatch.setattr(ClusterWorkers, "submit", lambda *given: events.append(given[1].__name__) or submit(*given))
    monkeypatch.setattr(Store, "commit", lambda *given: events.append("commit") or commit(*given))
    with Client(cluster.scheduler_address):
        ca.reprocess(files, out, **QUIETLY)
    assert [name.partition("_")[0] for name in events[:7]] == [
        "read",
        "filter",
        "handover",
        "write",
        "commit",
        "read",
        "read",
    ]
    assert_archive_is(out, expected)


def test_a_run_waits_for_late_workers_survives_ones_death_and_keeps_its_graph_small(months, out, monkeypatch):
    """As on a batch system. The first worker is a process, which is killed with weeks in hand."""
    folder, expected = months
    commit, tasks = Store.commit, []

    def commit_and_kill(*arguments):
        commit(*arguments)
        tasks.append(len(cluster.scheduler.tasks))
        if len(tasks) == 3:
            cluster.scale(1)
            cluster.wait_for_workers(2)
            victim.kill()

    monkeypatch.setattr(Store, "commit", commit_and_kill)
    monkeypatch.setattr(cluster_module, "LOOK_FOR_WORKERS", 0.2)
    with local_cluster(n_workers=0, threads_per_worker=1) as cluster, Client(cluster):
        line = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        with subprocess.Popen([*line, "--no-nanny", "--no-dashboard", "--nthreads", "1"]) as victim:
            try:
                ca.reprocess(folder, out, **QUIETLY)
            finally:
                victim.kill()
    assert_archive_is(out, expected)
    assert len(tasks) == 14
    assert max(tasks) <= 4 * 7  # four tasks a week


def test_a_task_that_no_new_worker_will_take_ends_the_run_with_advice(monkeypatch):
    monkeypatch.setattr(cluster_module, "LOOK_FOR_WORKERS", 0.05)
    with local_cluster(n_workers=0, threads_per_worker=1) as cluster, Client(cluster) as client:
        workers = cluster_module.ClusterWorkers(client)
        stranded = workers.submit(abs, (-1,), "a worker that has died", 0)
        for _ in range(2 * cluster_module.IDLE_LOOKS):  # without workers, it waits
            workers.wait([stranded])
        cluster.scale(1)
        with pytest.raises(ca.ClockarrayError, match="All workers were lost"):
            for _ in range(200):
                workers.wait([stranded])
