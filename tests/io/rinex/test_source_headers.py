import pytest

import clockarray as ca
from tests.io.clock_files import day_text, write

pytestmark = pytest.mark.filterwarnings("ignore::clockarray.ClockarrayWarning")

SAMPLING = "Clock values at intervals of 3 h"
TYPES = [f"{kind}{band}{code}" for kind in "CL" for band in "1256" for code in "CW"]


def headers(ds, folder, **options):
    return [ca.read_rinex(path).header for path in ca.to_rinex(ds, folder, **options)]


@pytest.fixture
def two_days(tmp_path):
    for day, clock, frame in ((1, "BRUX", "IGS14"), (2, "WSRT", "IGS20")):
        extra = [
            (f"WL G01  2024  1  {day} 12  0  0.000000  1   -0.{day}00000E+01  0102", "COMMENT"),
            ("Clocks are not re-aligned to broadcast GPS time", "COMMENT"),
            (SAMPLING, "COMMENT"),
            (f"G   16 {' '.join(TYPES[:13])}", "SYS / # / OBS TYPES"),
            (f"       {' '.join(TYPES[13:])}", "SYS / # / OBS TYPES"),
            (f"G PROGRAM           igs_{day}.atx", "SYS / PCVS APPLIED"),
            ("     1", "# OF CLK REF"),
            (clock, "ANALYSIS CLK REF"),
            (f"     0    {frame}", "# OF SOLN STA / TRF"),
        ]
        text = day_text(f"2024-01-0{day}", {"G01": 1e-9}, step="3h", periods=8, extra=extra)
        write(tmp_path / "in" / f"{day}.clk", text)
    return ca.open_clocks(tmp_path / "in", interval=None)


@pytest.mark.parametrize("version", ["3.00", "3.04"])
def test_each_day_keeps_its_own_header_through_netcdf(two_days, tmp_path, version):
    stored = ca.open_clocks(ca.to_netcdf(two_days, tmp_path / "days.nc"), interval=None)
    for day, ours in enumerate(headers(stored, tmp_path / "out", version=version), 1):
        theirs = ca.read_rinex(tmp_path / "in" / f"{day}.clk").header
        assert ours.comments[-3:] == theirs.comments
        for field in ("observation_types", "reference_frame", "pcvs_applied", "reference_clocks"):
            assert getattr(ours, field) == getattr(theirs, field)
        assert ours.observation_types == {"G": tuple(TYPES)}


def test_what_is_no_longer_true_is_left_out(two_days, tmp_path):
    changed = two_days.isel(epoch=slice(8, None, 2)).assign_attrs(reference="UTC(ORB)")
    (ours,) = headers(changed, tmp_path / "out")
    assert [line[:19] for line in ours.comments[2:]] == ["ALIGNED TO: UTC(ORB", "WL G01  2024  1  2 "]
    assert ours.reference_clocks == ()


def test_comments_do_not_pile_up_from_copy_to_copy(data, tmp_path):
    first = ca.to_rinex(ca.open_clocks(data / "zoo/igs15904.clk"), tmp_path / "first")
    (second,) = headers(ca.open_clocks(first), tmp_path / "second")
    assert second.comments == ca.read_rinex(first[0]).header.comments
    assert "  cod emr esa mit gfz jpl" in second.comments


def test_reference_clocks_keep_their_spans_and_values(data, tmp_path):
    source = data / "zoo/spec300_analysis.clk"
    for version in ("3.00", "3.04"):
        (ours,) = headers(ca.open_clocks(source, interval=None), tmp_path, version=version)
        assert ours.reference_clocks == ca.read_rinex(source).header.reference_clocks


def test_a_long_comment_is_continued_in_the_narrow_version(tmp_path):
    comment = "The antenna model and the code biases are those of the next week"
    source = write(tmp_path / "a.clk", day_text("2024-01-01", {"G01": 0}, version="3.04", extra=[(comment, "COMMENT")]))
    (ours,) = headers(ca.open_clocks(source), tmp_path / "out", version="3.00")
    assert " ".join(ours.comments[-2:]) == comment
