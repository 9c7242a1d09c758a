import os
import shutil
import sysconfig
from pathlib import Path

import dask
import pytest
from hypothesis import HealthCheck, settings

# No deadline: the first example may wait for a kernel to compile.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def skip_or_fail_in_ci(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of real files."""
    folder = Path(os.environ.get("CLOCKARRAY_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    if not folder.is_dir():
        skip_or_fail_in_ci(f"no real data in {folder}; set CLOCKARRAY_DATA to their folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def program():
    """Finds a program in this environment or on the PATH."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    return lambda name: shutil.which(name, path=path) or skip_or_fail_in_ci(f"{name} is not installed")


@pytest.fixture(scope="session")
def finals(data):
    """The real week of IGS finals. Shared between tests: do not change it."""
    import clockarray as ca

    return ca.open_clocks(sorted(data.glob("igs-week-1997/igs*.Z")))


@pytest.fixture
def no_compute():
    """`with no_compute():` fails if anything in it computes a Dask collection."""

    def refuse(*args, **kwargs):
        raise AssertionError("a lazy call computed")

    return lambda: dask.config.set(scheduler=refuse)
