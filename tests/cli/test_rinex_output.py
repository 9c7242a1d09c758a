import numpy as np
import pytest
import xarray as xr

import clockarray as ca
from tests.cli.test_run import invoke

pytestmark = pytest.mark.filterwarnings("ignore::clockarray.ClockarrayWarning")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """Two days of satellites at 30 s and masers at 5 minutes."""
    ds = ca.simulate(2, network={"maser": 5, "rubidium satellite": 3}, faults=False, interval=30)
    ds["phase"] = ds.phase.where((ds.kind == "satellite") | (ds.epoch.dt.minute % 5 + ds.epoch.dt.second == 0))
    folder = tmp_path_factory.mktemp("source")
    ca.to_rinex(ds, folder)
    return folder


def run(source, folder, *options, code=0):
    return invoke("run", source, "-o", folder, "--rinex", "--no-report", "--quiet", *options, code=code)


def assert_only_the_reference_changed(folder, source):
    before, after = (ca.open_clocks(each, interval=None).phase for each in (source, folder / "rinex"))
    xr.testing.assert_equal(after.notnull(), before.notnull())
    change = after - before
    assert (change.max("clock") - change.min("clock")).max() < 2e-15  # 13 digits of up to a few milliseconds
    scale = xr.load_dataset(folder / "timescale.nc").scale
    np.testing.assert_allclose(change.mean("clock").sel(epoch=scale.epoch), -scale, atol=1e-15, rtol=0)


@pytest.mark.parametrize("stored", [False, True])
def test_every_epoch_is_realigned_to_a_scale_of_5_minutes(source, tmp_path, stored):
    given = ca.to_netcdf(ca.open_clocks(source, interval=None), tmp_path / "in.nc") if stored else source
    assert run(given, tmp_path / "out", "--members", "hm*").output == ""
    assert_only_the_reference_changed(tmp_path / "out", source)
    weight = xr.load_dataset(tmp_path / "out/timescale.nc").weight
    assert weight.sizes["epoch"] == 576
    assert weight.clock[weight.any("epoch")].values.tolist() == [f"HM0{n}" for n in range(1, 6)]


def test_a_named_interval_holds_for_the_files_and_is_warned_of_where_it_wastes_clocks(source, tmp_path):
    assert run(source, tmp_path, "--interval", "5min").output == ""
    assert ca.open_clocks(tmp_path / "rinex", interval=None).sizes["epoch"] == 576
    stored = ca.to_netcdf(ca.open_clocks(source, interval=None), tmp_path / "in.nc")
    for given in (source, stored):
        said = run(given, tmp_path, "--interval", "30s").stderr
        assert said.count("best clocks get no weight, since they have a value only every 300 s") == 1
        assert "earlier run: ens11540.clk, ens11541.clk" in said


def test_a_bad_file_is_listed_once_and_an_input_is_kept(source, tmp_path):
    (tmp_path / "sim11542.clk_30s").write_text("broken")
    assert (
        "Left out 1 file" in run(source, tmp_path / "out", tmp_path / "sim11542.clk_30s", "--skip-bad", code=3).stderr
    )
    assert "is also an input" in run(tmp_path / "out/rinex", tmp_path / "out", code=1).stderr


def test_grgs_day_keeps_its_epochs_wide_lane_biases_and_frame(data, tmp_path):
    source = data / "zoo/GRG0MGXFIN_20201770000_01D_30S_CLK.CLK.gz"
    run(source, tmp_path, "--rinex-version", "3.04")
    assert_only_the_reference_changed(tmp_path, source)
    ours, theirs = (ca.read_rinex(path).header for path in (tmp_path / "rinex/ens21114.clk_30s", source))
    assert ours.comments[-len(theirs.comments) :] == theirs.comments
    assert sum(line.startswith("WL ") for line in ours.comments) == 66
    assert (ours.version, ours.reference_frame, ours.reference_clocks) == ("3.04", "IGb14", ())
