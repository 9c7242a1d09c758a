"""An archive's RINEX has every epoch and the header of its source, whatever becomes of that."""

import shutil
import warnings

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import clockarray as ca
from clockarray.cli import main
from clockarray.model.reference import by_date
from tests.archive.archives import in_memory, simulated


@pytest.fixture
def fine(tmp_path):
    """Friday to Sunday at 30 s, each day with a comment of its own."""
    paths = ca.to_rinex(simulated(5, interval=30).isel(epoch=slice(2 * 2880, None)), tmp_path / "in", product="abc")
    for day, path in enumerate(paths):
        first, second, rest = path.read_text().split("\n", 2)
        path.write_text("\n".join([first, second, f"{f'WL G01 {day}':60}COMMENT", rest]))
    return paths


def assert_every_epoch_is_realigned(out, source, scale):
    written = ca.open_clocks(sorted(out.glob("rinex/*")), interval=None)
    xr.testing.assert_equal(written["epoch"], source["epoch"])
    error = abs(written["phase"] - source.igs.realign(scale)["phase"]).max("clock").values.reshape(-1, 2880)
    assert error[:, :-9].max() < 1e-12
    assert error[:, -9:].max() < 5e-12  # after 23:55 the scale is carried on at a median rate, which is not linear
    np.testing.assert_allclose(written["phase"].diff("clock"), source["phase"].diff("clock"), rtol=0, atol=1e-14)
    for day, header in enumerate(by_date(written.attrs).values()):
        assert [line for line in header["comments"] if line.startswith("WL")] == [f"WL G01 {day}"]


def test_every_epoch_is_written_and_outlasts_its_source(reprocess, fine, out, tmp_path):
    source, scale = ca.open_clocks(fine, interval=None), in_memory(fine)
    reprocess(fine[1:], out, rinex=True)
    for path in fine[1:]:
        path.unlink()
    reprocess(fine[0], out)  # a day that has a file keeps it
    assert len(list(out.glob("rinex/*.clk_30s"))) == 2
    archive = reprocess(fine[0], out, rinex=True, rinex_version="3.04")
    assert_every_epoch_is_realigned(out, source, scale)
    assert {path.read_text()[:4] for path in out.glob("rinex/*")} == {"3.04"}
    assert by_date(archive.attrs) == by_date(scale.attrs)
    assert not (out / "held").exists()


def test_a_named_interval_thins_it_until_the_user_stops_naming_one(reprocess, fine, out):
    reprocess(fine, out, rinex=True, interval="5min")
    assert ca.open_clocks(out / "rinex", interval=None).sizes["epoch"] == 3 * 288
    reprocess(fine, out, rinex=True)
    assert_every_epoch_is_realigned(out, ca.open_clocks(fine, interval=None), in_memory(fine))


def test_a_day_whose_fine_epochs_are_gone_is_warned_of(reprocess, fine, out):
    reprocess(fine[:2], out)
    fine[0].unlink()
    with pytest.warns(ca.ClockarrayWarning, match=f"only every 300 s, since .*{fine[0].name} is gone"):
        reprocess(fine[1], out, rinex=True)
    assert sorted(path.name for path in out.glob("rinex/*")) == ["ens22415.clk", "ens22416.clk_30s"]


def test_the_reference_that_was_followed_is_named_also_when_the_input_is_gone(reprocess, data, out, tmp_path):
    days = [shutil.copy(path, tmp_path) for path in sorted(data.glob("centres-week-1997/emr*"))[:2]]
    with warnings.catch_warnings(action="ignore", category=ca.ClockarrayWarning):
        reprocess(days[1], out, clocks=["BRUX", "WSRT", "G0*"])
        shutil.move(days[1], tmp_path / "gone")
        archive = reprocess(days[0], out, clocks=["BRUX", "WSRT", "G0*"], rinex=True)
    assert "steered to reference clock BRUX" in archive.attrs["reference"]
    assert ["AR GPST" in path.read_text() for path in out.glob("rinex/*")] == [False, False]


@pytest.mark.parametrize(
    ("name", "long_names", "written"),
    [
        ("IGS2R03FIN_20223550000_01D_05M_CLK.CLK", [], "IGS2R03FIN_20223550000_01D_05M_CLK.CLK"),
        ("COD0OPSRAP_20223550000_01D_05M_CLK.CLK", [], "COD0OPSRAP_20223550000_01D_05M_CLK.CLK"),
        ("IGS0OPSRAP_20223550000_01D_05M_CLK.CLK", [], "igr22413.clk"),
        ("ig222413.clk", ["--long-names"], "IG20R02FIN_20223550000_01D_05M_CLK.CLK"),
        ("cor22413.clk", ["--long-names"], "COR0OPSRAP_20223550000_01D_05M_CLK.CLK"),
    ],
)
def test_convert_gives_no_other_product_the_name_of_an_operational_final(files, out, name, long_names, written):
    source = files[0].rename(files[0].with_name(name))
    assert CliRunner().invoke(main, ["convert", str(source), "-o", str(out), *long_names]).exit_code == 0
    assert [path.name for path in out.iterdir()] == [written]
