import datetime
import json
import threading
import weakref

import allantools
import dask
import dask.array as da
import distributed
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import clockarray as ca
from tests.stability.inputs import clocks, epochs, series, white_fm

COMPILED = ["adev", "oadev", "mdev", "tdev", "hdev", "ohdev"]

# NIST SP 1065: set A at m = 1 and 2, then set B at m = 1, 10 and 100.
NIST = {
    "adev": [91.22945, 115.8082, 2.922319e-1, 9.965736e-2, 3.897804e-2],
    "oadev": [91.22945, 85.95287, 2.922319e-1, 9.159953e-2, 3.241343e-2],
    "mdev": [91.22945, 74.78849, 2.922319e-1, 6.172376e-2, 2.170921e-2],
    "tdev": [52.67135, 86.35831, 1.687202e-1, 3.563623e-1, 1.253382],
    "hdev": [70.80608, 116.7980, 2.943883e-1, 1.052754e-1, 3.910860e-2],
    "ohdev": [70.80607, 85.61487, 2.943883e-1, 9.581083e-2, 3.237638e-2],
    "totdev": [91.22945, 93.90379, 2.922319e-1, 9.134743e-2, 3.406530e-2],
}
SET_A = [892, 809, 823, 798, 671, 644, 883, 903, 677]
SET_B = [1234567890 * pow(16807, i, 2147483647) % 2147483647 / 2147483647 for i in range(1000)]


@pytest.fixture(scope="module")
def expected(data):
    return json.loads((data / "cases" / "expected.json").read_text())


@pytest.mark.parametrize("interval", [1.0, 300.0])
@pytest.mark.parametrize("data_type", ["frequency", "phase"])
@pytest.mark.parametrize("kind", NIST)
def test_the_nist_table_is_reproduced(kind, data_type, interval):
    found = []
    for values, factors in ((SET_A, [1, 2]), (SET_B, [1, 10, 100])):
        values = values if data_type == "frequency" else np.cumsum([0, *values]) * interval
        taus = np.multiply(factors, interval)
        found += list(ca.allan_deviation(series(values, interval), taus, kind, data_type=data_type)["deviation"].values)
    assert_allclose(found, np.multiply(NIST[kind], interval if kind == "tdev" else 1), rtol=1e-6)


@pytest.mark.parametrize("kind", [*COMPILED, "totdev", "mtie"])
def test_without_gaps_it_agrees_with_allantools(kind):
    phase = 1e-4 + white_fm(np.random.default_rng(1), 501, 1e-12)
    result = ca.allan_deviation(series(phase), "decade", kind)
    _, deviation, _, n = getattr(allantools, kind)(phase - phase[0], rate=1 / 300, taus=result["tau"].values)
    assert_allclose(result["deviation"], deviation, rtol=1e-9)
    assert_array_equal(result["n"], n)


def test_theo1_stands_at_three_quarters_of_its_span():
    # The ten values of NIST SP 1065, section 5.2.15, in ns a day apart: 1.149 ns/day over 8 days.
    phase = np.array([1.00, 2.50, 0.65, -3.71, -3.30, 1.08, 0.50, 2.20, 4.68, 3.29]) * 1e-9
    result = ca.allan_deviation(series(phase, 86400.0), "6d", "theo1")
    assert_allclose(result["deviation"], allantools.theo1(phase, 1 / 86400, taus=[8 * 86400.0])[1])
    assert_allclose(result["deviation"], 1.149e-9 / 86400, rtol=1e-3)


@pytest.mark.filterwarnings("ignore:.*ends early")
def test_a_gap_in_phase_is_not_closed(data, expected):
    result = ca.open_clocks(data / "cases" / "06_phase_gap.clk", interval=None).igs.allan_deviation([30, 60])
    right = expected["06_phase_gap.clk"]["right"]
    assert_allclose(result["deviation"].sel(clock="G01"), [row["oadev"] for row in right], rtol=1e-12)
    assert_array_equal(result["n"].sel(clock="G01"), [row["n"] for row in right])


def test_a_gap_in_frequency_costs_only_the_terms_that_it_touches(data):
    result = ca.allan_deviation(
        series(np.loadtxt(data / "cases" / "07_frequency_gap.txt"), 30, "frequency"), 30, "adev"
    )
    assert_allclose(result["deviation"], 2e-12, rtol=1e-12)
    assert result["n"] == 3


def test_noise_on_a_large_mean_frequency_survives(data, expected):
    frequency = series(np.tile(np.loadtxt(data / "cases" / "08_large_offset.txt"), 50000), 1, "frequency")
    assert_allclose(
        ca.allan_deviation(frequency, 1, "adev")["deviation"], expected["08_large_offset.txt"]["adev"], 1e-9
    )


def test_all_taus_skips_none_at_100_hz(data):
    result = ca.allan_deviation(series(np.loadtxt(data / "cases" / "09_all_taus.txt") * 1e-9, 0.01), "all")
    factors = np.arange(1, 64)
    assert_array_equal(result["tau"], factors / 100)
    assert_allclose(result["deviation"], np.sqrt(2) * factors * 1e-7, rtol=1e-9)
    assert ca.allan_deviation(series(np.arange(129.0) ** 2, 0.01), [0.29, 0.58])["n"].values.tolist() == [71, 13]


def plain_deviation(values, m, kind, is_frequency):
    """Straight from the definitions, with an interval of 1 s."""
    values = values[np.argmax(np.isfinite(values)) :]
    if is_frequency:
        means = [values[i : i + m].mean() for i in range(len(values) - m + 1)]
    else:
        means = [(values[i + m] - values[i]) / m for i in range(len(values) - m)]
    terms = [(means[i + m] - means[i]) / np.sqrt(2) for i in range(len(means) - m)]
    if "h" in kind:
        terms = [(terms[i + m] - terms[i]) / np.sqrt(3) for i in range(len(terms) - m)]
    if kind in ("mdev", "tdev"):
        terms = [
            np.mean(terms[i : i + m]) * (m / np.sqrt(3) if kind == "tdev" else 1) for i in range(len(terms) - m + 1)
        ]
    terms = [term for term in terms[:: m if kind in ("adev", "hdev") else 1] if np.isfinite(term)]
    return (np.sqrt(np.mean(np.square(terms))) if terms else np.nan), len(terms)


@pytest.mark.parametrize("is_frequency", [False, True])
@pytest.mark.parametrize("kind", COMPILED)
@given(size=st.integers(2, 70), gaps=st.sets(st.integers(0, 69), max_size=8))
def test_any_gaps_give_the_complete_terms_of_the_definition(kind, is_frequency, size, gaps):
    values = np.random.default_rng(size).normal(size=size)
    values[[gap for gap in gaps if gap < size]] = np.nan
    taus = [1, 2, 3, 7, 30]
    result = ca.allan_deviation(series(values, 1, "frequency" if is_frequency else None), taus, kind)
    deviation, n = zip(*(plain_deviation(values, m, kind, is_frequency) for m in taus), strict=True)
    assert_array_equal(result["n"], n)
    assert_allclose(result["deviation"], deviation, rtol=1e-9)
    assert_array_equal(
        (result["lower"] < result["deviation"]) & (result["deviation"] < result["upper"]), result["n"] > 0
    )


def test_allantools_kinds_never_reach_across_a_gap():
    phase = white_fm(np.random.default_rng(2), 61)
    phase[30], phase[31:] = np.nan, phase[31:] + 1e-3
    halves = [phase[:30], phase[31:]]
    mtie, totdev = (ca.allan_deviation(series(phase), [600, 12000], kind)["deviation"] for kind in ("mtie", "totdev"))
    assert_allclose(mtie, [max(np.ptp(half[i : i + 3]) for half in halves for i in range(28)), np.nan], rtol=1e-6)
    each = [allantools.totdev(half, 1 / 300, taus=[600.0])[1][0] for half in halves]
    assert_allclose(totdev, [np.sqrt(np.mean(np.square(each))), np.nan], rtol=1e-6)


def test_mtie_of_frequency_data_sees_the_mean_frequency():
    frequency = series(np.full(20, 1e-12), name="frequency")
    assert_allclose(ca.allan_deviation(frequency, 900, "mtie")["deviation"], 900e-12)


@pytest.mark.parametrize("kind", COMPILED)
def test_the_frequency_of_a_dataset_gives_what_its_phase_does(kind):
    ds = clocks(white_fm(np.random.default_rng(3), (2, 200)))
    of_phase, of_frequency = (ca.allan_deviation(data, [300, 2100], kind) for data in (ds, ca.frequency(ds)))
    xr.testing.assert_allclose(of_phase, of_frequency, rtol=1e-9, atol=0)


@pytest.mark.parametrize("as_frequency", [False, True])
def test_a_quadratic_can_be_taken_off_first(as_frequency):
    noise = white_fm(np.random.default_rng(4), 1000)
    noise[100:400] = np.nan
    time = np.arange(1000) * 300.0
    drifting = clocks(noise + 1e-4 + 1e-11 * time + 1e-17 * time**2)
    drifting = ca.frequency(drifting) if as_frequency else drifting
    assert_allclose(ca.allan_deviation(drifting, 30000)["deviation"], np.sqrt(2) * 1e-17 * 30000, rtol=0.01)
    assert ca.allan_deviation(drifting, 30000, detrend="quadratic")["deviation"] < 2e-15  # the noise is 1e-15


def test_detrending_is_a_least_squares_fit():
    phase, index = white_fm(np.random.default_rng(5), 300), np.arange(300)
    for detrend, degree in (("linear", 1), ("quadratic", 2)):
        residual = phase - np.polynomial.Polynomial.fit(index, phase, degree)(index)
        found = ca.allan_deviation(series(phase + 1e-10 * index), 298 * 300, "mtie", detrend=detrend)["deviation"]
        assert_allclose(found, max(np.ptp(residual[1:]), np.ptp(residual[:-1])), rtol=1e-9)


@pytest.mark.parametrize(
    "taus",
    [
        [3600, 300, 300.0],
        ["5min", "1h"],
        ["300", "3600 s"],
        (datetime.timedelta(minutes=5), np.timedelta64(1, "h")),
        pd.to_timedelta(["5min", "1h"]),
        np.array([5, 60], "m8[m]"),
        xr.DataArray([300, 3600]),
    ],
)
def test_taus_may_be_seconds_timedeltas_or_text(taus):
    assert ca.allan_deviation(series(np.zeros(50)), taus)["tau"].values.tolist() == [300.0, 3600.0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"taus": [1000]}, "1000 s is no multiple of 300 s. Take 900 s or 1200 s"),
        ({"taus": 1}, "Take 300 s"),
        ({"taus": [0]}, "no positive length"),
        ({"taus": [np.nan]}, "no positive length"),
        ({"taus": ["1,5h"]}, "no positive length"),
        ({"taus": 1e300}, "longer than any record"),
        ({"taus": []}, "empty"),
        ({"taus": "octaves"}, "octave, decade, all"),
        ({"kind": "avar"}, "adev, oadev"),
        ({"detrend": "cubic"}, "quadratic"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"alpha": -3}, "from -2 to 2"),
        ({"data_type": "freq"}, "'phase' or 'frequency'"),
        ({"data_type": "frequency"}, "needs `frequency`"),
        ({"remove_breaks": True}, "form the ensemble first"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        ca.allan_deviation(clocks(np.zeros(50)), **options)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (series(np.zeros(9)).assign_attrs(units="ns"), "says 'ns'"),
        (series(np.zeros(9)).isel(epoch=[0, 1, 3, 4]), "regular"),
        (series(np.zeros(9)).rename(epoch="time"), "dimensions"),
        (series(np.zeros(9)).drop_vars("epoch"), "datetime64"),
        (np.zeros(9), "not a ndarray"),
    ],
)
def test_data_that_could_be_misread_are_refused(data, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        ca.allan_deviation(data)


def test_the_result_keeps_the_labels_of_the_clocks():
    ds = clocks(np.zeros((2, 9))).assign_coords(kind=("clock", ["station", "satellite"])).assign_attrs(reference="IGST")
    result = ds.transpose().igs.allan_deviation(kind="tdev")
    assert result["deviation"].dims == ("clock", "tau")
    assert result["kind"].values.tolist() == ["station", "satellite"]
    assert (result.attrs["reference"], result.attrs["statistic"], result["upper"].units) == ("IGST", "tdev", "s")
    assert ds.sel(clock="C001").igs.allan_deviation()["deviation"].dims == ("tau",)


@pytest.mark.parametrize("chunks", [{"clock": 2}, {"epoch": 77}, {"clock": 1, "epoch": 100}])
@pytest.mark.parametrize("chunk_size", ["128MiB", "5kB"])
def test_chunked_input_is_lazy_and_gives_the_same_numbers(chunks, chunk_size, no_compute):
    ds = clocks(white_fm(np.random.default_rng(6), (5, 300)))
    ds["phase"][1, 70:90] = np.nan
    with no_compute(), dask.config.set({"array.chunk-size": chunk_size}):
        lazy = ds.chunk(chunks).igs.allan_deviation(kind="mdev", detrend="quadratic")
    xr.testing.assert_identical(lazy.compute(), ds.igs.allan_deviation(kind="mdev", detrend="quadratic"))


def test_chunks_of_time_are_never_all_in_memory():
    alive, most, lock = set(), [0], threading.Lock()

    def chunk(block_id=None):
        values = np.zeros((40, 100))
        with lock:
            alive.add(id(values))
            most[0] = max(most[0], len(alive))
        weakref.finalize(values, alive.discard, id(values))
        return values

    phase = da.map_blocks(chunk, chunks=((40,), (100,) * 30), meta=np.empty((0, 0)))
    ds = xr.Dataset({"phase": (("clock", "epoch"), phase)}, {"clock": range(40), "epoch": epochs(3000)})
    with dask.config.set({"array.chunk-size": "250kB"}):
        assert (ds.igs.allan_deviation(300)["n"].compute(num_workers=2) == 2998).all()
    assert 0 < most[0] < 15


@pytest.mark.parametrize("persist", [False, True])
def test_groups_of_clocks_compute_on_a_cluster(persist):
    ds = clocks(white_fm(np.random.default_rng(7), (5, 300)))
    with distributed.Client(processes=False, dashboard_address=None), dask.config.set({"array.chunk-size": "5kB"}):
        chunked = ds.chunk(epoch=100).persist() if persist else ds.chunk(epoch=100)
        xr.testing.assert_identical(chunked.igs.allan_deviation().compute(), ds.igs.allan_deviation())
