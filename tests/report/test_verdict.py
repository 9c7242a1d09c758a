"""What the summary, the plots and the report say of health, restarts, the start and the reference followed."""

import warnings

import numpy as np
import pytest
import xarray as xr

import clockarray as ca
from clockarray.report import evidence
from clockarray.report.summary import summarise

DAY = 48


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ca.ClockarrayWarning)
        return function(*arguments, **options)


@pytest.fixture(scope="module")
def restarted():
    """Five days, an outage of 60, and four more."""
    clocks = ca.simulate(69, network={"maser": 8}, interval=1800.0, absent_days=range(5, 65), faults=False)
    return quietly(ca.ensemble, clocks)


@pytest.fixture(scope="module")
def joined(simulated):
    """Two runs end to end, with no gap between them."""
    parts = (simulated.isel(epoch=part) for part in (slice(6 * 288), slice(6 * 288, None)))
    runs = [
        ca.ensemble(part, settings=ca.Settings(start_offset_ns=ns)) for part, ns in zip(parts, (0, 80), strict=True)
    ]
    return xr.concat([run.drop_vars("ensemble_state") for run in runs], "epoch", data_vars="minimal")


@pytest.mark.parametrize("plot", ["offset", "phase", "realignment"])
def test_no_line_crosses_a_restart(joined, plot):
    ax = getattr(ca.plots, plot)(joined.chunk(epoch=1000), mjd=True)
    for line in ax.lines:
        x, y = line.get_data()
        crossing = np.flatnonzero((x[:-1] < 52328) & (x[1:] >= 52328))
        assert np.isnan(y[crossing] + y[crossing + 1]).all()
        assert np.isfinite(y).sum() > 1000
    assert ax.collections[0].get_segments()[0][0, 0] == 52328


def test_a_phase_plot_takes_a_trend_off_each_segment(joined):
    (line,) = ca.plots.phase(joined, "HM05").lines
    assert np.nanmax(abs(line.get_ydata())) < 2  # ns, where the scale steps by about 80


def test_the_halves_measure_the_segments_and_not_the_restart(restarted):
    taus = ["1h", "62D"]
    whole = ca.scale_stability(restarted, taus)
    assert whole["n"].values.tolist() == [(5 * DAY - 4) + (4 * DAY - 4), 0]
    cut = ca.scale_stability(restarted.assign(segment=restarted["segment"] + (restarted["epoch"].dt.day > 18)), "1h")
    assert cut["n"] < whole["n"][0]


@pytest.mark.parametrize("name", ["phase", "scale"])
def test_a_variable_of_a_stored_result_knows_that_it_may_hold_a_restart(restarted, tmp_path, name):
    stored = ca.open_clocks(ca.to_netcdf(restarted, tmp_path / "restarted.nc"))
    with pytest.warns(ca.ClockarrayWarning, match="may have restarted"):
        alone = ca.allan_deviation(stored[name], "1h", detrend="quadratic").compute()
    xr.testing.assert_allclose(
        alone, ca.allan_deviation(restarted.set_coords("segment")[name], "1h", detrend="quadratic"), atol=0
    )


def test_a_healthy_run_says_nothing_of_its_health(scale):
    assert "CAUTION" not in summarise(scale).facts()


def test_runs_that_were_joined_are_not_passed_off_as_one_scale(joined):
    assert "a new segment begins on 2002-02-23" in summarise(joined).facts()["CAUTION"]


def test_the_summary_and_the_top_of_the_report_tell_of_a_restart(restarted, tmp_path):
    assert "restarted on 2002-04-23" in summarise(restarted.chunk(epoch=500)).facts()["CAUTION"]
    assert len(summarise(restarted).concerns) == 1
    page = restarted.igs.write_report(tmp_path / "report.html").read_text("utf-8")
    assert page.index("restarted on 2002-04-23") < page.index("How stable is the scale?")
    assert "69 days at 30 min, 60 without data" in page
    assert "<td>2002-04-23 00:00</td><td>2002-04-26 23:30</td>" in page


def test_a_report_passes_over_a_gap_that_is_longer_than_its_data(restarted):
    found = evidence.Evidence(restarted, None)
    assert [span.sizes["epoch"] for span in found.spans] == [5 * DAY, 4 * DAY]
    assert found.recent_in_words == "From 2002-04-23 00:00 on."
    assert found.jumps.sizes["boundary"] == 4 + 3
    assert found.summary.clocks["values"].tolist() == [9 * DAY] * 8


def test_the_summary_points_to_a_fitted_start_only_where_that_would_help(simulated):
    days = (simulated["epoch"] - simulated["epoch"][0]) / np.timedelta64(1, "D")
    true = simulated["phase"] - simulated["true_time"]
    assert "Start" not in summarise(ca.ensemble(simulated.assign(phase=true))).facts()

    off_course = simulated.assign(phase=true + 4e-9 * (days - 1).clip(max=0))  # the reference's rate on day one
    result = ca.ensemble(off_course)
    assert "--start fit" in summarise(result).facts()["Start"]
    assert "Start" not in summarise(result.isel(epoch=slice(288, None))).facts()
    fitted = ca.ensemble(off_course, start="fit")
    assert f"began at {fitted['target_offset'].values[0] * 1e9:+.1f} ns" in summarise(fitted).facts()["Start"]


def test_a_thinned_result_is_described_at_its_own_interval(scale):
    found = evidence.Evidence(scale.isel(epoch=slice(None, None, 6)), None)
    assert found.summary.span().endswith("12 days at 30 min")
    assert found.deviations["tau"][0] == 1800


def test_a_scale_on_a_station_is_not_said_to_follow_gps_time(simulated, tmp_path):
    on_a_station = simulated[["phase"]].isel(epoch=slice(100)).assign_attrs(reference="reference clock BRUX")
    result = ca.ensemble(on_a_station)
    facts = summarise(result).facts()
    assert [label for label in facts if label.startswith("Scale")] == ["Scale - reference clock BRUX"]
    assert [line.get_label() for line in ca.plots.offset(result).lines] == ["the scale − reference clock BRUX"]
    page = result.igs.write_report(tmp_path / "report.html").read_text("utf-8")
    for words in ("far is it from", "Steered to", "scale against", "scale minus"):
        assert f"{words} reference clock BRUX" in page
        assert f"{words} GPS time" not in page
