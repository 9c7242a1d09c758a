import threading

import numpy as np
import pytest

import clockarray as ca
from tests.jumps.planted import PER_DAY, PS, clocks_with_biases

pytestmark = pytest.mark.filterwarnings("error::clockarray.model.errors.ClockarrayWarning")


def warns_of_steps():
    return pytest.warns(ca.ClockarrayWarning, match="reference itself steps.*Form the ensemble first")


def network(steps):
    biases = np.random.default_rng(0).normal(0, 200 * PS, (20, len(steps) + 1))
    return clocks_with_biases(biases + np.cumsum([0, *steps]), noise=20 * PS)


def test_the_official_timescales_do_not_step(finals, data):
    rapids = ca.open_clocks(sorted(data.glob("igs-week-1997/igr*.Z")))
    for product in (finals, rapids):
        assert not ca.day_boundary_jumps(product)["reference_steps"].any()


def test_the_finals_against_gps_time_step(finals):
    with warns_of_steps():
        ca.day_boundary_jumps(finals.assign(phase=finals["phase"] - finals["gps_time"]))


@pytest.mark.parametrize("centre", ["cod", "emr", "esa"])
def test_a_centres_own_reference_steps(centre, data):
    ds = ca.open_clocks(sorted(data.glob(f"centres-week-1997/{centre}1997[01]*.Z")))
    with warns_of_steps():
        ca.day_boundary_jumps(ds)


def test_steps_are_dated_and_measured_even_if_they_reject_every_jump():
    steps = [0, 1e-9, 0, -20e-9]
    with warns_of_steps():
        jumps = ca.day_boundary_jumps(network(steps))
    assert jumps["reference_steps"].values.tolist() == [0, 1, 0, 1]
    np.testing.assert_allclose(jumps["common_jump"], steps, atol=200 * PS)


def test_steps_are_found_in_a_reference_too_rough_for_any_day_to_pass():
    ds = network([5e-9])
    ds["phase"] += np.random.default_rng(1).normal(0, 100 * PS, 2 * PER_DAY).cumsum()
    with warns_of_steps():
        assert ca.day_boundary_jumps(ds)["jump"].isnull().all()


def test_one_station_as_the_reference_is_found_however_small_its_jumps():
    ds = network([0])
    with warns_of_steps():
        ca.day_boundary_jumps(ds.assign(phase=ds["phase"] - ds["phase"].isel(clock=0, drop=True)))


@pytest.mark.parametrize("clocks", [2, 3, 6, 30])
def test_large_jumps_of_the_stations_themselves_raise_no_alarm(clocks):
    biases = np.random.default_rng(clocks).normal(0, np.linspace(120, 800, clocks)[:, None] * PS, (clocks, 150))
    assert not ca.day_boundary_jumps(clocks_with_biases(biases))["reference_steps"].any()


def test_on_chunked_input_the_warning_comes_with_the_numbers(no_compute):
    with no_compute():
        statistics = ca.day_boundary_jumps(network([0, 2e-9]).chunk(clock=2, epoch=PER_DAY)).igs.jump_statistics()
    with warns_of_steps():
        statistics["rms"].compute()


def test_the_warning_reaches_the_client_of_a_cluster():
    from distributed import Client

    with Client(processes=False, n_workers=1, protocol="tcp://", host="127.0.0.1", dashboard_address=None) as client:
        received = threading.Event()
        client.subscribe_topic("warn", lambda event: received.set())  # in place of the handler that shows it
        with warns_of_steps():
            ca.day_boundary_jumps(network([2e-9]).chunk()).compute()
        assert received.wait(10)


def test_forming_the_ensemble_ends_the_warning():
    ds = ca.simulate(4, seed=1)
    with warns_of_steps():
        ca.day_boundary_jumps(ds)
    assert not ca.day_boundary_jumps(ca.ensemble(ds))["reference_steps"].any()
