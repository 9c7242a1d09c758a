"""The day-boundary jumps of GPS weeks 1112 and 1997 beside table 2 of Ray and Senior (2003), and what they cost."""

import numpy as np
import pandas as pd
import xarray as xr

import clockarray as ca
from benchmarks.timing import DATA, best_times

# The rows for all data, October 2000 to February 2002: mean and rms in ps, and the number of jumps.
TABLE_2 = {
    "NOT1": (66, 80, 2),
    "GODE": (4, 173, 34),
    "WTZR": (-5, 184, 301),
    "ONSA": (-54, 186, 66),
    "BRUS": (-36, 207, 140),
    "WSRT": (-46, 222, 414),
    "TIDB": (-51, 222, 172),
    "CRO1": (73, 248, 165),
    "USNO": (7, 252, 392),
    "USUD": (-97, 256, 75),
    "NPLD": (-65, 280, 92),
    "WES2": (-43, 361, 242),
    "IRKT": (-117, 375, 123),
    "NYAL": (-57, 378, 209),
    "NLIB": (161, 411, 90),
    "FAIR": (-97, 422, 125),
    "PIE1": (100, 442, 290),
    "MATE": (-7, 444, 271),
    "NYA1": (-81, 456, 364),
    "ALBH": (32, 534, 222),
    "DRAO": (37, 551, 406),
    "YELL": (-30, 613, 382),
    "MEDI": (-94, 680, 40),
    "ALGO": (29, 691, 389),
    "AMC2": (-40, 718, 156),
    "HOB2": (-79, 816, 359),
    "FORT": (373, 858, 61),
    "NRC1": (-28, 1009, 418),
    "METS": (53, 1105, 64),
    "KOKB": (227, 1223, 18),
}
COLUMNS = ["mean", "rms", "count"]


def beside_table_2(jumps: xr.Dataset, title: str) -> None:
    week = ca.jump_statistics(jumps).to_dataframe().query("kind == 'station' and count > 0")
    product = np.where(week.get("from_rapids", False), "rapid", "final")
    week = week.assign(mean=week["mean"] * 1e12, rms=week["rms"] * 1e12, product=product)
    paper = pd.DataFrame.from_dict(TABLE_2, orient="index", columns=COLUMNS)
    both = pd.concat({"paper, ps": paper, f"{title}, ps": week[[*COLUMNS, "product"]]}, axis=1, join="inner")
    print(both.to_string(float_format="{:.0f}".format))
    print("No jump in the week:", ", ".join(paper.index.difference(week.index)), end="\n\n")

    spans = {
        "paper, all": paper["rms"],
        "week, 4 or more jumps": week.query("count >= 4")["rms"],
        "paper, stations in both": both["paper, ps", "rms"],
        "week, stations in both": both[f"{title}, ps", "rms"],
    }
    for name, rms in spans.items():
        print(f"{name}: {rms.size} stations, rms {rms.min():.0f} to {rms.max():.0f} ps, median {rms.median():.0f} ps")
    ranks = both.xs("rms", axis=1, level=1).corr("spearman").iloc[0, 1]
    print(f"Rank correlation of the rms in both: {ranks:.2f}\n")


def main() -> None:
    # These products are aligned to GPS time day by day, so their jumps show only against a new scale.
    early = ca.ensemble(ca.open_clocks(DATA / "igs-early-weeks" / "igs1112*"))
    beside_table_2(ca.day_boundary_jumps(early), "week 1112")
    finals, rapids = (ca.open_clocks(DATA / "igs-week-1997" / f"{name}*.Z") for name in ("igs", "igr"))
    beside_table_2(ca.merge_jumps(ca.day_boundary_jumps(finals), ca.day_boundary_jumps(rapids)), "week 1997")

    two_days = finals.isel(epoch=slice(576)).copy(deep=True)
    one_clock = two_days.isel(clock=[0])
    whole, overhead, numpy = best_times(
        lambda: ca.day_boundary_jumps(two_days),
        lambda: ca.day_boundary_jumps(one_clock),
        lambda: np.std(two_days["phase"].values, axis=1),
        repeats=50,
    )
    print(
        f"Two days of {two_days.sizes['clock']} clocks: {whole * 1e3:.1f} ms, {whole / numpy:.1f} times numpy's std "
        f"of them. One clock: {overhead * 1e3:.1f} ms."
    )


if __name__ == "__main__":
    main()
