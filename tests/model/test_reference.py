"""A result names what it really followed, and claims GPS time only where its input gave it."""

import warnings

import numpy as np
import pytest

import clockarray as ca
from clockarray.model.reference import followed_reference
from tests.stability.inputs import series

C0 = series(np.zeros(3), 86400)


@pytest.fixture(scope="module")
def clocks():
    return ca.simulate(2, network={"maser": 4}, faults=False, start="2020-01-01").drop_vars("gps_time", errors="ignore")


def has_gps_record(path):
    return "AR GPST" in path.read_text()


def test_nrcans_day_follows_brux(data, tmp_path):
    ds = ca.open_clocks(data / "centres-week-1997/emr19970.clk.Z")
    result = ca.open_clocks(ca.to_netcdf(ds.igs.ensemble(), tmp_path / "scale.nc"))
    assert result.attrs["reference"] == "ensemble timescale (igs), steered to reference clock BRUX"
    (path,) = ca.to_rinex(result, tmp_path)
    assert "GPS time" not in path.read_text()
    assert not has_gps_record(path)
    for each in (ds, result, result.igs.ensemble(), ca.open_clocks(path)):
        with pytest.warns(ca.ClockarrayWarning, match="only .*reference clock BRUX"):
            ca.utc_offset(each, data / "utc/gps2utc_cc.clk")


@pytest.mark.parametrize("system", ["UTC", "BDT", "GAL"])
def test_another_time_system_is_refused_after_the_ensemble_as_before(clocks, system):
    ds = clocks.assign_attrs(time_system=system)
    result = ds.igs.ensemble()
    assert "GPS" not in result.attrs["reference"]
    for each in (ds, result, ds.igs.realign(result)):
        with pytest.raises(ca.ClockarrayError, match=f"in {system} time"):
            ca.utc_offset(each, C0)


def test_known_gps_time_is_named_written_and_linked_quietly(clocks, tmp_path):
    own = clocks.assign(gps_time=("epoch", np.zeros(576))).assign_attrs(reference="reference clock HM01")
    for ds in (clocks, own):
        result = ds.igs.ensemble()
        assert result.attrs["reference"].endswith("steered to GPS time")
        assert all(map(has_gps_record, ca.to_rinex(result, tmp_path)))
        with warnings.catch_warnings(action="error"):
            assert "segment" in ca.utc_offset(result, C0)


def test_steering_to_utc_without_gps_time_does_not_claim_utc(clocks):
    with pytest.warns(ca.ClockarrayWarning, match="gives only reference clock HM01"):
        result = clocks.assign_attrs(reference="reference clock HM01").igs.ensemble(steer_to=C0)
    assert result.attrs["reference"].endswith("steered to reference clock HM01 plus C0")


def test_only_the_days_that_gave_gps_time_get_its_record(clocks, tmp_path):
    ds = clocks.assign_attrs(reference="reference clock HM01")
    ca.to_rinex(ds.isel(epoch=slice(288)).assign(gps_time=1e-9), tmp_path / "in")
    ca.to_rinex(ds.isel(epoch=slice(288, None)), tmp_path / "in")
    ds = ca.open_clocks(tmp_path / "in")
    assert followed_reference(ds.isel(epoch=slice(288))) == "GPS time"
    result = ds.igs.ensemble()
    assert followed_reference(result) == "each file's own reference (GPS time; HM01)"
    assert list(map(has_gps_record, ca.to_rinex(result, tmp_path / "out"))) == [True, False]


def test_a_result_of_format_1_claims_gps_time_only_with_cause(clocks):
    def old(ds):
        result = ds.igs.ensemble()
        del result.attrs["followed_reference"], result.attrs["input_reference"]
        return result

    assert followed_reference(old(clocks.assign_attrs(product="igs"))) == "GPS time"
    assert followed_reference(old(clocks.assign_attrs(product="emr"))) == "the input's unstated reference"
    assert followed_reference(old(clocks.assign_attrs(product="abc").assign(gps_time=1e-9))) == "GPS time"


def test_a_constant_gps_time_is_followed(clocks):
    shifted, plain = (each.igs.ensemble().scale for each in (clocks.assign(gps_time=140e-9), clocks))
    np.testing.assert_allclose(shifted - plain, 140e-9, atol=1e-13, rtol=0)
