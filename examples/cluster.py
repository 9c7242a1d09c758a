"""Reprocess an archive on a Dask cluster, add a day to it, and look at one clock over all of it."""

import tempfile
from pathlib import Path

import xarray as xr
from dask.distributed import Client, LocalCluster

import clockarray as ca


def main(work):
    # Three simulated weeks stand in for the IGS products.
    network = {"maser": 6, "caesium": 4, "rubidium satellite": 4}
    *files, yesterday = ca.to_rinex(ca.simulate(22, network=network), work / "products", gzip=True)

    # Any Dask cluster will do, such as dask_jobqueue.SLURMCluster, if its workers see the same folders.
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster):
        ca.reprocess(files, work / "archive", report=False)
        ca.reprocess(yesterday, work / "archive", report=False)  # does only that day

    archive = ca.open_clocks(work / "archive")
    print(f"{archive.sizes['clock']} clocks at {archive.sizes['epoch']} epochs, still on disk")

    maser = archive.sel(clock=["HM01"]).load().igs.remove_breaks()
    print(maser.igs.allan_deviation([300, 3600, 86400])["deviation"].to_pandas())

    jumps = xr.load_dataset(work / "archive" / "jumps" / "2002.nc")
    print("\nDay-boundary jumps, ps rms")
    print((jumps.igs.jump_statistics()["rms"] * 1e12).to_pandas().dropna().round().to_string())


# Each worker process imports this file, so the work must not start on import.
if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
