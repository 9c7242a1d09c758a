import allantools
import numpy as np
import pytest
import xarray as xr

import clockarray as ca
from benchmarks.scores import oadev
from clockarray.simulation import noise

SMALL = {"maser": 2, "caesium": 1, "quartz": 1, "caesium satellite": 1}


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (noise.white_fm, lambda tau: np.sqrt(300 / tau)),
        (noise.flicker_fm, np.ones_like),
        (noise.random_walk_fm, lambda tau: np.sqrt(tau / 86400)),
    ],
)
def test_each_noise_has_its_level_and_power_law(make, expected):
    phase = make(np.random.default_rng(0), 300_000, 300.0, 1e-14)
    taus, deviations, *_ = allantools.oadev(phase, 1 / 300, taus=[3000, 30000, 90000])
    np.testing.assert_allclose(deviations, 1e-14 * expected(taus), rtol=0.08)


def test_a_phase_is_its_truth_and_a_quadratic():
    ds = ca.simulate(30, network=SMALL)
    faults = (
        ds.true_reset.cumsum("epoch") + ds.true_spike + 300 * ds.true_frequency_step.cumsum("epoch").cumsum("epoch")
    )
    assert all(ds[name].any() for name in ("true_reset", "true_spike", "true_frequency_step"))
    assert 0 < ds.phase.isnull().mean() < 0.1
    rest = ds.phase - ds.true_time - ds.true_noise - faults
    assert abs(rest.diff("epoch", 3)).max() < 1e-17


def test_the_reference_is_a_line_through_gps_time_each_day():
    ds = ca.simulate(60, network={"maser": 1})
    assert abs(np.diff(ds.true_time.values.reshape(60, 288), 2)).max() < 1e-20
    assert 0.5e-9 < (ds.true_time + ds.true_gps_time).std() < 2e-9
    assert oadev(ds.true_time, (86400,))[0] == pytest.approx(2e-14, rel=0.3, abs=0)  # the paper's section 3.1


def test_a_seed_gives_the_same_clocks_and_faults_leave_the_noise_alone():
    ds = ca.simulate(3, network=SMALL, seed=4)
    xr.testing.assert_identical(ds, ca.simulate(3, network=SMALL, seed=4))
    xr.testing.assert_equal(ds.true_noise, ca.simulate(3, network=SMALL, seed=4, faults=False).true_noise)
    assert not ds.true_noise.equals(ca.simulate(3, network=SMALL, seed=5).true_noise)


def test_absent_days_have_no_data():
    present = ca.simulate(3, network=SMALL, faults=False, absent_days=[1]).phase.notnull()
    assert present.values.reshape(5, 3, 288).mean(axis=(0, 2)).tolist() == [1, 0, 1]


def test_the_2002_network_is_the_papers_size():
    ds = ca.simulate(1)
    assert (ds.sizes["clock"], int((ds.kind == "satellite").sum())) == (118, 28)


@pytest.mark.parametrize(
    "wrong",
    [
        {"days": 0},
        {"interval": 7},
        {"interval": "1h"},
        {"network": "1990"},
        {"network": {"fountain": 1}},
        {"absent_days": [7]},
    ],
)
def test_what_cannot_be_simulated_is_refused(wrong):
    with pytest.raises(ca.ClockarrayError):
        ca.simulate(**wrong)


@pytest.mark.parametrize(("persistent", "correlation"), [(False, -0.5), (True, -0.05)])
def test_persistent_biases_give_jumps_of_the_same_size_that_do_not_undo_each_other(persistent, correlation):
    bias = ca.simulate(3000, network={"maser": 1}, interval=43200, persistent_biases=persistent).true_bias[0, ::2]
    independent = ca.simulate(3000, network={"maser": 1}, interval=43200).true_bias
    jumps = np.diff(bias)
    assert np.corrcoef(jumps[1:], jumps[:-1])[0, 1] == pytest.approx(correlation, abs=0.05)
    assert jumps.std() / independent.std() == pytest.approx(np.sqrt(2), rel=0.05)
