"""A paper timescale from a laboratory's own clocks, logged to a CSV file.

python laboratory_csv.py readings.csv

The file has a column of times in UTC, then a column for each clock: that clock less the master clock HM1, in ns,
every ten minutes. Without a file, the script makes one up.
"""

import sys

import pandas as pd
import xarray as xr

import clockarray as ca


def made_up_readings(path):
    phase = ca.simulate(20, network={"maser": 4, "caesium": 2}, interval=600, start="2025-03-01").phase.to_pandas().T
    phase = phase.rename(columns=lambda name: name.replace("0", ""))
    (phase.sub(phase["HM1"], axis=0).drop(columns="HM1") * 1e9).to_csv(path, float_format="%.4f")
    return path


path = sys.argv[1] if len(sys.argv) > 1 else made_up_readings("readings.csv")
readings = pd.read_csv(path, index_col=0, parse_dates=True)
readings = readings.asfreq("10min")  # a regular grid, with NaN where the logger missed a reading
readings["HM1"] = 0.0  # the master is a clock too

# All that clockarray needs is `phase`, in seconds, on `epoch` and `clock`.
phase = xr.DataArray(readings * 1e-9, dims=("epoch", "clock"))
clocks = xr.Dataset({"phase": phase}, attrs={"time_system": "UTC", "reference": "HM1"})
clocks = clocks.igs.add_metadata({name: "H-maser" if name.startswith("HM") else "caesium" for name in readings})

scale = clocks.igs.ensemble(steer_to="HM1")
print("Mean weights", scale.weight.mean("epoch").to_series().round(3).to_string(), sep="\n")
print("Events", scale.igs.events()[["clock", "time", "event", "size"]].to_string(index=False), sep="\n")

(scale.scale.to_series() * 1e9).rename("scale less HM1 / ns").to_csv("scale.csv")
scale.igs.allan_deviation(remove_breaks=True).igs.plot.stability().figure.savefig("stability.png")
