import datetime

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import clockarray as ca
from tests.jumps.planted import PS, clocks_with_biases, jumps_of, reasons

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
NAN = np.nan


@given(st.lists(st.integers(-5000, 5000) | st.just(NAN), max_size=30))
def test_statistics_are_those_of_the_accepted_jumps(values):
    found = ca.jump_statistics(jumps_of(np.array([*values, 100, -300]) * PS)).isel(clock=0)
    kept = np.array([value for value in [*values, 100, -300] if np.isfinite(value)])
    rms = np.sqrt(np.mean(kept**2))
    assert found["count"] == kept.size
    expected = {"mean": kept.mean(), "rms": rms, "std": kept.std(ddof=1), "accuracy": rms / np.sqrt(2)}
    assert {name: found[name].item() / PS for name in expected} == pytest.approx(expected, abs=1e-6)


def test_too_few_jumps_give_nan_and_not_zero():
    found = ca.jump_statistics(jumps_of([[NAN, NAN], [NAN, -5 * PS]]))
    np.testing.assert_allclose(found["rms"], [NAN, 5 * PS])
    assert found["std"].isnull().all()


def test_the_edit_uses_the_unedited_rms_once():
    # The rms is 445: 3000 goes, and 1000 would go only in a second round.
    found = ca.jump_statistics(jumps_of(np.array([3000, 1000, *[100] * 51]) * PS), edit=3).isel(clock=0)
    assert (found["count"], found["edited"]) == (52, 1)
    assert found["rms"].item() / PS == pytest.approx(np.sqrt((1000**2 + 51 * 100**2) / 52))


def test_winter_is_1_december_to_22_march():
    jumps = jumps_of(np.ones(365), start="2001-01-01")
    assert ca.jump_statistics(jumps, by="season")["count"].to_series().to_dict() == {
        ("S000", "winter"): 31 + 28 + 22 + 31,
        ("S000", "summer"): 253,
    }
    southern = ca.jump_statistics(jumps, by="season", winter=("06-01", "08-31"))
    assert southern["count"].sel(period="winter") == 92


def test_dates_cut_the_record_before_each():
    found = ca.jump_statistics(jumps_of([1, 1, 2, 2, 2, 3]), by=[datetime.date(2001, 1, 7), "2001-01-04"])
    assert found["period"].values.tolist() == ["to 2001-01-03", "2001-01-04 to 2001-01-06", "from 2001-01-07"]
    assert found["mean"].values.tolist() == [[1, 2, 3]]


def test_named_periods_include_both_ends():
    by = {"bad": ("2001-01-04", "2001-01-06"), "other": [(None, "2001-01-03"), ("2001-01-07", None)]}
    found = ca.jump_statistics(jumps_of([1, 1, 2, 2, 2, 1]), by=by)
    assert found["count"].values.tolist() == [[3, 3]]
    assert found["mean"].values.tolist() == [[2, 1]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "01/02/2001"}, "YYYY-MM-DD"),
        ({"by": [52015]}, "not a date"),
        ({"by": []}, "no period"),
        ({"by": {"a": ("2001-02-01", "2001-01-01")}}, "ends before"),
        ({"by": {"a": "2001-02-01"}}, "first day, last day"),
        ({"by": "season", "winter": ("13-01", "03-22")}, "MM-DD"),
        ({"edit": True}, "multiple of the rms"),
    ],
)
def test_unclear_options_are_refused(options, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        ca.jump_statistics(jumps_of([1.0]), **options)


def test_a_clock_dataset_is_told_to_measure_jumps_first():
    with pytest.raises(ca.ClockarrayError, match="day_boundary_jumps first"):
        ca.jump_statistics(clocks_with_biases([0, 0]))


def test_rapids_are_taken_only_for_over_a_quarter_more_jumps():
    finals = jumps_of([[1, 1, 1, 1, NAN, NAN]] * 3, clocks=["EVEN", "MORE", "FINL"])
    rapids = jumps_of([[2, 2, 2, 2, 2, NAN], [2] * 6, [2] * 6], start="2001-01-03", clocks=["EVEN", "MORE", "RAPD"])
    table = ca.merge_jumps(finals, rapids).igs.jump_statistics().to_dataframe()
    assert table["mean"].to_dict() == {"EVEN": 1, "FINL": 1, "MORE": 2, "RAPD": 2}
    assert table["count"].to_dict() == {"EVEN": 4, "FINL": 4, "MORE": 6, "RAPD": 6}
    assert table["from_rapids"].to_dict() == {"EVEN": 0, "FINL": 0, "MORE": 1, "RAPD": 1}


def test_merging_keeps_reasons_and_labels_and_stays_lazy(no_compute):
    ds = clocks_with_biases(np.zeros((2, 3))).assign_coords(standard=("clock", ["H-maser", "caesium"]))
    finals, rapids = (
        ca.day_boundary_jumps(ds.isel(clock=[1], epoch=slice(576))),
        ca.day_boundary_jumps(ds.isel(clock=[0])),
    )
    with no_compute():
        lazy = ca.merge_jumps(finals.chunk(), rapids.chunk(boundary=1))
        statistics = ca.jump_statistics(lazy, by="season", edit=3)
    assert reasons(lazy) == [["accepted", "accepted"], ["accepted", "no_data"]]
    assert lazy["standard"].values.tolist() == ["H-maser", "caesium"]
    xr.testing.assert_allclose(
        statistics, ca.jump_statistics(ca.merge_jumps(finals, rapids), by="season", edit=3), atol=0
    )
