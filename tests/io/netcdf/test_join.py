"""Results that go on from each other join quietly; unrelated ones join as separate segments, with a warning."""

import numpy as np
import pytest

import clockarray as ca

pytestmark = pytest.mark.filterwarnings("error::clockarray.ClockarrayWarning")
DAY = 48


@pytest.fixture(scope="module")
def clocks():
    return ca.simulate(8, network={"maser": 6, "caesium": 2}, interval=1800.0)


def between(ds, first, last=None):
    return ds.isel(epoch=slice(int(first * DAY), last and int(last * DAY)))


@pytest.fixture(params=["with segments", "as version 0.1.0 stored them"])
def stored(request, tmp_path):
    dropped = [] if request.param == "with segments" else ["segment"]
    return lambda *results: [
        ca.to_netcdf(result.drop_vars(dropped), tmp_path / f"{number}.nc") for number, result in enumerate(results)
    ]


@pytest.mark.parametrize(("end", "start"), [(0.5, 0.5), (1, 1), (3.25, 3.25), (3, 4)])
@pytest.mark.parametrize("method", ["igs", "adaptive"])
def test_a_result_that_goes_on_joins_quietly(clocks, stored, method, end, start):
    first = between(clocks, 0, end).igs.ensemble(method)
    joined = ca.open_clocks(stored(first, between(clocks, start).igs.ensemble(previous=first)))
    assert joined.igs.allan_deviation("2D")["n"].max() >= 2 * DAY


def test_runs_that_each_started_cold_are_separate_segments(clocks, stored, tmp_path):
    first, second = between(clocks, 0, 3).igs.ensemble(), between(clocks, 3, 5).igs.ensemble()
    paths = stored(first, second, between(clocks, 5).igs.ensemble(previous=second))
    with pytest.warns(ca.ClockarrayWarning, match=r"1\.nc does not go on from .*0\.nc: its scale was started") as said:
        joined = ca.open_clocks(paths)
    assert "more seam" not in str(said[0].message)
    for result in (joined, ca.open_clocks(ca.to_netcdf(joined, tmp_path / "joined.nc"))):
        assert result["segment"].values.tolist() == [52322] * 3 * DAY + [52325] * 5 * DAY
        assert ca.allan_deviation(result["scale"], 1800)["n"] == (3 * DAY - 2) + (5 * DAY - 2)


def test_parts_of_two_runs_of_one_age_are_told_apart_by_their_step(clocks, stored):
    ahead = clocks.assign(phase=clocks["phase"] + 140e-9).igs.ensemble()
    with pytest.warns(ca.ClockarrayWarning, match=r"its clocks all step by about (139|140)\.\d ns"):
        joined = ca.open_clocks(stored(between(clocks.igs.ensemble(), 0, 4.5), between(ahead, 4.5)), clocks="HM01")
    assert np.unique(joined["segment"]).tolist() == [52322, 52326.5]


def test_a_restart_of_the_ensembles_own_joins_quietly(clocks, tmp_path):
    first = between(clocks, 0, 3).igs.ensemble()
    later = between(clocks, 3).assign_coords(epoch=lambda ds: ds["epoch"] + np.timedelta64(100, "D"))
    with pytest.warns(ca.ClockarrayWarning, match="restarted"):
        ca.to_netcdf(later.igs.ensemble(previous=first), tmp_path / "later.nc")
    ca.to_netcdf(first, tmp_path / "first.nc")
    assert np.unique(ca.open_clocks(tmp_path)["segment"].dropna("epoch")).tolist() == [52322, 52425]


def test_other_settings_are_named(clocks, stored):
    other = clocks.igs.ensemble(steer_to=None)
    with pytest.warns(ca.ClockarrayWarning, match=r"its settings differ \(target\)"):
        ca.open_clocks(stored(between(clocks.igs.ensemble(), 0, 4), between(other, 4)))
