"""Reading a timescale with xarray alone, as someone without clockarray would.

python plain_xarray.py out/timescale.nc
"""

import sys

import matplotlib.pyplot as plt
import xarray as xr

if len(sys.argv) != 2:
    sys.exit(__doc__)

ds = xr.load_dataset(sys.argv[1], engine="netcdf4")
print(f"{ds.sizes['clock']} clocks against the {ds.attrs['reference']}")

heaviest = ds.weight.mean("epoch").idxmax().item()
clock = ds.sel(clock=heaviest)

# The flags describe themselves, as the CF conventions lay down.
masks = dict(zip(ds.flag.attrs["flag_meanings"].split(), ds.flag.attrs["flag_masks"], strict=True))
outliers = (clock.flag & masks["outlier"]) > 0
print(f"{heaviest} has {clock.weight.mean():.1%} of the weight, and {outliers.sum().item()} outliers")

# Adding `scale` gives back the phase as it was in the input.
print(f"Its first phase in the input was {(clock.phase + clock.scale).dropna('epoch')[0]:.12e} s")

(-1e9 * ds.gps_time).plot()
plt.ylabel("Scale less GPS time / ns")
plt.xlabel("Date")
plt.savefig("offset.png", bbox_inches="tight")
