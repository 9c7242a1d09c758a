import numpy as np
import pandas as pd
import pytest
import xarray as xr

import clockarray as ca

pytestmark = pytest.mark.filterwarnings("error::clockarray.model.errors.ClockarrayWarning")


def clocks(names, start="2018-04-15", days=7):
    coords = {"clock": names.split(), "epoch": pd.date_range(start, periods=days)}
    return xr.Dataset({"phase": (("clock", "epoch"), np.zeros((len(coords["clock"]), days)))}, coords)


def listed(ds, name="standard"):
    return ds[name].values.tolist()


def test_the_network_file_gives_standards_and_the_positions_that_are_lacking(data):
    ds = clocks("ZECK WTZR00DEU ABMF G01").assign_coords(station_x=("clock", [1.0, np.nan, np.nan, np.nan]))
    found = ds.igs.add_metadata(data / "metadata/IGSNetwork.csv")
    assert listed(found) == ["H-maser", "H-maser", "quartz", "unknown"]
    np.testing.assert_array_equal(found["station_x"][[0, 2, 3]], [1, 2919786, np.nan])


def test_a_standard_installed_after_the_data_is_taken_with_a_warning(data):
    with pytest.warns(ca.ClockarrayWarning, match="installed after these data.*: BRUX"):
        assert listed(ca.add_metadata(clocks("BRUX"), data / "metadata/IGSNetwork.csv")) == ["H-maser"]


def test_a_station_that_later_lost_its_maser_is_not_called_quartz(data):
    found = [ca.add_metadata(clocks("WSRT", start), data / "metadata/IGSNetwork.csv") for start in ("2018", "2020")]
    assert list(map(listed, found)) == [["unknown"], ["quartz"]]


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("1999-01-01", ["quartz", "unknown"]),
        ("2005-01-01", ["quartz", "caesium"]),
        ("2012-01-01", ["rubidium", "quartz"]),
    ],
)
def test_site_logs_give_the_standard_of_the_time(data, start, expected):
    found = ca.add_metadata(clocks("POTS TLSE", start), data / "metadata/*.log")
    assert listed(found) == expected
    assert found["station_z"][0] == 5028791.3179


def test_a_change_during_the_data_takes_the_longer_and_says_so(data):
    ds, log = clocks("POTS", "2011-11-01"), data / "metadata/pots_20210215.log"
    with pytest.warns(ca.ClockarrayWarning, match="changed during.*POTS"):
        assert listed(ca.add_metadata(ds, log)) == ["rubidium"]
    assert listed(ca.add_metadata(ds, log, date="2011-11-02")) == ["quartz"]


def test_satellites_get_the_block_svn_and_standard_of_the_time(data):
    sources = data / "metadata/igs_satellite_metadata_2185.snx", data / "metadata/allClockSwapsByDay.out"
    now, then = (ca.add_metadata(clocks("G01 G08 WSRT", start), *sources) for start in ("2018-04-15", "2001-12-01"))
    assert listed(now, "svn") == ["G063", "G072", ""]
    assert listed(now, "block") == ["GPS-IIF", "GPS-IIF", ""]
    assert listed(now) == ["rubidium", "caesium", "unknown"]
    assert (listed(then, "svn")[0], listed(then, "block")[0], listed(then)[0]) == ("G032", "GPS-IIA", "caesium")


def test_later_sources_override_only_what_they_know(tmp_path, no_compute):
    table = tmp_path / "own.csv"
    table.write_text(
        "Our clocks;;;\nStation;Standard;From;To\nalgo;Cs;;31.12.2017\nalgo;Rb;1.1.2018;\nBRUX;unknown;;\n"
    )
    frame = pd.DataFrame({"clock": ["BRUX", "ALGO"], "standard": "hydrogen maser"})
    ds = clocks("ALGO BRUX PIE1 ZIMM").assign_coords(standard=("clock", ["quartz"] * 4)).chunk()
    with no_compute():
        found = ca.add_metadata(ds, frame, table, {"PIE1": "cesium"})
    assert listed(found) == ["rubidium", "H-maser", "caesium", "quartz"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("clock,standard\nALGO,masr\n", "line 2.*no frequency standard"),
        ("clock,standard\nALGO,Cs\nALGO,Rb\n", "line 3.*contradicts"),
        ("clock,standard,from,to\nALGO,Cs,2001-02-01,2001-01-01\n", "before"),
        ("ALGO,Cs\n", "clock,standard"),
        ("%=SNX 2.02\n+SATELLITE/IDENTIFIER\n", "no whole block"),
        ("     Four Character ID        : ALGO\n", "no section 6"),
    ],
)
def test_faulty_sources_are_refused(tmp_path, text, message):
    (tmp_path / "source").write_text(text)
    with pytest.raises(ca.FileFormatError, match=message):
        ca.add_metadata(clocks("ALGO"), tmp_path / "source")


def test_metadata_of_other_clocks_are_pointed_out():
    with pytest.warns(ca.ClockarrayWarning, match="none of the Dataset's clocks"):
        ca.add_metadata(clocks("ALGO"), {"BRUX": "maser"})


def test_table_1_selects_the_timing_laboratories():
    found = clocks("ALGO PTBB00DEU USNO").igs.timing_laboratories()
    assert found["laboratory"].to_series().to_dict() == {"PTBB00DEU": "PTB", "USNO": "USNO"}
    table = ca.timing_laboratories()
    assert (table.sizes["clock"], table["two_way"].sum(), (table["standard"] == "H-maser").sum()) == (20, 9, 11)
    assert listed(ca.add_metadata(found, table)) == ["H-maser", "H-maser"]


def test_dates_under_an_unknown_heading_are_pointed_out_until_they_are_named():
    table = pd.DataFrame({"clock": ["ALGO"], "standard": "Cs", "Bought": "2021-03-01"})
    with pytest.warns(ca.ClockarrayWarning, match="'Bought' are not used"):
        assert listed(ca.add_metadata(clocks("ALGO"), table)) == ["caesium"]
    assert listed(ca.add_metadata(clocks("ALGO"), table, columns={"from": "Bought"})) == ["unknown"]
