import datetime
import gzip
import os
import threading
import warnings

import numpy as np
import pytest
import xarray as xr

import clockarray as ca
from clockarray.io.rinex import read_many as batch
from clockarray.io.rinex.products import identify
from clockarray.model import selection
from tests.io.clock_files import day_text, header, record, write

pytestmark = pytest.mark.filterwarnings("error::clockarray.ClockarrayWarning")
nan = np.nan


@pytest.fixture
def days(tmp_path):
    """1, 2 and 4 January 2024, across the change of names."""
    return [
        write(tmp_path / "igs22951.clk", day_text("2024-01-01", {"WTZR": 1, "G01": 5})),
        write(tmp_path / "igs22952.clk", day_text("2024-01-02", {"WTZR": 2, "G02": 6})),
        write(
            tmp_path / "week/IGS0OPSFIN_20240040000_01D_05M_CLK.CLK",
            day_text("2024-01-04", {"WTZR00DEU": 4, "WTZR01DEU": 7}, version="3.04"),
        ),
    ]


def noons(ds):
    return {str(row["clock"].item()): row.values[row["epoch.hour"] == 12] for row in ds["phase"]}


def test_the_real_week_is_a_clock_dataset(finals):
    assert finals.sizes == {"clock": 283, "epoch": 2016}
    assert finals.indexes["clock"].is_monotonic_increasing
    first = finals.sel(clock="ABMF").isel(epoch=0)
    assert (first["phase"], first["sigma"], first["gps_time"]) == (
        4.064424056461e-08,
        8.88197889867e-12,
        -2.710791412292e-09,
    )
    assert (first["kind"], first["domes"], finals["kind"].sel(clock="G01")) == ("station", "97103M001", "satellite")
    assert first["station_x"] == pytest.approx(2919785.778, abs=0.1)


def test_files_in_any_order_join_on_one_grid_across_the_change_of_names(days, tmp_path):
    ds = ca.open_clocks(days[::-1], interval="6h")
    expected = {
        "G01": [5, nan, nan, nan],
        "G02": [nan, 6, nan, nan],
        "WTZR": [1, 2, nan, 4],
        "WTZR01DEU": [nan, nan, nan, 7],
    }
    np.testing.assert_equal(noons(ds), expected)
    assert (ds.attrs["product"], ds.sizes["epoch"]) == ("igs", 16)
    for inputs in (tmp_path, str(tmp_path / "**/*"), [*days, tmp_path]):
        assert ca.open_clocks(inputs, interval=None).equals(ds)


def test_a_folder_gives_its_clock_files_whatever_their_names_and_nothing_else(days, tmp_path):
    days[1].rename(tmp_path / "second day")
    for name in ("README", "igs22951.sp3", ".hidden.clk", "igs22953.clk.part"):
        write(tmp_path / name, "no clocks")
    (tmp_path / "week/loop").symlink_to(tmp_path)
    with pytest.warns(ca.ClockarrayWarning, match="different products"):
        np.testing.assert_equal(noons(ca.open_clocks(tmp_path, interval="6h"))["WTZR"], [1, 2, nan, 4])


def test_a_closing_midnight_gives_way_to_the_next_days_file(tmp_path):
    first = write(tmp_path / "a", day_text("2024-01-01", {"G01": 1, "G02": 1}, periods=5))
    second = write(tmp_path / "b", day_text("2024-01-02", {"G01": 2}))
    assert ca.open_clocks(first)["phase"].sel(epoch="2024-01-02T00:00").values.tolist() == [1, 1]
    np.testing.assert_equal(ca.open_clocks([second, first])["phase"].sel(epoch="2024-01-02T00:00").values, [2, nan])
    np.testing.assert_equal(noons(ca.open_clocks(tmp_path, start="2024-01-02", interval="6h"))["G01"], [2])


def test_two_products_for_a_day_need_a_choice(days, tmp_path):
    write(tmp_path / "igr22952.clk", day_text("2024-01-02", {"WTZR": 20}))
    write(tmp_path / "igs22952.clk_30s", day_text("2024-01-02", {"WTZR": 30}))
    with pytest.raises(ca.ClockarrayError, match=r"two products for 2024-01-02.*igr, igs, igs_30s with --product"):
        ca.open_clocks(tmp_path)
    for product, values in {"igr": [20], "IGS0OPSFIN": [1, 2, nan, 4], "igs_30s": [30]}.items():
        np.testing.assert_equal(noons(ca.open_clocks(tmp_path, product=product, interval="6h"))["WTZR"], values)
    with pytest.raises(ca.ClockarrayError, match="no product 'cod', only igr"):
        ca.open_clocks(tmp_path, product="cod")


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (day_text("2024-01-01", {"G02": 1}, center="XYZ"), "two products"),
        (day_text("2024-01-01", {"G01": 2}), "different values for G01 at 2024-01-01T00:00"),
        (day_text("2024-01-01", {"G02": 1}, extra=[("BRUX", "ANALYSIS CLK REF")]), "against reference clock BRUX"),
        (day_text("2024-01-02", {"G01": 1}, time_system="UTC"), "two time systems"),
    ],
    ids=["centres", "values", "references", "time systems"],
)
def test_renamed_files_are_never_mixed_silently(tmp_path, second, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        ca.open_clocks([write(tmp_path / "a", day_text("2024-01-01", {"G01": 1})), write(tmp_path / "b", second)])


def test_a_copy_and_a_file_of_other_clocks_merge(tmp_path):
    text = day_text("2024-01-01", {"ABCD": 1})
    write(tmp_path / "a.clk", text)
    write(tmp_path / "a.clk.gz", gzip.compress(text.encode()))
    write(tmp_path / "b.clk", day_text("2024-01-01", {"EFGH": 2}, step="12h", periods=2))
    np.testing.assert_equal(ca.open_clocks(tmp_path, interval=None)["phase"].values, [[1, 1, 1, 1], [2, nan, 2, nan]])


def test_clocks_are_chosen_by_either_name_or_a_pattern(days):
    ds = ca.open_clocks(days, clocks=["wtzr00deu", "G?2"], interval="6h")
    np.testing.assert_equal(noons(ds), {"G02": [nan, 6, nan, nan], "WTZR": [1, 2, nan, 4]})
    assert ca.open_clocks(days, clocks=ds["clock"][:1])["clock"] == "G02"
    assert ca.open_clocks(days, clocks=ds["clock"][0])["clock"] == "G02"
    with pytest.warns(ca.ClockarrayWarning, match="no clock named NONE"):
        ca.open_clocks(days, clocks="G01,NONE")


@pytest.mark.parametrize(
    ("start", "end", "epochs"),
    [
        ("2024-01-02", "2024-01-02", 4),
        (datetime.date(2024, 1, 2), np.datetime64("2024-01-02"), 4),
        ("2024-01-01T12:00", datetime.datetime(2024, 1, 2), 3),
        (None, "20240101", 4),
        ("2024-01", "2024", 16),
    ],
)
def test_dates_include_both_ends(days, start, end, epochs):
    assert ca.open_clocks(days, start=start, end=end, interval="6h").sizes["epoch"] == epochs


def test_a_file_whose_name_is_outside_the_dates_is_not_read(days):
    days[0].write_text("broken")
    assert ca.open_clocks(days, start="2024-01-02", interval="6h").sizes["epoch"] == 12


@pytest.mark.parametrize("interval", ["30s", "30S", 30, "30", 30.0, datetime.timedelta(seconds=30), "finest", None])
def test_mixed_rates_keep_each_clocks_own_epochs(tmp_path, interval):
    body = (
        record("G01", "2024-01-01T00:04:30", 1)
        + record("G01", "2024-01-01T00:05", 2)
        + record("ABCD", "2024-01-01T00:05", 3)
    )
    path = write(tmp_path / "file", header() + body)
    np.testing.assert_equal(ca.open_clocks(path, interval=interval)["phase"].values, [[nan, 3], [1, 2]])
    assert ca.open_clocks(path)["phase"].values.tolist() == [[3], [2]]


def test_a_file_with_nothing_on_the_grid_says_so(days, tmp_path):
    path = write(tmp_path / "off", header(center="IGS") + record("G01", "2024-01-03T12:34:30", 1))
    with pytest.raises(ca.ClockarrayError, match=r"12:34:30\) is on the grid of 300 s"):
        ca.open_clocks(path)
    with pytest.warns(ca.ClockarrayWarning, match="off: none of its epochs"):
        ca.open_clocks([*days, path])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interval": "often"}, "must be a time"),
        ({"interval": 0}, "must be a time"),
        ({"interval": "-5min"}, "must be a time"),
        ({"start": "01/02/2024"}, "is no date"),
        ({"start": "2024-02-30"}, "is no date"),
        ({"start": "2024-01-03", "end": "2024-01-02"}, "after the end"),
        ({"start": "2030-01-01"}, "no clocks from 2030"),
        ({"clocks": "NONE"}, "no clocks named NONE"),
        ({"clocks": []}, "names no clock"),
    ],
)
def test_a_choice_that_cannot_work_says_why(days, options, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        ca.open_clocks(days, **options)


@pytest.mark.parametrize(
    ("name", "message"), [("absent", "no such file"), ("*.clk", "no file matches"), ("", "holds no")]
)
def test_an_input_that_names_nothing_says_so(tmp_path, name, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        ca.open_clocks(tmp_path / name)


def test_bad_files_are_left_out_only_on_request(days):
    days[1].write_text("<html>")
    with pytest.raises(ca.FileFormatError, match="igs22952"):
        ca.open_clocks(days)
    with pytest.warns(ca.ClockarrayWarning, match="Left out .*igs22952"):
        np.testing.assert_equal(noons(ca.open_clocks(days, skip_bad=True, interval="6h"))["WTZR"], [1, nan, nan, 4])
    with pytest.warns(ca.ClockarrayWarning), pytest.raises(ca.ClockarrayError, match="None of the input"):
        ca.open_clocks(days[1], skip_bad=True)


def test_too_large_a_grid_is_refused_before_all_files_are_read(days, monkeypatch):
    monkeypatch.setattr(selection, "MAX_CELLS", 12)
    monkeypatch.setattr(batch, "FILES_AT_ONCE", 1)
    days[2].write_text("never read")
    with pytest.raises(ca.ClockarrayError, match="over the limit of 12"):
        ca.open_clocks(days, interval="6h")


def test_a_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[day_text("2024-01-01", {"G01": 1})], daemon=True).start()
    assert ca.open_clocks(pipe)["phase"].count() == 4


@pytest.mark.parametrize(
    ("name", "product", "day"),
    [
        ("igr19973.clk.Z", "igr", "2018-04-18"),
        ("COD21925.CLK_05S", "cod_05s", "2022-01-14"),
        ("IGS0OPSRAP_20223310000_01D_05M_CLK.CLK.gz", "igr", "2022-11-27"),
        ("COD0OPSRAP_20240600000_01D_30S_CLK.CLK", "cod0opsrap_30s", "2024-02-29"),
    ],
)
def test_an_igs_name_tells_product_and_day(name, product, day):
    file = identify(name)
    assert (file.product, np.datetime64(file.day, "ns")) == (product, np.datetime64(day))


def test_xarray_opens_clock_rinex_by_itself(data, finals, days):
    paths = sorted(data.glob("igs-week-1997/igs*"))[:2]
    assert xr.open_dataset(paths[0]).equals(ca.open_clocks(paths[0]))
    assert list(xr.open_dataset(days[0].rename(days[0].with_name("any")), drop_variables="sigma", clocks="G01")) == [
        "phase"
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # xarray's defaults for combining are to change
        both = xr.open_mfdataset(paths[::-1])
    np.testing.assert_array_equal(both["phase"], finals["phase"].sel(clock=both["clock"], epoch=both["epoch"]))


def test_the_backend_claims_no_other_file(tmp_path):
    backend = xr.backends.list_engines()["clock_rinex"]
    others = [
        write(tmp_path / "a.txt", "text"),
        tmp_path,
        tmp_path / "absent.clk",
        "x" * 5000,
        "a\0",
        b"bytes",
        object(),
    ]
    assert not any(map(backend.guess_can_open, others))


@pytest.mark.parametrize("last_day", ["2024-05-01", "2024-12-30"])
def test_a_long_span_keeps_its_last_epoch(tmp_path, last_day):
    files = [write(tmp_path / f"{day}.clk", day_text(day, {"WTZR": 1})) for day in ("2024-01-01", last_day)]
    stored = [ca.to_netcdf(ca.open_clocks(file), file.with_suffix(".nc")) for file in files]
    for each in (files, stored):
        ds = ca.open_clocks(each)
        assert ds["epoch"][-1] == np.datetime64(f"{last_day}T18:00")
        assert ds["phase"].count() == 8


def test_tables_are_told_by_content_and_are_not_joined_with_other_formats(tmp_path):
    table = write(tmp_path / "in/hm.clk", "MJD,HM1 (ns)\n" + "".join(f"{60000.5 + day},{day}\n" for day in range(4)))
    write(tmp_path / "in/out/weights.csv", "MJD,HM1\n60000,1\n60001,1\n")
    ds = ca.open_clocks(table.parent)
    np.testing.assert_allclose(ds["phase"].sel(clock="HM1"), np.arange(4) * 1e-9)
    ca.to_netcdf(ds, tmp_path / "noon.nc")
    assert ca.open_clocks(tmp_path / "noon.nc", interval="1D")["epoch"].dt.hour.values.tolist() == [12] * 4
    rinex = write(tmp_path / "day.clk", day_text("2024-01-01", {"G01": 1.0}))
    with pytest.raises(ca.FileFormatError, match=r"hm\.clk: it is a table, which cannot be joined"):
        ca.open_clocks([rinex, table])
