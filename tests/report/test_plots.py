import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import dates, pyplot
from matplotlib.figure import Figure

import clockarray as ca

EPOCHS = pd.date_range("2002-02-17", periods=576, freq="5min")  # from MJD 52322


def clocks_of(phases, **coords):
    return xr.Dataset(
        {"phase": (("clock", "epoch"), np.array(list(phases.values()), float))},
        {"clock": list(phases), "epoch": EPOCHS, **{name: ("clock", values) for name, values in coords.items()}},
    )


def jumps_of(ps):
    values = np.array(list(ps.values()), float) * 1e-12
    boundary = pd.date_range("2002-02-18", periods=values.shape[1])
    return xr.Dataset({"jump": (("clock", "boundary"), values)}, {"clock": list(ps), "boundary": boundary})


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def line(ax, start):
    (found,) = [each for each in ax.lines if each.get_label().startswith(start)]
    return np.asarray(found.get_xdata(), float), np.asarray(found.get_ydata(), float)


def test_phase_is_drawn_in_ns_without_its_quadratic_on_dates_or_mjd():
    t = np.arange(576.0)
    wave = 2e-9 * np.cos(2 * np.pi * t / 24)
    ds = clocks_of({"A": 1e-3 + 1e-9 * t + 1e-12 * t**2 + wave})
    x, y = line(ds.igs.plot.phase(mjd=True), "A")
    np.testing.assert_allclose(y, 1e9 * (wave - np.polyval(np.polyfit(t, wave, 2), t)), atol=1e-6)
    np.testing.assert_allclose(x[[0, 288]], [52322, 52323])
    assert dates.num2date(line(ds.igs.plot.phase(), "A")[0][288]).isoformat() == "2002-02-18T00:00:00+00:00"


def test_the_heaviest_clocks_come_with_their_weights_and_without_their_breaks(scale):
    weights = scale.weight.mean("epoch").to_series().nlargest(8)
    ax = scale.igs.plot.phase()
    assert legend(ax) == [f"{name}{'*' * (name == 'HM01')}  {100 * w:.1f} %" for name, w in weights.items()]
    assert "/ ns" in ax.get_ylabel()
    for name in ("HM01", "HM02"):  # a reset of 1 ms, and a spike of 1000 ns
        assert np.nanstd(line(ax, name)[1]) < 2
    assert "/ µs" in scale.igs.plot.phase("HM01", remove_breaks=False).get_ylabel()


def test_without_weights_the_steadiest_clocks_are_shown():
    noise = np.random.default_rng(0).normal(0, 1e-11, 576)
    t = np.arange(576)
    reset_in_a_gap = np.where(abs(t - 300) < 5, np.nan, noise + 1e-3 * (t > 300))
    ds = clocks_of({"A": 1e3 * noise, "B": reset_in_a_gap, "C": np.where(t < 3, noise, np.nan), "D": noise})
    assert legend(ds.igs.plot.phase(2)) == ["D", "A"]


def test_realignment_shows_the_input_and_the_result(simulated, scale):
    ax = scale.isel(epoch=slice(576)).igs.plot.realignment("HM05", detrend=None)
    for label, ds in {"against the input": simulated, "against the scale": scale}.items():
        phase = ds.phase.sel(clock="HM05").values[:576]
        expected = (phase - phase.mean()) * {"ns": 1e9, "µs": 1e6}[ax.get_ylabel().split()[2]]
        np.testing.assert_allclose(line(ax, label)[1], expected, atol=1e-6)


def test_stations_lie_where_they_are(finals):
    ax = finals.sel(clock=["BRUX", "G01"]).igs.add_metadata({"BRUX": "H-maser"}).igs.plot.stations()
    np.testing.assert_allclose(np.ravel(line(ax, "H-maser (1)")), [4.3586, 50.7981], atol=1e-3)  # its site log
    (land,) = (patch.get_path() for patch in ax.patches)
    assert list(land.contains_points([(4.4, 50.8), (133.9, -23.7), (-30, 30)])) == [True, True, False]


def test_without_standards_the_map_classes_by_measured_stability_and_says_so(simulated):
    ax = simulated.assign(phase=simulated.true_noise).drop_vars("standard").igs.plot.stations()
    assert "No standards are known" in ax.get_legend().get_title().get_text()
    masers = simulated.longitude.sel(clock=simulated.standard == "H-maser")
    np.testing.assert_allclose(line(ax, "below")[0], masers)


def test_stability_draws_deviations_and_limits(scale):
    result = scale.sel(clock="HM05").igs.allan_deviation([300, 3600])
    ax = result.igs.plot.stability()
    np.testing.assert_array_equal(line(ax, "HM05"), [[300, 3600], result.deviation.values.ravel()])
    bars = np.array(ax.collections[0].get_segments())[..., 1]
    np.testing.assert_array_equal(bars.T, [result.lower.values.ravel(), result.upper.values.ravel()])
    tdev = scale.sel(clock="HM05").igs.allan_deviation([300], "tdev")
    np.testing.assert_allclose(line(tdev.igs.plot.stability(), "HM05")[1], tdev.deviation[0] * 1e9)


def test_results_in_the_same_axes_differ_in_colour_and_marker(scale):
    ax = scale.igs.allan_deviation().igs.mean_by_group("kind").igs.plot.stability()
    scale.igs.scale_stability().igs.plot.stability(ax=ax, label="scale")
    scale.igs.daily_deviation().igs.plot.stability("HM05", ax=ax, label="daily")
    scale.igs.cornered_hat(clocks="HM0[5-7]").igs.plot.stability("HM05", ax=ax, label="hat")
    assert legend(ax) == ["satellite", "station", "scale", "HM05 daily", "HM05 hat"]
    assert len({each.get_color() for each in ax.lines}) == len({each.get_marker() for each in ax.lines}) == 5


def test_of_400_clocks_the_most_stable_are_named_and_all_are_drawn():
    noise = np.random.default_rng(0).normal(0, 1e-11, 576)
    ds = clocks_of({f"C{number:03}": noise * (400 - number) for number in range(400)})
    ax = ds.igs.allan_deviation().igs.plot.stability()
    assert legend(ax) == ["C399", "C398", "C397", "C396", "C395", "C394", "394 others"]
    assert len(ax.lines) == 400
    assert ds.igs.plot.phase("*").images[0].get_array().shape == (400, 576)


def test_offsets_have_the_signs_that_their_labels_give():
    ds = clocks_of({"A": np.zeros(576), "B": np.zeros(576)}).assign(gps_time=("epoch", np.full(576, 3e-9)))
    np.testing.assert_allclose(line(ds.igs.plot.offset(), "the reference − GPS time")[1], -3)
    c0 = xr.DataArray([10e-9, 10e-9], {"epoch": EPOCHS[::288]})
    np.testing.assert_allclose(line(ds.igs.utc_offset(c0).igs.plot.offset(), "UTC − the reference")[1], 13)
    later = ds.assign(phase=ds.phase - 5e-9)  # its reference is 5 ns ahead
    np.testing.assert_allclose(line(ds.igs.compare(later).igs.plot.offset(), "reference of the second −")[1], 5)


def test_jumps_are_drawn_in_ps_as_points_or_as_a_map():
    jumps = jumps_of({"A": [300, np.nan, -400], "B": [np.nan] * 3, **{name: [50] * 3 for name in "CDEF"}})
    np.testing.assert_allclose(
        line(jumps.igs.plot.jumps("A", mjd=True), "A, rms 354 ps"), [[52323, 52324, 52325], [300, np.nan, -400]]
    )
    ax = jumps.igs.plot.jumps(mjd=True)
    assert [label.get_text() for label in ax.get_yticklabels()] == list("ACDEF")
    np.testing.assert_allclose(ax.images[0].get_array()[0].filled(np.nan), [300, np.nan, 400])
    assert ax.get_xlim() == (52322.5, 52325.5)
    ax = jumps.igs.plot.jumps_by_count()
    np.testing.assert_allclose([np.transpose(line(ax, name))[0] for name in ("mean", "rms")], [[2, -50], [2, 353.5534]])


def test_the_histogram_holds_every_jump():
    jumps = jumps_of({"A": np.arange(-20, 21) * 10, "B": np.full(41, 5000)})
    assert sum(bar.get_height() for bar in jumps.igs.plot.jump_histogram().patches) == 82
    ax = jumps.igs.jump_distribution(bins=3, limit=315e-12).igs.plot.jump_histogram("A")
    assert [bar.get_height() for bar in ax.patches] == [10, 21, 10]
    assert "mean 0 ps, σ 120 ps" in legend(ax)[1]


def test_jumps_stand_above_the_series_of_their_own_station():
    jumps = jumps_of({"ALGO": [900, 900], "HOB2": [100, 200]})
    days = pd.date_range("2002-02-17", periods=3)
    series = xr.Dataset({"slips": (("clock", "day"), [[1, 2, 3], [7, 8, 9]])}, {"clock": ["MATE", "hob2"], "day": days})
    above, below = jumps.igs.plot.jumps_beside(series)
    np.testing.assert_allclose(line(above, "HOB2")[1], [100, 200])
    assert list(below.lines[0].get_ydata()) == [7, 8, 9]
    with pytest.raises(ca.ClockarrayError, match="series is for MATE, HOB2, not ALGO"):
        jumps.igs.plot.jumps_beside(series, "ALGO")


def test_the_floor_plots_show_a_planted_law():
    rms, tau = np.array([100.0, 200, 400, 800]), np.array([300.0, 1200, 10800])
    jumps = jumps_of({name: [ps, -ps, ps] for name, ps in zip("ABCD", rms, strict=True)})
    deviation = 4e-13 * tau**-0.5 * (1 + rms[:, None, None] / 400)
    coords = {"clock": list("ABCD"), "day": EPOCHS[:1], "tau": tau}
    floor = ca.stability_floor(xr.Dataset({"deviation": (list(coords), deviation)}, coords), jumps, exclude="D")
    ax = floor.igs.plot.floor_fit("20min")
    assert "10^{-14}" in ax.get_ylabel()
    np.testing.assert_allclose(line(ax, "fit")[1][0], 40 / np.sqrt(1200))
    np.testing.assert_allclose(line(ax, "not in the fit")[0], [800])
    ax = floor.igs.plot.floor()
    np.testing.assert_allclose(line(ax, "floor")[1], 4e-13 / np.sqrt([300, 86400]))
    np.testing.assert_allclose(line(ax, "white noise")[1], [3.8e-13, 1.3e-15], rtol=0.03)  # the paper's
    np.testing.assert_allclose(line(ax, "A")[1], deviation[0, 0])


@pytest.mark.parametrize("chunks", [None, {"epoch": 777, "clock": 5}])
def test_weights_stack_to_the_whole(scale, chunks):
    ax = (scale.chunk(chunks) if chunks else scale).igs.plot.weights(3)
    assert legend(ax)[-1].startswith(scale.weight.mean("epoch").idxmax().item())
    assert legend(ax)[0].startswith("9 others")
    tops = ax.collections[-1].get_paths()[0].vertices[:, 1]
    assert np.isclose(tops, 100).mean() > 0.49  # its upper edge
    assert tops.max() < 100.001


@pytest.mark.parametrize("chunks", [None, {"epoch": 777}])
def test_the_map_of_flags_shows_gaps_and_single_outliers(scale, chunks):
    ax = (scale.chunk(chunks) if chunks else scale).igs.plot.flags(mjd=True)
    rows = [label.get_text() for label in ax.get_yticklabels()]
    is_white = (ax.images[0].get_array() == 1).all(axis=-1)
    assert is_white[rows.index("HM03")].mean() == pytest.approx(2 / 12, abs=0.01)
    assert not np.delete(is_white, rows.index("HM03"), axis=0).any()
    mjd, row = line(ax, "outlier")
    assert any(abs(mjd[row == rows.index("HM01") + 1] - 52325.25) < 0.02)


WRONG = {
    "stability": "allan_deviation",
    "realignment": "ensemble",
    "weights": "ensemble",
    "offset": "utc_offset",
    "floor": "stability_floor",
    "floor_fit": "stability_floor",
    **dict.fromkeys(["jumps", "jumps_by_count", "jump_histogram"], "day_boundary_jumps"),
}


@pytest.mark.parametrize(("plot", "call"), WRONG.items())
def test_a_plot_of_the_wrong_result_names_the_call_for_the_right_one(simulated, plot, call):
    with pytest.raises(ca.ClockarrayError, match=f"plot.{plot} cannot draw clocks as they were read.*{call}"):
        getattr(simulated.igs.plot, plot)()
    assert not pyplot.get_fignums()


def test_mistakes_get_clear_errors(scale):
    with pytest.raises(ca.ClockarrayError, match=r"result of day_boundary_jumps.*open_clocks"):
        scale.igs.day_boundary_jumps().igs.plot.phase()
    with pytest.raises(ca.ClockarrayError, match="NOPE"):
        scale.igs.plot.phase("NOPE")
    with pytest.raises(ca.ClockarrayError, match="No jump of QZ01"):
        scale.igs.day_boundary_jumps().igs.plot.jumps("QZ01")
    with pytest.raises(TypeError, match="choose from flags"):
        scale.igs.plot()


def test_names_stay_text_and_matplotlib_is_left_as_it_was():
    before = dict(matplotlib.rcParams)
    figure = Figure()
    ax = ca.plots.phase(clocks_of({r"$\bad{$": np.arange(576), "_B": np.arange(576)}), "*", ax=figure.add_subplot())
    figure.draw_without_rendering()  # mathematics that is wrong raises here
    assert len(legend(ax)) == 2
    assert ax.figure is figure
    assert not pyplot.get_fignums()
    assert dict(matplotlib.rcParams) == before


def test_deviations_against_two_references_in_one_plot_each_name_their_own(simulated, scale):
    before, after = (each.sel(clock="HM05").igs.allan_deviation(300) for each in (simulated, scale))
    ax = after.igs.plot.stability(ax=before.igs.plot.stability())
    assert ax.get_title("left") == "Against GPS time, unless the legend says otherwise; 68 % confidence limits"
    assert legend(ax) == ["HM05", "HM05 against the scale"]
