"""However an earlier result was cut, going on from it gives the same numbers or says why not."""

import numpy as np
import pytest

import clockarray as ca
from clockarray.timescale.core.state import State
from tests.timescale.networks import DAY, assert_same, epochs, small_network

CUTS = {
    "last epoch": lambda result: result.isel(epoch=[-1]),
    "some clocks": lambda result: result.isel(clock=slice(4)),
    "every other epoch": lambda result: result.isel(epoch=slice(None, None, 2)),
    "masked": lambda result: result.where(result.standard != "H-maser"),
    "one point": lambda result: result.isel(epoch=-1, clock=0),
}


@pytest.fixture(scope="module")
def network():
    return small_network(4)


@pytest.mark.parametrize("end", [2 * DAY, 2 * DAY + 100])
def test_a_cut_result_goes_on_as_one_run(network, method, end):
    begun, whole = epochs(network, 0, end).igs.ensemble(method), network.igs.ensemble(method)
    for cut in CUTS.values():
        assert_same(epochs(network, end).igs.ensemble(previous=cut(begun)), epochs(whole, end))


def test_a_day_may_come_in_pieces_and_stay_unfinished(network):
    result = None
    for start, stop in [(0, DAY + 50), (DAY + 50, DAY + 51), (DAY + 60, DAY + 200), (2 * DAY + 30, 4 * DAY)]:
        result = epochs(network, start, stop).igs.ensemble(previous=result)
    given = network.copy(deep=True)
    given["phase"][:, DAY + 51 : DAY + 60] = given["phase"][:, DAY + 200 : 2 * DAY + 30] = np.nan
    given["sigma"] = given.sigma.where(given.phase.notnull())
    assert_same(result, epochs(given.igs.ensemble(), 2 * DAY + 30))


def test_a_state_without_the_unfinished_day_needs_that_day_whole(network):
    """Such are the states of archives, and of format version 1."""
    end = 2 * DAY + 100
    begun = epochs(network, 0, end).igs.ensemble()
    state = State.from_text(begun.ensemble_state.item())._replace(unfinished=None).to_text()
    begun = begun.assign_coords(ensemble_state=("state_record", [state]))
    later = epochs(network, end)
    np.testing.assert_allclose(later.igs.ensemble(previous=begun).scale, network.igs.ensemble().scale[end:], 0, 1e-15)
    for cut in CUTS.values():
        with pytest.raises(ca.ClockarrayError, match="ends within 2002-02-19"):
            later.igs.ensemble(previous=cut(begun))


def test_an_empty_result_and_another_interval_are_refused_with_the_cause(network):
    begun = epochs(network, 0, DAY).igs.ensemble()
    with pytest.raises(ca.ClockarrayError, match="has no epochs"):
        epochs(network, DAY).igs.ensemble(previous=epochs(begun, 0, 0))
    with pytest.raises(ca.ClockarrayError, match="Open them with interval=300"):
        network.isel(epoch=slice(DAY, None, 3)).igs.ensemble(previous=begun)
