import matplotlib
import pytest

import clockarray as ca

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")


@pytest.fixture(scope="package")
def simulated():
    return ca.simulate(12, network={"maser": 8, "caesium": 2, "quartz": 1, "rubidium satellite": 2}, faults=False)


@pytest.fixture(scope="package")
def scale(simulated):
    """With known faults. HM01 resets, HM02 has a spike, HM03 stops, HM04 jumps daily, and QZ01 is listed as a maser."""
    ds = simulated.copy(deep=True)
    ds["phase"].loc["HM01", "2002-02-20T06:00":] += 1e-3
    ds["phase"].loc["HM02", "2002-02-21T12:00"] += 1e-6
    ds["phase"].loc["HM03", "2002-02-27":] = float("nan")
    ds["phase"].loc["HM04"] += 2e-9 * (ds["epoch"].dt.day % 2) - ds["true_bias"].loc["HM04"]
    return ds.igs.add_metadata({"QZ01": "H-maser"}).igs.ensemble()
