"""Reading SP3, from a path to the finished Dataset, against gnssanalysis, which also reads the orbits."""

import logging
import warnings
from functools import partial

from gnssanalysis.gn_io.sp3 import read_sp3
from gnssanalysis.gn_utils import StrictModes

import clockarray as ca
from benchmarks.timing import DATA, best_times

FILES = (
    "igs16295.sp3",
    "igu16295_00.sp3.gz",
    "GRG0MGXFIN_20201760000_01D_15M_ORB.SP3.gz",
    "COD0MGXFIN_20230500000_01D_05M_ORB.SP3.gz",
)
TARGET = 3


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable()
    print(f"{'file':42} clockarray  gnssanalysis  ratio")
    ratios, unchecked = [], partial(read_sp3, strict_mode=StrictModes.STRICT_OFF)  # its fastest way
    for name in FILES:
        ours, theirs = best_times(
            *(partial(read, DATA / "sp3" / name) for read in (ca.open_clocks, unchecked)), repeats=3
        )
        ratios.append(theirs / ours)
        print(f"{name:42} {ours * 1e3:7.1f} ms {theirs * 1e3:10.0f} ms {ratios[-1]:6.1f}")
    raise SystemExit(min(ratios) < TARGET)


if __name__ == "__main__":
    main()
