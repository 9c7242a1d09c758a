import logging
import shutil

import pytest
from distributed import Client, LocalCluster

import clockarray as ca
from tests.archive.archives import in_memory, simulated


@pytest.fixture(scope="session")
def cluster():
    """A real scheduler and two worker processes, on loopback."""
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        silence_logs=logging.CRITICAL,
    ) as cluster:
        yield cluster


@pytest.fixture
def reprocess(cluster):
    """`ca.reprocess` with a current client, which the rest of the test does not have."""

    def run(*arguments, **options):
        with Client(cluster.scheduler_address):
            return ca.reprocess(*arguments, **{"report": False, "progress": False, **options})

    return run


@pytest.fixture(scope="session")
def _days(tmp_path_factory):
    return ca.to_rinex(simulated(), tmp_path_factory.mktemp("days"))


@pytest.fixture
def files(_days, tmp_path):
    """Eighteen days from a Wednesday, for the test to change."""
    shutil.copytree(_days[0].parent, tmp_path / "in")
    return [tmp_path / "in" / path.name for path in _days]


@pytest.fixture(scope="session")
def expected(_days):
    return in_memory(_days)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
