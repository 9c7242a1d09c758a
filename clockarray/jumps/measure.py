"""Day-boundary jumps, by the rules of Ray and Senior (2003), section 5.1."""

import enum
import functools
import json
import warnings
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from clockarray.jumps.arguments import DIMS, checked_seconds, result_attributes
from clockarray.jumps.day_lines import DayLines, fit_day_lines
from clockarray.jumps.reference_steps import reference_step, warn_of_steps
from clockarray.model import schema
from clockarray.model.dates import days_of
from clockarray.model.errors import ClockarrayWarning
from clockarray.model.kernel import Bools, Floats
from clockarray.model.segments import numbers_by_day, segment_of
from clockarray.model.series import clock_coordinates
from clockarray.model.units import DAY

_FEWEST_VALUES = 3  # fewer lie on their line whatever the noise


class Reason(enum.IntEnum):
    """Why a jump was rejected: the first of these that applies."""

    ACCEPTED = 0
    NO_DATA = 1
    GAP = 2
    FORMAL_ERROR = 3
    NOISY_DAY = 4
    TOO_LARGE = 5


class _Rules(NamedTuple):
    detrend: bool = True
    max_gap: float = 1800.0
    max_error: float = 500e-12
    max_rms: float = 150e-12
    max_jump: float = 5e-9


_PAPER = _Rules()


_ATTRIBUTES: dict[str, dict[str, Any]] = {
    "boundary": {"long_name": "midnight between the two days"},
    "jump": {"long_name": "day-boundary jump, later day less earlier", "units": "s"},
    "error": {"long_name": "formal error of the jump", "units": "s"},
    "reason": {
        "long_name": "why the jump was rejected",
        "flag_values": np.array(list(Reason), np.int8),
        "flag_meanings": " ".join(reason.name.lower() for reason in Reason),
    },
    "common_jump": {"long_name": "median jump of the steadiest clocks", "units": "s"},
    "reference_steps": {
        "long_name": "whether the reference was found to step",
        "flag_values": np.array([0, 1], np.int8),
        "flag_meanings": "no_step_found steps",
    },
}


def day_boundary_jumps(
    ds: xr.Dataset,
    *,
    detrend: bool = _PAPER.detrend,
    max_gap: float | None = _PAPER.max_gap,
    max_error: float | None = _PAPER.max_error,
    max_rms: float | None = _PAPER.max_rms,
    max_jump: float | None = _PAPER.max_jump,
) -> xr.Dataset:
    """Each clock's jump at each midnight: its first value of the later day minus its last of the earlier.

    The defaults are the paper's. Limits are in seconds, and None lifts one. A `ClockarrayWarning` tells if the
    reference itself steps at midnight; on chunked input it comes when the result is computed.

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks against a reference that does not step at midnight, such as a result of `ensemble`.
    detrend : bool, default True
        First remove one line from the two days.
    max_gap : float or None, default 1800
        The longest time between the two values. A restart of the timescale within the two days always counts as a gap.
    max_error : float or None, default 500e-12
        The largest formal error of their difference. A value without `sigma` passes.
    max_rms : float or None, default 150e-12
        The largest rms of each day about its own line. About the two-day line, a large jump would reject itself.
    max_jump : float or None, default 5e-9
        The largest jump.

    Returns
    -------
    xarray.Dataset
        `jump` (NaN where rejected) and `error` in seconds, and `reason`, on (clock, boundary). On `boundary`, the
        `common_jump` of the steadiest clocks in seconds, and whether the `reference_steps`.

    See Also
    --------
    jump_statistics : Each clock's mean and rms jump.
    concatenate_days : Takes the jumps out.

    Examples
    --------
    >>> scale = ca.simulate(days=3, network={"maser": 5}, faults=False).igs.ensemble()
    >>> dict(scale.igs.day_boundary_jumps().jump.sizes)
    {'clock': 5, 'boundary': 2}
    """
    rules = _Rules(
        bool(detrend),
        checked_seconds("max_gap", max_gap, np.inf),
        checked_seconds("max_error", max_error),
        checked_seconds("max_rms", max_rms),
        checked_seconds("max_jump", max_jump),
    )
    jumps = _measured(ds, rules, warn=True)
    if ds.attrs.get("solutions") == schema.CONTINUOUS["solutions"]:
        message = "These data run on through midnight, so their jumps there are only the clocks' ordinary noise."
        warnings.warn(message, ClockarrayWarning, stacklevel=2)
    return jumps


def unwarned_jumps(ds: xr.Dataset) -> xr.Dataset:
    """`day_boundary_jumps` by the paper's rules, for a caller that tells of the steps of the reference itself."""
    return _measured(ds, _PAPER, warn=False)


def _measured(ds: xr.Dataset, rules: _Rules, *, warn: bool) -> xr.Dataset:
    ds = schema.checked(ds)
    # A good maser's jumps are too small to be found in the others', but the file's header may name it.
    is_one_clock = str(ds.attrs.get("reference")).startswith("reference clock")
    is_ensemble = "ensemble_method" in ds.attrs
    days, starts = days_of(ds)
    lines = fit_day_lines(ds, starts)
    opening, closing = numbers_by_day(segment_of(ds, lines), starts)
    restarted = opening[:-1] != closing[1:]
    if days.size == 1:
        lines, restarted = np.empty(lines.shape), np.empty(0, bool)  # no midnight, so nothing to compute
    if isinstance(lines, np.ndarray):
        table = _judge(lines[..., :-1], lines[..., 1:], restarted, rules)
    else:
        table = _judge_lazily(lines, restarted, rules, is_ensemble, warn=warn and not is_one_clock)
    steps = (table[1, -1].astype(bool) | is_one_clock).astype(np.int8)
    if warn and is_one_clock and steps.size:
        warn_of_steps(f"at midnight, being a station ({ds.attrs['reference']})", False, stacklevel=3)
    elif warn and isinstance(steps, np.ndarray) and steps.any():
        warn_of_steps(f"at {steps.sum()} of {steps.size} midnights", is_ensemble, stacklevel=3)

    arrays = {
        "jump": (DIMS, table[0, :-1]),
        "error": (DIMS, table[1, :-1]),
        "reason": (DIMS, table[2, :-1].astype(np.int8)),
        "common_jump": ("boundary", table[0, -1]),
        "reference_steps": ("boundary", steps),
    }
    settings = {name: None if value == np.inf else value for name, value in rules._asdict().items()}
    return xr.Dataset(
        {name: (*array, _ATTRIBUTES[name]) for name, array in arrays.items()},
        {**clock_coordinates(ds), "boundary": ("boundary", days[1:], _ATTRIBUTES["boundary"])},
        {**result_attributes(ds, "day_boundary_jumps"), "jump_rules": json.dumps(settings)},
    ).unify_chunks()


def _judge(earlier: Floats, later: Floats, restarted: Bools, rules: _Rules) -> Floats:
    """Jump, error and reason on (3, clock + 1, boundary). The last row holds the common jump and the verdict on it."""
    before, after = DayLines(*earlier), DayLines(*later)
    gap = DAY + after.first_time - before.last_time
    jump = after.first_phase - before.last_phase
    if rules.detrend:
        jump -= gap * _two_day_slope(before, after)
    failures = {
        Reason.NO_DATA: ~(np.minimum(before.values, after.values) >= _FEWEST_VALUES),
        Reason.GAP: (gap > rules.max_gap) | restarted,
        # One large formal error is enough, even if the other is unknown.
        Reason.FORMAL_ERROR: np.hypot(np.fmax(before.last_sigma, 0), np.fmax(after.first_sigma, 0)) > rules.max_error,
        Reason.NOISY_DAY: np.maximum(before.rms, after.rms) > rules.max_rms,
        Reason.TOO_LARGE: np.abs(jump) > rules.max_jump,
    }
    reason = np.select(list(failures.values()), list(failures), Reason.ACCEPTED)

    table = np.zeros((3, len(jump) + 1, jump.shape[1]))
    table[0, :-1] = np.where(reason == Reason.ACCEPTED, jump, np.nan)
    table[1, :-1] = np.hypot(before.last_sigma, after.first_sigma)
    table[2, :-1] = reason
    jump[failures[Reason.NO_DATA] | failures[Reason.GAP]] = np.nan
    roughness, rms = np.maximum(before.roughness, after.roughness), np.minimum(before.rms, after.rms)
    for boundary, midnight in enumerate(zip(jump.T, roughness.T, rms.T, strict=True)):
        table[:2, -1, boundary] = reference_step(*midnight)
    return table


def _two_day_slope(before: DayLines, after: DayLines) -> Floats:
    """The least-squares slope through both days: the mean of their own slopes and that between their centres."""
    apart = DAY + after.mean_time - before.mean_time
    pairs = before.values * after.values / (before.values + after.values)
    within = before.time_spread * before.slope + after.time_spread * after.slope
    between = pairs * apart * (after.mean_phase - before.mean_phase)
    return (within + between) / (before.time_spread + after.time_spread + pairs * apart**2)


def _judge_lazily(lines: Any, restarted: Any, rules: _Rules, is_ensemble: bool, warn: bool) -> Any:
    import dask.array as da

    later = lines[..., 1:].rechunk({1: -1})  # the reference is judged from all clocks together
    earlier = lines[..., :-1].rechunk(later.chunks)
    chunks = ((3,), (lines.shape[1] + 1,), later.chunks[2])
    judge = functools.partial(_judge_and_warn, is_ensemble=is_ensemble) if warn else _judge
    restarted = da.asarray(restarted).rechunk(later.chunks[2:])
    return earlier.map_blocks(judge, later, restarted, rules=rules, chunks=chunks, meta=np.empty((0, 0, 0)))


def _judge_and_warn(earlier: Floats, later: Floats, restarted: Bools, rules: _Rules, is_ensemble: bool) -> Floats:
    table = _judge(earlier, later, restarted, rules)
    if table[1, -1].any():
        warn_of_steps("at midnight (see the variable `reference_steps`)", is_ensemble, stacklevel=1)
    return table
