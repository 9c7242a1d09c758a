import gzip

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import clockarray as ca
from clockarray.cli import main
from clockarray.io.files.text import read_text
from clockarray.io.sp3.header import is_sp3
from clockarray.io.sp3.records import parse_sp3
from tests.io.clock_files import day_text, write
from tests.io.sp3_files import line, plain_clocks, sp3

OBSERVED = line("G01", 1.5, 100) + line("E02", -0.000001)
PREDICTED = line("G01", 2.5, 200, "P") + line("E02", -123456.654321, flag="P")
SMALL = sp3("2020-01-01", [OBSERVED, OBSERVED, PREDICTED, PREDICTED])
ULTRA = "igu20863_00.sp3"


def assert_same_clocks(found, expected):
    assert found.keys() == expected.keys()
    ours, theirs = (np.reshape([each[key][:2] for key in expected], (-1, 2)) for each in (found, expected))
    np.testing.assert_array_equal(ours[:, 0], theirs[:, 0])
    np.testing.assert_allclose(ours[:, 1], theirs[:, 1], rtol=1e-14)


@pytest.mark.filterwarnings("ignore:.*which are left out")
def test_every_value_of_the_real_files_is_that_of_a_plain_reader(data):
    paths = [next(data.glob(f"sp3/{name}*")) for name in ("COD", "NGA", "emr", "igu")]
    for path in paths:
        plain = plain_clocks(read_text(path))
        for predicted in {each[2] for each in plain.values()}:
            frame = ca.open_clocks(path, predicted=predicted).to_dataframe().dropna(subset="phase")
            found = dict(zip(frame.index, frame[["phase", "sigma"]].to_numpy().tolist(), strict=True))
            assert_same_clocks(found, {key: each for key, each in plain.items() if each[2] == predicted})


def test_a_real_day_keeps_its_interval_and_names_its_reference(data):
    ds = ca.open_clocks(data / "sp3/igr16295.sp3")
    assert (ds.sizes["epoch"], ds.attrs["product"], ds.attrs["reference"]) == (96, "igr", "IGS rapid time scale (IGRT)")
    assert ds["phase"].sel(clock="G02")[0] == 328.185293e-6
    assert set(ds["kind"].values) == {"satellite"}
    assert ca.open_clocks(data / "sp3/igr16295.sp3", interval="1h").sizes["epoch"] == 24
    xr.testing.assert_equal(xr.open_dataset(data / "sp3/igr16295.sp3"), ds)
    with pytest.raises(ca.ClockarrayError, match="orbits, but no clocks"):
        ca.open_clocks(data / "sp3/sio06492.sp3")


@pytest.mark.parametrize("predicted", [False, True])
def test_of_overlapping_ultra_rapids_the_later_stands(data, predicted):
    paths = sorted(data.glob("sp3/igu*"))
    joined = ca.open_clocks(paths[::-1], predicted=predicted)
    assert joined.sizes["epoch"] == 96 + 3 * 24
    for path in paths:
        own = ca.open_clocks(path, predicted=predicted).isel(epoch=slice(None if path == paths[-1] else 24))
        xr.testing.assert_equal(joined.sel(epoch=own["epoch"]), own)


def test_an_earlier_file_fills_no_gap_of_a_later_one_but_goes_on_after_it(tmp_path):
    early = sp3("2020-01-01", [line("G01", 1) + line("G02", 1)] * 5, comment="REFERENCED TO emu CLOCK")
    late = sp3("2020-01-01T00:15", [line("G01", 2)] * 2, comment="REFERENCED TO gfu CLOCK")
    ds = ca.open_clocks([write(tmp_path / "b", early), write(tmp_path / "a", late)])
    np.testing.assert_allclose(ds["phase"] * 1e6, [[1, 2, 2, 1, 1], [1, np.nan, np.nan, 1, 1]])


@pytest.mark.filterwarnings("ignore:.*ends early")
def test_predictions_stay_marked_and_never_join_observed_clocks(tmp_path):
    path = write(tmp_path / ULTRA, SMALL)
    ahead = ca.open_clocks(path, predicted=True)
    ca.to_netcdf(ahead, tmp_path / "ahead.nc")
    for copy in (path, tmp_path / "ahead.nc", ca.to_rinex(ahead, tmp_path / "out")):
        assert ca.open_clocks(copy, predicted=True).attrs["predicted_from"] == "2020-01-01T00:15:00"
    assert "Predicted from" in CliRunner().invoke(main, ["info", str(tmp_path / "out")]).output
    with pytest.raises(ca.ClockarrayError, match="Open them apart"):
        ca.open_clocks([path, tmp_path / "ahead.nc"])
    with pytest.raises(ca.ClockarrayError, match="holds no predicted clocks"):
        ca.open_clocks(write(tmp_path / "day.clk", day_text("2020-01-01", {"G01": 1.0})), predicted=True)
    with pytest.warns(ca.ClockarrayWarning, match="predicted clocks from 2020-01-01T00:30:00 on"):
        assert ca.open_clocks(write(tmp_path / "rapid.sp3", SMALL)).sizes["epoch"] == 2


def test_a_file_without_marks_is_judged_by_its_name_and_type(tmp_path):
    with pytest.warns(ca.ClockarrayWarning, match="marks no clock"):
        assert ca.open_clocks(write(tmp_path / ULTRA, sp3("2020-01-01", [OBSERVED] * 8, step="6h"))).sizes["epoch"] == 4
    for name, kind in (("igp20863.sp3", "FIT"), ("other", "EXT")):
        with pytest.raises(ca.ClockarrayError, match="all its clocks are predicted"):
            ca.open_clocks(write(tmp_path / name, sp3("2020-01-01", [OBSERVED] * 2, kind=kind)))


def test_other_lines_missing_clocks_and_an_odd_interval(tmp_path):
    others = "EP  55   55   55     222\n" + line("G01", 9).replace("P", "V") + "EV  22   22   22     111\n\n"
    missing = line("G03", 999999.999999) + line("G04", 1)[:46] + "\n" + line("G05", 0).replace("10000.", "    0.")
    text = sp3("2020-01-01T00:01", [line("  1", 1) + others + missing + line("G06", 0)] * 3, step="450s")
    ds = ca.open_clocks(write(tmp_path / "no suffix", gzip.compress(text.replace("\n", "\r\n").encode())))
    assert ds["phase"].to_pandas().T.to_dict("list") == {"G01": [1e-6] * 3, "G06": [0.0] * 3}


@pytest.mark.parametrize(
    ("old", "new", "number", "cause"),
    [
        ("1.500000", "1.5O0000", 7, "columns 47 to 60"),
        ("      1.500000", "  1 1 1.500000", 7, "columns 47 to 60"),
        ("200  P", "200 P", 13, "not in their columns"),
        ("PE02", "PE0x", 8, "name a satellite"),
        ("PE02", "PG01", 8, "already on line 7"),
        ("PE02", "xE02", 8, "must begin with"),
        ("*  2020  1  1  0 15", "*  2020 13  1  0 15", 9, "no valid date"),
        ("*  2020  1  1  0  0  0.00000000\n", "", 6, "before the first epoch"),
        ("#cP", "#eP", 1, "version e"),
        ("EOF\n", "EOF\n" + SMALL, 19, "second header"),
    ],
)
def test_damage_is_refused_by_line_and_cause(tmp_path, old, new, number, cause):
    with pytest.raises(ca.FileFormatError, match=cause) as raised:
        ca.open_clocks(write(tmp_path / ULTRA, SMALL.replace(old, new, 1)))
    assert raised.value.line == number


def clocks_of(content, predicted):
    records = parse_sp3(content, "fuzzed", predicted)
    keys = zip(np.array(records.names)[records.series], pd.to_datetime(records.run_epoch[records.run]), strict=True)
    return dict(zip(keys, records.values.tolist(), strict=True)), records.notes


def test_no_cut_turns_a_prediction_into_an_observation_or_goes_unnoticed():
    whole = {key: each for key, each in plain_clocks(SMALL).items() if not each[2]}
    for end in range(10, len(SMALL) - len("\nEOF\n")):
        try:
            found, notes = clocks_of(SMALL[:end].encode(), False)
        except ca.FileFormatError:
            continue
        assert_same_clocks(found, {key: whole[key] for key in found})
        assert "ends early" in notes[-1]


insertions = st.sampled_from([b"", *(bytes([each]) for each in b" \n\r\t-.09P*#E")]) | st.binary(max_size=3)


@settings(max_examples=250)
@given(st.lists(st.tuples(st.integers(0, len(SMALL)), st.integers(0, 2), insertions), min_size=1, max_size=3))
def test_any_damage_gives_a_plain_readers_clocks_or_a_file_format_error(edits):
    content = SMALL.encode()
    for at, removed, inserted in edits:
        content = content[:at] + inserted + content[at + removed :]
    try:
        found = clocks_of(content, False)[0] if is_sp3(content) else {}
    except ca.FileFormatError as error:
        assert error.line
        return
    if found:
        plain = plain_clocks(content[content.index(b"\n*") :].decode("latin-1"))
        assert all(plain[key][0] == phase and not plain[key][2] for key, (phase, _) in found.items())


def test_a_folder_gives_its_sp3_unless_it_has_clock_rinex_too(tmp_path):
    write(tmp_path / "2086" / ULTRA, SMALL)
    write(tmp_path / "out/timescale.nc", "")
    write(tmp_path / "out/rinex/ens20863.clk", day_text("2020-01-01", {"WSRT": 1.0}))
    assert ca.open_clocks(tmp_path)["clock"].values.tolist() == ["E02", "G01"]
    (tmp_path / "out/timescale.nc").unlink()
    assert ca.open_clocks(tmp_path)["clock"].values.tolist() == ["WSRT"]


def test_info_tells_the_predicted_clocks_apart(tmp_path):
    output = " ".join(CliRunner().invoke(main, ["info", str(write(tmp_path / ULTRA, SMALL))]).output.split())
    assert all(each in output for each in ("SP3 c", "4 observed", "900 s", "4 more values, 2020-01-01T00:30:00 to"))
