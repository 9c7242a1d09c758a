"""A timescale of simulated clocks, held against their true time."""

import numpy as np
import xarray as xr

from clockarray.model import schema
from clockarray.report import wording
from clockarray.stability.deviations import allan_deviation

REFERENCE, SCALE = "input's reference", "steered scale"
_TAUS = (300.0, 3600.0, 86400.0)


def errors_against_truth(result: xr.Dataset) -> xr.Dataset:
    """The input's reference and the new scale, each minus true time, as a clock Dataset."""
    truth = result["true_time"].values
    errors = {REFERENCE: -truth, SCALE: result["scale"].values - truth}
    segment = {"segment": result.variables["segment"]} if "segment" in result.variables else {}
    return xr.Dataset(
        {"phase": (schema.DIMS, np.stack(list(errors.values()))), **segment},
        {"clock": list(errors), "epoch": result["epoch"].values},
        {"reference": "true time"},
    )


def truth_facts(result: xr.Dataset) -> dict[str, str]:
    """The Allan deviation against true time, before and after."""
    interval = schema.interval_of(result)
    taus = [tau for tau in _TAUS if tau % interval == 0 and 3 * tau <= interval * result.sizes["epoch"]] or [interval]
    before, after = allan_deviation(errors_against_truth(result), taus)["deviation"].values
    return {
        f"True ADEV at {wording.duration(tau)}": f"{new:.1e} for the scale, {old:.1e} for the input's reference"
        for tau, old, new in zip(taus, before, after, strict=True)
    }
