"""The stability results of Ray and Senior (2003), worked out again on the IGS products of GPS weeks 1112 and 1997."""

import numpy as np
import pandas as pd
import xarray as xr

import clockarray as ca
from benchmarks.timing import DATA

TAUS = ["5min", "1h", "6h", "1d"]


def show(title: str, values: xr.DataArray | pd.DataFrame) -> None:
    frame = values.to_pandas() if isinstance(values, xr.DataArray) else values
    print(f"\n{title}\n{frame.to_string(float_format='{:.2e}'.format)}")


def figure_5(scale: xr.Dataset) -> None:
    heaviest = scale["weight"].mean("epoch").to_series().nlargest(15).index
    deviation = ca.allan_deviation(scale.sel(clock=heaviest), TAUS, remove_breaks=True)["deviation"]
    show("Figure 5: the 15 heaviest clocks without their breaks (paper: about 1e-15 at 1 day)", deviation)
    show("Their median", deviation.median("clock"))


def figure_6(scale: xr.Dataset, finals: xr.Dataset, rapids: xr.Dataset) -> None:
    print("\nFigure 6 (paper: UTC - IGST within 60 ns over 15 months)")
    c0 = ca.read_c0(DATA / "utc" / "gps2utc_cc.clk", repeated="last")
    between = ca.compare(finals, rapids)["common_mode"]
    series = {
        "UTC - IGST": ca.utc_offset(finals, c0)["utc_offset"],
        "UTC - our scale": ca.utc_offset(scale, c0)["utc_offset"],
        "IGRT - IGST": between,
    }
    for name, values in series.items():
        print(f"{name}: {values.min() * 1e9:.2f} to {values.max() * 1e9:.2f} ns")
    show("Allan deviation of IGRT - IGST", ca.allan_deviation(between, TAUS)["deviation"])


def figure_7(scale: xr.Dataset) -> None:
    tables = [DATA / "metadata" / name for name in ("igs_satellite_metadata_2185.snx", "allClockSwapsByDay.out")]
    satellites = ca.add_metadata(scale.sel(clock=scale["kind"] == "satellite"), tables)
    means = ca.mean_by_group(ca.allan_deviation(satellites, TAUS), ["block", "standard"])
    table = means["deviation"].to_pandas().assign(clocks=means["count"].max("tau").values)
    show("Figure 7: satellites, unedited (paper: IIR rubidiums are steadier than the older clocks up to a day)", table)


def figures_13_and_14(scale: xr.Dataset) -> None:
    floor = ca.stability_floor(scale)
    # The paper leaves out by eye five stations that are much noisier than the rest; this rule stands in for the eye.
    short_term = floor["deviation"].isel(tau=0).where(floor["fitted"] == 1)
    noisy = floor["clock"].values[short_term > 1.5 * short_term.median()]
    print("\nFigures 13 and 14 (paper: 2.01e-13 tau^(-0.44 +- 0.07); 1.6e-14 at 300 s, 1.4e-15 at 1 day)")
    for left_out, fit in (([], floor), (noisy, ca.stability_floor(scale, exclude=noisy))):
        table = fit[["intercept", "intercept_error", "slope", "slope_error", "white_noise"]].to_dataframe()
        table["paper's law"] = 2.01e-13 * np.asarray(table.index) ** -0.44
        show(f"{int(fit['fitted'].sum())} stations; left out: {', '.join(left_out) or 'none'}", table)
        print(
            f"({fit['coefficient']:.2e} +- {fit['coefficient_error']:.1e}) "
            f"tau^({fit['exponent']:.2f} +- {fit['exponent_error']:.2f}); {fit['floor_at_one_day']:.2e} at 1 day"
        )
    show("WSRT (paper: about twice the floor)", floor["deviation"].sel(clock="WSRT"))


def week_1112() -> None:
    """29 April to 5 May 2001 lies within the paper's span, and is on GPS time day by day as the paper's input was."""
    clocks = ca.open_clocks(DATA / "igs-early-weeks" / "igs1112*")
    print(f"Week 1112: {clocks.sizes['clock']} clocks")
    scales = {method: ca.ensemble(clocks, method) for method in ("igs", "adaptive")}
    for method, scale in scales.items():
        halves = ca.scale_stability(scale, TAUS)[["deviation", "lower", "upper"]].to_dataframe()
        show(f"The {method} scale, from halves (paper: about 1e-15 at 1 day)", halves)
        weights = scale["weight"].mean("epoch").to_series().sort_values(ascending=False)
        print(", ".join(f"{name} {100 * weight:.1f} %" for name, weight in weights.head(15).items()))
        print(f"{np.searchsorted(weights.cumsum(), 0.9) + 1} clocks hold 90 % of the weight (paper: 10 to 15 dominate)")
        satellites = weights[scale["kind"].to_series() == "satellite"]
        print(f"Heaviest satellite: {satellites.index[0]}, {100 * satellites.iloc[0]:.1f} % (paper: about 1 %)")
    show("GPS time less the scale", ca.allan_deviation(scales["igs"]["gps_time"], TAUS)["deviation"])
    figure_5(scales["igs"])
    figures_13_and_14(scales["igs"])


def main() -> None:
    week_1112()
    print("\nWeek 1997")
    finals, rapids = (ca.open_clocks(DATA / "igs-week-1997", product=product) for product in ("igs", "igr"))
    scale = ca.ensemble(finals)
    figure_5(scale)
    figure_6(scale, finals, rapids)
    figures_13_and_14(scale)
    figure_7(scale)


if __name__ == "__main__":
    main()
