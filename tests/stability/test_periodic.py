import gzip

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import clockarray  # noqa: F401 (it registers the accessor)

TIME = np.arange(7 * 96) * 900.0
AMPLITUDES, ANGLES = np.array([2, 1, 0.5, 0.25]) * 1e-9, np.array([0.3, -2, 1, 2.5])


def clocks(rows, names, interval="15min"):
    epochs = pd.date_range("2024-01-01", periods=np.shape(rows)[1], freq=interval)
    return xr.Dataset({"phase": (("clock", "epoch"), rows)}, {"clock": names, "epoch": epochs})


def waves(period):
    return AMPLITUDES @ np.cos(2 * np.pi * np.outer([1, 2, 3, 4], TIME) / period + ANGLES[:, None])


def test_each_satellite_has_the_period_of_its_real_orbit(data):
    """By the vis-viva equation, from the positions in a file of five constellations."""
    positions = {}
    for line in gzip.decompress((data / "sp3/COD0MGXFIN_20230500000_01D_05M_ORB.SP3.gz").read_bytes()).splitlines():
        if line.startswith(b"P"):
            positions.setdefault(line[1:4].decode(), []).append([float(word) for word in line[4:46].split()])
    x, y, z = np.array([track[:60] for track in positions.values()]).T
    turned = (x + 1j * y) * np.exp(1j * 7.292115e-5 * 300 * np.arange(60))[:, None]
    place = np.array([turned.real, turned.imag, z])
    speed = (8 * (place[:, 3:-1] - place[:, 1:-3]) - place[:, 4:] + place[:, :-4]) / 3600
    axis = 1 / (2 / np.linalg.norm(place[:, 2:-2], axis=0) - (speed**2).sum(axis=0) / 398600.44)
    periods = 2 * np.pi * np.sqrt(np.median(axis, axis=0) ** 3 / 398600.44)
    assert_allclose(
        clocks(np.zeros((len(periods), 3)), list(positions)).igs.periodic_terms().period, periods, rtol=1e-3
    )


def test_terms_come_back_through_gaps_resets_steps_and_a_restart():
    periods = {"G01": 43082, "R01": 40548, "E01": 50685, "C20": 46396, "J02": 86164, "WSRT": 86400}
    rows = np.array([waves(period) for period in periods.values()]) + 1e-4 + 1e-11 * TIME + 1e-18 * TIME**2
    rows += np.random.default_rng(0).normal(0, 1e-11, rows.shape).cumsum(axis=1)
    rows += 1e-3 * (TIME > 1e5) + 1e-10 * np.maximum(TIME - 2e5, 0) + (TIME[500] <= TIME) * (2e-9 + 1e-13 * TIME)
    rows[:, 300:350] = rows[:, ::17] = np.nan
    ds = clocks(rows, list(periods)).assign(segment=("epoch", np.where(TIME[500] > TIME, 1.0, 2.0)))
    terms = ds.igs.periodic_terms()
    assert (terms.error < 4e-11).all()
    assert (abs(terms.amplitude - AMPLITUDES) < 4 * terms.error).all()
    assert (abs(terms.phase_angle - ANGLES) < 4 * terms.error / AMPLITUDES).all()


@pytest.mark.parametrize(("sums", "level"), [(0, 1e-10), (1, 5e-11), (2, 5e-12)])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_the_errors_hold_for_white_phase_white_frequency_and_random_walk_noise(sums, level, missing):
    rng = np.random.default_rng(sums)
    noise = rng.normal(0, level, (80, TIME.size))
    for _ in range(sums):
        noise = noise.cumsum(axis=1)
    noise[rng.random(noise.shape) < missing] = np.nan
    terms = clocks(noise + waves(43082), [f"G{number:02}" for number in range(80)]).igs.periodic_terms()
    scores = (terms.amplitude - AMPLITUDES) / terms.error
    assert 0.6 < (abs(scores) < 1).mean() < 0.78
    assert_allclose(scores.std("clock"), 1, atol=0.3)


def test_what_cannot_be_seen_is_nan():
    rows = np.tile(waves(43082), (3, 1))
    rows[1] = rows[2, 70:] = np.nan
    ds = clocks(rows, ["G01", "G02", "G03"])
    assert ds.igs.periodic_terms().amplitude.count("harmonic").values.tolist() == [4, 0, 0]
    assert ds.isel(epoch=slice(None, None, 8)).igs.periodic_terms().amplitude[0].count() == 2
    assert clocks(rows, ["A", "B", "C"], "5D").igs.periodic_terms().amplitude.count() == 0


def test_a_period_can_be_given_and_lazy_stays_lazy(no_compute):
    ds = clocks([waves(30000), waves(43082)], ["L01", "G01"])
    with no_compute():
        terms = ds.chunk(epoch=96).igs.periodic_terms(period={"L*": "500min"})
    assert_allclose(terms.amplitude, [AMPLITUDES] * 2, rtol=1e-3)
