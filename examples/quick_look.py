"""A simulated week of clocks, and its best maser before and after the timescale."""

import clockarray as ca

clocks = ca.simulate(days=7)  # or ca.open_clocks("igs1997*.clk.Z")
scale = clocks.igs.ensemble()
scale.igs.plot.realignment().figure.savefig("demo.png")
