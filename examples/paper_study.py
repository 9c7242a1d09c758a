"""The study of Ray and Senior (2003) from start to end, on a simulated network. Writes its figures to paper/."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr

import clockarray as ca

DAYS = 60
folder = Path("paper")
folder.mkdir(exist_ok=True)


def save(ax, name):
    ax.figure.savefig(folder / f"{name}.png")
    plt.close(ax.figure)


# The network. Its winter ends on 22 March, and one station's cable feels the weather as NRC1's did.
clocks = ca.simulate(DAYS, start="2002-02-17")
days = pd.date_range("2002-02-17", periods=DAYS, name="day")
weather = np.random.default_rng(1).normal(np.linspace(-8, 12, DAYS), 4)
temperature = xr.DataArray(weather, [days], name="temperature", attrs={"units": "degC"})
clocks["phase"].loc["HM02"] += -101.3e-12 * temperature.sel(day=clocks.epoch.dt.floor("D")).values
save(clocks.igs.plot.stations(), "figure-02")

# Sections 3 and 4: the timescale.
scale = clocks.igs.ensemble()
week = scale.sel(epoch=slice("2002-03-03", "2002-03-09"))
heaviest = week.weight.mean("epoch").to_series().nlargest(15).index
save(week.igs.plot.realignment(), "figures-01-03")
save(week.igs.plot.phase(15), "figure-04")
save(week.sel(clock=heaviest).igs.allan_deviation(remove_breaks=True).igs.plot.stability(), "figure-05")

# True time stands in for UTC, and a scale of the first ten masers for the rapids' scale.
c0 = -clocks.true_gps_time.sel(epoch=days.values)
rapid = clocks.igs.ensemble(members=[f"HM{number:02}" for number in range(1, 11)])
_, panels = plt.subplots(3, figsize=(8, 8), sharex=True, layout="constrained")
scale.igs.plot.offset(ax=panels[0], mjd=True)
scale.igs.utc_offset(c0).igs.plot.offset(ax=panels[1], mjd=True)
scale.igs.compare(rapid).igs.plot.offset(ax=panels[2], mjd=True, label="second scale − first scale")
save(panels[0], "figure-06")

satellites = scale.sel(clock=scale.kind == "satellite")
save(satellites.igs.allan_deviation(remove_breaks=True).igs.mean_by_group("standard").igs.plot.stability(), "figure-07")

# Sections 5.1 and 5.2: day-boundary jumps of the masers, and what causes them.
masers = scale.sel(clock=scale.standard == "H-maser")
jumps = masers.igs.day_boundary_jumps()
save(week.igs.plot.phase(8), "figure-08")
save(jumps.igs.plot.jumps_by_count(), "figure-10")
save(jumps.igs.plot.jump_histogram("HM01"), "figure-11")
save(jumps.igs.plot.jumps_beside(temperature, "HM02")[0], "figure-12")

statistics = jumps.igs.jump_statistics(edit=3)
table = (statistics[["mean", "rms"]] * 1e12).reset_coords(drop=True).to_pandas().assign(jumps=statistics["count"])
print("Table 2, in ps", table.dropna().sort_values("rms").round().head(10), sep="\n")

regression = jumps.sel(clock=["HM02"]).igs.temperature_regression(temperature)
fit = regression.sel(clock="HM02")
print(f"Table 3: HM02 moves by {fit.slope * 1e12:.1f} +- {fit.slope_sigma * 1e12:.1f} ps/K; -101.3 was planted")
by_season = regression.igs.jump_statistics(by="season").rms.sel(clock="HM02") * 1e12
print("Table 4, rms in ps without that trend", by_season.to_series().round().to_string(), sep="\n")

_, panels = plt.subplots(2, figsize=(8, 6), sharex=True, sharey=True, layout="constrained")
jumps.igs.plot.jumps("HM02", ax=panels[0])
regression.igs.plot.jumps(ax=panels[1])
save(panels[0], "figure-09")

# Section 5.3: the floor of time transfer. Simulated jumps are unrelated to short-term noise, so the line is flat.
floor = masers.igs.stability_floor(jumps)
save(floor.igs.plot.floor_fit(), "figure-13")
save(floor.igs.plot.floor(), "figure-14")
print(f"Floor: {floor.coefficient:.1e} tau^{floor.exponent:.2f}, or {floor.floor_at_one_day:.1e} at 1 day")

# What the paper could not do: hold the scale against true time.
error = ca.allan_deviation(scale.scale - scale.true_time, taus="1d")
print(f"The scale against true time: {error.deviation.item():.1e} at 1 day")
