"""A week of IGS clocks: the timescale, its best clocks, their day-boundary jumps and a report.

python real_week.py igs1997*.clk.Z
"""

import sys

import clockarray as ca

if len(sys.argv) < 2:
    sys.exit(__doc__)

scale = ca.open_clocks(sys.argv[1:]).igs.ensemble()
scale.igs.to_netcdf("timescale.nc")

weights = scale.weight.mean("epoch").to_series().nlargest(8)
best = scale.sel(clock=weights.index)
stability = best.igs.allan_deviation(remove_breaks=True)
jumps = scale.igs.day_boundary_jumps()
rms = jumps.igs.jump_statistics().rms

print("clock  weight  ADEV at 300 s  rms jump")
for name, weight in weights.items():
    adev = stability.deviation.sel(clock=name, tau=300)
    print(f"{name:5} {weight:7.1%} {adev:14.1e} {rms.sel(clock=name) * 1e12:6.0f} ps")

stability.igs.plot.stability().figure.savefig("stability.png")
best.igs.plot.phase(mjd=True).figure.savefig("clocks.png")
print("See", scale.igs.write_report("report.html", jumps=jumps))
