"""The plots. `result.igs.plot.NAME(...)` is `clockarray.plots.NAME(result, ...)`.

Imports whatever `report` may.
"""

from clockarray.report.plots.deviations import stability
from clockarray.report.plots.jump_series import jumps, jumps_beside
from clockarray.report.plots.jump_spread import jump_histogram, jumps_by_count
from clockarray.report.plots.offsets import offset
from clockarray.report.plots.participation import flags, weights
from clockarray.report.plots.phases import phase, realignment
from clockarray.report.plots.predictions import prediction
from clockarray.report.plots.spectra import spectrum
from clockarray.report.plots.transfer_floor import floor, floor_fit
from clockarray.report.plots.world import stations

__all__ = [
    "flags",
    "floor",
    "floor_fit",
    "jump_histogram",
    "jumps",
    "jumps_beside",
    "jumps_by_count",
    "offset",
    "phase",
    "prediction",
    "realignment",
    "spectrum",
    "stability",
    "stations",
    "weights",
]
