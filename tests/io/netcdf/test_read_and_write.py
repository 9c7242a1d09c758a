import signal
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import clockarray as ca
from clockarray.io.netcdf.chunks import deflated
from clockarray.io.netcdf.read import read_netcdf, with_state
from clockarray.model import schema
from tests.io.clock_files import day_text, users_dataset, write

nan = np.nan


def result(names=("G01", "WSRT"), start="2024-01-01", state='{"day": 1}', periods=4):
    """Shaped like a result of `ensemble`."""
    ds = users_dataset(names, start, periods)
    ds = ds.assign(flag=xr.ones_like(ds["phase"], schema.FLAG_DTYPE), scale=ds["phase"].mean("clock"))
    ds["weight"] = xr.full_like(ds["phase"], 0.5)
    ds = ds.assign_coords(standard=("clock", ["H-maser"] * len(names)))
    return with_state(schema.describe(ds), state).assign_attrs(ensemble_method="igs", ensemble_settings='{"a": 1}')


def analysis():
    coords = {"tau": ("tau", [300.0, 600.0], {"units": "s"}), "day": np.array(["2024-01-01", "2024-01-02"], "M8[ns]")}
    variables = {
        "deviation": (("tau", "day"), [[1e-15, nan], [3e-15, 4e-15]], {"units": "1"}),
        "weight": ("day", [1, 2], {"units": "kg"}),
        "passed": ("day", [True, False]),
        "label": ("day", ["Zürich", ""]),
        "when": ("day", np.array(["2024-01-01T00:00:00.000000001", "NaT"], "M8[ns]")),
        "level": ((), 0.5),
    }
    return xr.Dataset(
        variables, coords, {"result": "some_analysis", "options": {"a": None}, "flag": True, "none": None}
    )


def test_the_real_week_comes_back_without_loss_lazily_and_smaller(finals, tmp_path, no_compute):
    path = finals.igs.to_netcdf(tmp_path / "week.nc")
    with no_compute():
        back = ca.open_clocks(path)
    assert back["phase"].chunks is not None
    xr.testing.assert_identical(back.drop_attrs(), finals.drop_attrs())
    assert back.attrs["history"].startswith(finals.attrs["history"] + "\n")
    assert all(back.attrs[name] == finals.attrs[name] for name in ("source", "reference", "time_system"))
    assert path.stat().st_size < 0.8 * finals.nbytes


@pytest.mark.parametrize("lazy", [False, True])
def test_flags_and_state_come_back_and_the_state_stays_out_of_plain_xarrays_way(tmp_path, lazy):
    path = ca.to_netcdf(result().chunk(epoch=3) if lazy else result(), tmp_path / "result.nc")
    back = ca.open_clocks(path)
    xr.testing.assert_equal(back, result())
    assert (type(back[schema.STATE].item()), back["flag"].dtype) == (schema.StateText, schema.FLAG_DTYPE)
    with xr.open_dataset(path) as plain:
        assert (set(plain.dims), plain["flag"].dtype) == ({"clock", "epoch"}, schema.FLAG_DTYPE)
        assert plain["flag"].attrs["flag_meanings"].startswith("outlier")


def test_a_lazy_dataset_and_its_state_are_computed_once(tmp_path):
    calls = []
    ds = result().chunk()
    phase = ds["phase"].data.map_blocks(lambda block: calls.append(1) or block, meta=np.empty((0, 0)))
    state = phase[0, :1].map_blocks(lambda _: result()[schema.STATE].values, meta=np.empty(0, object))
    ds = ds.assign(phase=(schema.DIMS, phase), scale=("epoch", phase[0])).assign_coords(
        {schema.STATE: (schema.STATE_DIM, state)}
    )
    assert ca.open_clocks(ca.to_netcdf(ds, tmp_path / "result.nc"))[schema.STATE].item() == '{"day": 1}'
    assert len(calls) == 1


def test_a_cluster_computes_and_this_process_writes(days, tmp_path):
    from distributed import Client

    with Client(processes=False, n_workers=1, dashboard_address=None, protocol="inproc://"):
        source = ca.open_clocks(days).persist()
        back = ca.open_clocks(ca.to_netcdf(source, tmp_path / "copy.nc")).compute()
    xr.testing.assert_equal(back, ca.open_clocks(days))


@settings(max_examples=12)
@given(st.data())
def test_the_netcdf_library_reads_back_any_array_in_any_blocks(tmp_path_factory, data):
    """The chunks are compressed here, so the library's own filters are the reference."""
    shape = (data.draw(st.sampled_from([1, 32, 33, 70])), data.draw(st.sampled_from([700, 2016, 4100])))
    dtype = data.draw(st.sampled_from(["f8", ">f8", "f4", "i2", "u1", "i8", "?"]))
    values = np.random.default_rng(0).normal(100, 20, shape).astype(dtype)
    values[:, 5:300] = np.nan if values.dtype.kind == "f" else 0
    # The last two names are stored under others: one is a dimension's, and the other's accent is a letter of its own.
    name = data.draw(st.sampled_from(["phase", "clock", "Zu\u0308rich"]))
    ds = xr.Dataset({name: (("clock", "epoch"), values), "turned": (("epoch", "clock"), values.T)})
    blocks = data.draw(st.sampled_from([None, {"epoch": 650}, {"clock": 40, "epoch": (1, shape[1] - 1)}]))
    path = ca.to_netcdf(ds.chunk(blocks) if blocks else ds, tmp_path_factory.mktemp("any") / "file.nc")
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        np.testing.assert_array_equal(file[name.replace("u\u0308", "ü")][:], values)
        np.testing.assert_array_equal(file["turned"][:], values.T)


@pytest.mark.parametrize("kind", ["noise", "gaps", "rows alike", "rounded"])
def test_zlib_unpacks_a_chunk_which_is_hardly_larger_than_its_own(kind):
    values = np.random.default_rng(0).normal(size=(40, 2016))
    gappy = np.where(np.arange(40)[:, None] < 30, values, nan)
    values = {"noise": values, "gaps": gappy, "rows alike": values[[0] * 40], "rounded": values.round(2)}[kind]
    planes = np.ascontiguousarray(values.view(np.uint8).reshape(-1, 8).T)
    assert zlib.decompress(deflated(planes)) == planes.tobytes()
    assert len(deflated(planes)) < max(1.1 * len(zlib.compress(planes, 1)), planes.size / 10)


def test_a_file_is_hardly_larger_than_with_zlib(finals, tmp_path, monkeypatch):
    ds = ca.ensemble(finals.isel(epoch=slice(576))).drop_vars(schema.STATE)
    size = ca.to_netcdf(ds, tmp_path / "isal.nc").stat().st_size
    monkeypatch.setattr("clockarray.io.netcdf.write.PACKED_FROM", sys.maxsize)
    assert size < 1.1 * ca.to_netcdf(ds, tmp_path / "zlib.nc").stat().st_size


def test_any_analysis_result_comes_back(tmp_path):
    back = read_netcdf(ca.to_netcdf(analysis(), tmp_path / "analysis.nc"))
    xr.testing.assert_equal(back, analysis())
    assert (back["weight"].attrs["units"], back.attrs["options"], back["passed"].dtype) == ("kg", '{"a": null}', bool)


def test_encodings_from_elsewhere_cost_no_digits(tmp_path):
    ds = users_dataset()
    ds["phase"].encoding = {"dtype": "float32"}
    ds["epoch"].encoding = {"units": "days since 2000-01-01", "dtype": "float32"}
    xr.testing.assert_equal(ca.open_clocks(ca.to_netcdf(ds, tmp_path / "file.nc")), ds)
    assert ds["phase"].encoding == {"dtype": "float32"}
    assert not ds["phase"].attrs


def test_a_file_of_xarrays_own_opens_too(tmp_path):
    state = (schema.STATE_DIM, [str(result()[schema.STATE].item())])
    result().assign_coords({schema.STATE: state}).transpose().to_netcdf(tmp_path / "plain.nc")
    xr.testing.assert_equal(ca.open_clocks(tmp_path / "plain.nc"), result())


def test_other_tools_accept_the_files(finals, tmp_path, program):
    datasets = {
        "real": finals.isel(epoch=slice(99)),
        "user": users_dataset().transpose(),
        "result": result(),
        "analysis": analysis(),
    }
    paths = [ca.to_netcdf(ds, tmp_path / f"{name}.nc") for name, ds in datasets.items()]
    checker = program("compliance-checker")
    check = subprocess.run([checker, "--test", "cf:1.11", *paths], capture_output=True, text=True)
    assert check.returncode == 0, check.stdout + check.stderr
    dump = subprocess.run([program("ncdump"), "-t", paths[2]], capture_output=True, text=True, check=True).stdout
    assert all(text in dump for text in ('"WSRT"', '"2024-01-01 06"', ':Conventions = "CF-1.11"'))
    dump = subprocess.run([program("ncdump"), "-v", "phase", paths[0]], capture_output=True, text=True, check=True)
    assert "4.064424056461e-08" in dump.stdout
    plain = (
        "import sys, xarray; ds = xarray.open_dataset(sys.argv[1], engine='netcdf4');"
        "print(ds.sel(clock='ABMF', epoch='2018-04-15T00:00').phase.item(), 'clockarray' in sys.modules)"
    )
    output = subprocess.run([sys.executable, "-c", plain, paths[0]], capture_output=True, text=True, check=True).stdout
    assert output.split() == ["4.064424056461e-08", "False"]


INTERRUPTED = """
import os, resource, signal, sys
import numpy as np, xarray as xr, clockarray as ca
ds = xr.Dataset({"phase": (("clock", "epoch"), np.random.default_rng(0).random((10, 50_000)))})
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, resource.RLIM_INFINITY))  # writes fail as on a full disk
try:
    ca.to_netcdf(ds, sys.argv[1])
except OSError as error:
    print(error, os.listdir(os.path.dirname(sys.argv[1])), flush=True)
kill = lambda block: os.kill(os.getpid(), signal.SIGKILL)
ds["phase"].data = ds["phase"].chunk().data.map_blocks(kill, meta=np.empty((0, 0)))
ca.to_netcdf(ds, sys.argv[1])
"""


def test_a_full_disk_or_a_kill_leaves_the_old_file_whole(tmp_path):
    path = ca.to_netcdf(users_dataset(), tmp_path / "old.nc")
    before = path.read_bytes()
    run = subprocess.run([sys.executable, "-c", INTERRUPTED, path], capture_output=True, text=True)
    assert "disk may be full" in run.stdout, run.stderr
    assert run.stdout.strip().endswith("['old.nc']")
    assert (run.returncode, path.read_bytes()) == (-signal.SIGKILL, before)


def test_threads_read_and_write_at_once(tmp_path):
    def copy(number):
        first = ca.to_netcdf(result(), tmp_path / f"{number}.nc")
        return ca.open_clocks(ca.to_netcdf(ca.open_clocks(first), first)).equals(result())

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(copy, range(12)))


def test_a_file_replaced_after_opening_is_not_read_as_the_old_one(tmp_path):
    ds = ca.open_clocks(ca.to_netcdf(users_dataset(), tmp_path / "file.nc"))
    ca.to_netcdf(users_dataset(start="2025-01-01"), tmp_path / "file.nc")
    with pytest.raises(ca.ClockarrayError, match="has changed since"):
        ds.load()


def test_files_that_cannot_be_used_are_refused_clearly(tmp_path):
    newer = ca.to_netcdf(users_dataset(), tmp_path / "newer.nc")
    with netCDF4.Dataset(newer, "a") as file:
        file.clockarray_format_version = 99
    causes = {
        newer: "format version 99.*Upgrade",
        write(tmp_path / "cut.nc", newer.read_bytes()[:3000]): "damaged or cut short",
        ca.to_netcdf(analysis(), tmp_path / "analysis.nc"): "result of some_analysis",
        ca.to_netcdf(users_dataset().rename(phase="bias"), tmp_path / "other.nc"): "needs `phase`",
    }
    for path, cause in causes.items():
        with pytest.raises(ca.FileFormatError, match=cause):
            ca.open_clocks(path)


@pytest.fixture
def days(tmp_path):
    return [
        ca.to_netcdf(result(["WTZR", "G01"]), tmp_path / "first.nc"),
        ca.to_netcdf(result(["G02", "WTZR00DEU"], "2024-01-03", "last"), tmp_path / "another.nc"),
    ]


def test_results_join_lazily_with_the_last_state_and_integer_flags(days, tmp_path, no_compute):
    ca.to_netcdf(analysis(), tmp_path / "analysis.nc")
    write(tmp_path / "rinex/ens22951.clk", day_text("2024-01-01", {"G01": 1}))
    with no_compute():
        ds = ca.open_clocks(tmp_path)
    assert ds["clock"].values.tolist() == ["G01", "G02", "WTZR"]
    assert ds["flag"].values[:, ::4].tolist() == [[1, 0, 0], [0, 0, 1], [1, 0, 1]]
    assert (ds["flag"].dtype, ds[schema.STATE].item(), set(ds["standard"].values)) == (np.int16, "last", {"H-maser"})
    assert ds["weight"].values[:, ::4].tolist() == [[0.5, 0, 0], [0, 0, 0.5], [0.5, 0, 0.5]]
    phase = result()["phase"].values
    np.testing.assert_array_equal(ds["phase"].sel(clock="WTZR"), [*phase[0], *[nan] * 4, *phase[1]])


def test_selection_applies_to_netcdf_and_a_cut_end_loses_its_state(days):
    ds = ca.open_clocks(days, clocks="G*", start="2024-01-03", end="2024-01-03T12:00", interval="12h")
    assert ds["phase"].sel(clock="G02").values.tolist() == result()["phase"].values[0, ::2].tolist()
    assert schema.STATE not in ds


def test_netcdf_and_rinex_join(tmp_path):
    stored = ca.to_netcdf(users_dataset(periods=5), tmp_path / "first.nc")
    ds = ca.open_clocks([write(tmp_path / "next", day_text("2024-01-02", {"G01": 1})), stored], interval="6h")
    assert ds["phase"].sel(clock="G01").values.tolist() == [
        *users_dataset(periods=5)["phase"].values[0, :4],
        1,
        1,
        1,
        1,
    ]
    assert ds["sigma"].count() == 4


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (result(start="2024-01-01T12"), "both hold 2024-01-01T12:00"),
        (result(start="2024-01-02").assign_attrs(time_system="UTC"), "two time systems"),
        (users_dataset(start="2024-01-02"), "different timescales"),
    ],
)
def test_netcdf_files_are_never_mixed_silently(days, tmp_path, other, message):
    with pytest.raises(ca.ClockarrayError, match=message):
        ca.open_clocks([days[0], ca.to_netcdf(other, tmp_path / "other.nc")])
