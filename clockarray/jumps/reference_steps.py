"""Whether the reference itself steps at a midnight, as seen in the jumps that the steadiest clocks share."""

import sys
import warnings

import numpy as np
from scipy.special import stdtrit

from clockarray.model.errors import ClockarrayWarning
from clockarray.model.kernel import Floats

_FEWEST_WITNESSES = 3
_STEADY = 50e-12  # s from one value to the next: masers and the best satellite clocks
_LEAST_SCATTER = 150e-12  # s; few stations do better, so a closer agreement is taken for luck
_LEAST_STEP = 100e-12  # s; a smaller step adds little to the rms of even the best station
_FALSE_ALARMS = 1e-5  # for each midnight
_RULED = 1e-12  # s rms about a line: below any measured clock, above the rounding of files that keep whole ps
_MEASURED = 10e-12  # s rms about a line


def reference_step(jumps: Floats, roughness: Floats, rms: Floats) -> tuple[float, bool]:
    """The jump common to the steady clocks at one midnight, and whether it shows that the reference steps.

    The arguments hold a value for each clock: its jump before any limit on size or noise, since a bad reference
    pushes every clock over those limits, and the larger roughness and the smaller rms of its two days.
    """
    measured = np.isfinite(jumps)
    jumps, roughness, rms = jumps[measured], roughness[measured], rms[measured]
    if jumps.size < _FEWEST_WITNESSES:
        return np.nan, False
    # A rough reference makes every clock rough, so the bar rises with the steadiest clocks.
    witnesses = jumps[roughness <= max(_STEADY, 1.5 * np.sort(roughness)[_FEWEST_WITNESSES - 1])]
    common = float(np.median(witnesses))
    scatter = max(1.4826 * float(np.median(np.abs(witnesses - common))), _LEAST_SCATTER)
    standard_error = scatter * np.sqrt(np.pi / 2 / witnesses.size)
    limit = max(stdtrit(witnesses.size - 1, 1 - _FALSE_ALARMS / 2) * standard_error, _LEAST_STEP)
    return common, bool(abs(common) > limit or _is_one_clock(rms))


def _is_one_clock(rms: Floats) -> bool:
    """A straight line among measured clocks is the solution's reference clock, whose jump is then in all others."""
    return bool(rms.min() < _RULED and np.median(rms) > _MEASURED)


def steps_in_words(extent: str, is_ensemble: bool) -> str:
    remedy = (
        "It is an ensemble that too few good clocks carry there: give it more members."
        if is_ensemble
        else "Form the ensemble first and measure the jumps of its result: ds.igs.ensemble().igs.day_boundary_jumps(), "
        "or `clockarray run` and then `clockarray jumps` on its timescale.nc."
    )
    return (
        f"The reference itself steps {extent}, and its steps are in every clock's jumps, which therefore mean nothing. "
        + remedy
    )


def warn_of_steps(extent: str, is_ensemble: bool, *, stacklevel: int) -> None:
    message = steps_in_words(extent, is_ensemble)
    if _on_a_worker():
        sys.modules["distributed"].warn(message, ClockarrayWarning)  # reaches the client too
    else:
        warnings.warn(message, ClockarrayWarning, stacklevel=stacklevel + 1)


def _on_a_worker() -> bool:
    try:
        sys.modules["distributed"].get_worker()
    except (KeyError, AttributeError, ValueError):
        return False
    return True
