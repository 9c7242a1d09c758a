"""The summary, the report and the analyses on data that run on through midnight, at intervals up to 5 days."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import clockarray as ca
from clockarray.model import schema
from clockarray.report import answers, attention, evidence
from clockarray.report.summary import summarise

DAY = 86400


def laboratory(interval, count, clocks=9):
    """White FM of 2e-15 at the interval, against UTC, with stamps from noon on."""
    phase = np.random.default_rng(1).normal(0, 2e-15 * interval, (clocks, count)).cumsum(axis=1)
    epochs = pd.date_range("2020-01-01 12:00", periods=count, freq=pd.Timedelta(seconds=interval))
    coords = {"clock": list("ABCDEFGHI")[:clocks], "epoch": epochs, "kind": ("clock", ["station"] * clocks)}
    attrs = {"reference": "UTC", "time_system": "UTC", **schema.CONTINUOUS}
    return xr.Dataset({"phase": (schema.DIMS, phase)}, coords, attrs)


def test_the_report_on_years_of_5_day_data_speaks_only_of_what_they_have(tmp_path):
    ds = laboratory(5 * DAY, 150)
    ds["phase"][0, 30:] += 1e-6
    ds["phase"][1, 140:] += 2e-6
    ds["phase"][:, 60] = np.nan
    result = ds.igs.ensemble()
    page = re.sub("base64,.*", "", result.igs.write_report(tmp_path / "report.html").read_text("utf-8"))
    assert not re.search(r"(?i)GPS|midnight|jump|station|satellite|5 min|\bnan\b|changed from|Not drawn", page)
    assert "2020-01-01 12:00 to 2022-01-15 12:00 UTC, 150 epochs at 5 d, 1 without data" in page
    assert re.findall("ADEV (.*?)<", page) == ["5 d", "30 d"]
    assert summarise(result).facts()["Clocks"] == "9; 9 carry weight"
    findings = attention.needing_attention(evidence.Evidence(result, None))
    assert findings == {"B": ["a reset of 2 µs on 2021-12-01"]}  # that of A is over a year old


@pytest.mark.parametrize(
    ("interval", "count", "quoted"),
    [(600, 450, [600, 3600, DAY]), (2100, 200, [2100, 4200, 67200]), (DAY, 380, [DAY, 5 * DAY, 30 * DAY])],
)
def test_the_scale_is_measured_over_the_whole_record_at_times_that_suit_it(interval, count, quoted):
    found = evidence.Evidence(laboratory(interval, count).igs.ensemble(), None)
    assert (found.quoted_taus, found.recent_in_words) == (quoted, "")
    assert found.scale_stability["deviation"][0] == pytest.approx(2e-15 / 3, rel=0.25, abs=0)


@pytest.mark.filterwarnings("ignore::clockarray.ClockarrayWarning")
def test_too_few_clocks_for_halves_are_judged_against_their_reference():
    stability = answers.answers(evidence.Evidence(laboratory(DAY, 80, clocks=3).igs.ensemble(), None))[0]
    assert stability.qualifier.endswith("(against UTC)")
    assert re.match(r"1\.[0-4]×10⁻¹⁵ at\s1\sd", stability.details[0])  # 2e-15 over the root of 3


@pytest.mark.parametrize("chunks", [None, {"epoch": 48}])
def test_a_fault_that_only_the_whole_network_can_outvote_does_not_spoil_the_halves(chunks):
    ds = laboratory(DAY, 96, clocks=5)
    ds["phase"][3:, 40:60] = np.nan
    ds["phase"][:3, 45:56:4] += 1e-3 * np.eye(3)
    measured = ca.scale_stability(ds.chunk(chunks) if chunks else ds, DAY)["deviation"]
    assert measured.compute().item() == pytest.approx(2e-15 / np.sqrt(5), rel=0.4, abs=0)


def test_a_small_step_between_two_dates_is_a_reset_and_no_day_boundary_jump():
    ds = laboratory(DAY, 100)
    ds["phase"][0, 50:] += 4e-9
    (event,) = ds.igs.ensemble().igs.events().itertuples()
    assert (event.clock, event.event, event.size) == ("A", "reset", pytest.approx(4e-9, abs=5e-10))


def test_a_frequency_step_in_daily_data_is_found_where_it_began():
    ds = laboratory(DAY, 200)
    ds["phase"][0, 100:] += 3e-14 * DAY * np.arange(1, 101)
    (step,) = ds.igs.ensemble().igs.events().query("event == 'frequency step'").itertuples()
    assert (step.time, step.size) == (ds.indexes["epoch"][100], pytest.approx(3e-14, rel=0.1, abs=0))


def test_analyses_of_single_days_say_that_they_do_not_apply():
    with pytest.warns(ca.ClockarrayWarning, match="run on through midnight"):
        laboratory(600, 300).igs.day_boundary_jumps()
    with pytest.warns(ca.ClockarrayWarning, match="too short for any deviation"):
        laboratory(DAY, 5).igs.daily_deviation()


def test_c0_is_taken_at_the_noons_of_5_day_data():
    ds = laboratory(5 * DAY, 3).assign(gps_time=("epoch", np.zeros(3)))
    c0 = xr.DataArray(1e-9 * np.arange(12), {"epoch": pd.date_range("2020-01-01", periods=12)})
    np.testing.assert_allclose(ds.igs.utc_offset(c0)["utc_offset"], [0.5e-9, 5.5e-9, 10.5e-9])
