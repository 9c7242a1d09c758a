import functools
import shutil

import pytest

import clockarray as ca
from tests.archive.archives import in_memory, local_cluster, simulated


@pytest.fixture(scope="session")
def cluster():
    """A real scheduler and two workers in this process. All that passes between them goes through sockets."""
    with local_cluster(n_workers=2, threads_per_worker=1) as cluster:
        yield cluster


@pytest.fixture
def reprocess():
    """`ca.reprocess` in two threads, which start at once. `test_workers.py` holds a cluster to the same numbers."""
    return functools.partial(ca.reprocess, report=False, progress=False, workers=2)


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


@pytest.fixture(scope="session")
def months(tmp_path_factory):
    """Fourteen weeks' files, and their result."""
    folder = tmp_path_factory.mktemp("months")
    ca.to_rinex(simulated(91), folder)
    return folder, in_memory(folder)
