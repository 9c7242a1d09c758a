"""Allan and related deviations of all clocks at once, across gaps, with confidence limits."""

import functools
from typing import Any, Literal

import numpy as np
import xarray as xr

from clockarray.model.chunks import map_whole_clocks
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats, Ints
from clockarray.model.segments import numbered
from clockarray.model.series import as_series, inherited
from clockarray.stability import breaks
from clockarray.stability.confidence import ONE_SIGMA, limit_factors
from clockarray.stability.estimators import Estimator, Kind, Phases, estimator_of
from clockarray.stability.noise_type import noise_types
from clockarray.stability.taus import Taus, averaging_factors, tau_coordinate
from clockarray.stability.trend import Detrend, degree_of, detrended


def allan_deviation(
    ds: xr.Dataset | xr.DataArray,
    taus: Taus = None,
    kind: Kind = "oadev",
    *,
    data_type: Literal["phase", "frequency"] | None = None,
    detrend: Detrend = None,
    remove_breaks: bool = False,
    confidence: float = ONE_SIGMA,
    alpha: int | None = None,
) -> xr.Dataset:
    """The stability of each clock. Only complete terms count: a gap is never closed or filled.

    No term or fit reaches across a restart of the timescale; the terms of all its segments are pooled.

    Parameters
    ----------
    ds : xarray.Dataset or xarray.DataArray
        A clock Dataset, or a DataArray on `epoch` with or without `clock`. Chunked input gives a lazy result.
    taus : float, str, timedelta or a list of them, optional
        Seconds, timedeltas or text such as "3h", each a multiple of the interval; or "octave" (the default), "decade"
        (1, 2, 4, 10, ...) or "all".
    kind : {"oadev", "adev", "mdev", "tdev", "hdev", "ohdev", "totdev", "theo1", "mtie"}, default "oadev"
        The overlapping, plain or modified Allan deviation, the time deviation, the plain or overlapping Hadamard
        deviation, the total deviation, Theo1, or the maximum time interval error. "tdev" and "mtie" are in seconds, and
        the others in s/s.
    data_type : {"phase", "frequency"}, optional
        "phase" (seconds) or "frequency" (fractional). By default it is phase, unless the variable is named `frequency`
        or has the units "1".
    detrend : {"linear", "quadratic"}, optional
        "linear" or "quadratic": the polynomial in phase to take off each clock first.
    remove_breaks : bool, default False
        First take out the phase and frequency breaks that `ensemble` flagged.
    confidence : float, default 0.683
        The probability between `lower` and `upper`; one sigma by default.
    alpha : int, optional
        The noise type that the limits assume, from 2 (white PM) to -2 (random-walk FM), or to -4 for the Hadamard
        kinds. By default it is identified at each tau.

    Returns
    -------
    xarray.Dataset
        `deviation`, its limits `lower` and `upper`, the count of terms `n`, the degrees of freedom `edf` and the noise
        type `alpha`, on `(clock, tau)` with `tau` in seconds. Without a complete term, `n` is 0 and the rest NaN.

    See Also
    --------
    daily_deviation : The same for each day alone.
    cornered_hat : Each clock without the noise of the reference.
    scale_stability : The stability of an ensemble itself.

    Examples
    --------
    A frequency that drifts by D has an Allan deviation of D tau / sqrt(2):

    >>> time = np.arange(1000.0)
    >>> phase = xr.DataArray(1e-15 * time**2 / 2, {"epoch": pd.to_datetime(time, unit="s")})
    >>> print(f"{ca.allan_deviation(phase, taus=100).deviation.item():.2e}")
    7.07e-14
    """
    estimator = estimator_of(kind)
    _check_options(estimator, confidence, alpha)
    if remove_breaks:
        if not isinstance(ds, xr.Dataset) or data_type == "frequency":
            raise ClockarrayError("`remove_breaks` needs the whole result of `ensemble`, with `phase` and `flag`.")
        ds = breaks.remove_breaks(ds)
    series = as_series(ds, data_type)
    step = series.interval * estimator.tau_step
    factors = averaging_factors(taus, step, estimator.longest_factor(series.array.sizes["epoch"] + series.is_frequency))
    of_rows = functools.partial(
        _statistics,
        estimator=estimator,
        factors=factors,
        interval=series.interval,
        outage=series.outage,
        is_frequency=series.is_frequency,
        degree=degree_of(detrend),
        confidence=confidence,
        alpha=alpha,
    )
    described = _attributes(estimator, confidence)
    table = map_whole_clocks(of_rows, series.rows, segment=series.segment, shape=(len(described), factors.size))
    variables = {
        name: (("clock", "tau"), table[:, place].astype(np.int64 if name == "n" else np.float64), attributes)
        for place, (name, attributes) in enumerate(described.items())
    }
    attrs = {**inherited(ds), "result": "allan_deviation", "statistic": kind.lower(), "confidence": confidence}
    return series.result(variables, {"tau": tau_coordinate(factors, step)}, {**attrs, "detrend": detrend or "none"})


def _check_options(estimator: Estimator, confidence: float, alpha: int | None) -> None:
    if not isinstance(confidence, float | np.floating) or not 0 < confidence < 1:
        raise ClockarrayError(f"`confidence` must lie between 0 and 1, such as 0.95, not {confidence!r}.")
    steepest = 2 - 2 * estimator.order
    if alpha is not None and alpha not in range(steepest, 3):
        raise ClockarrayError(
            f"`alpha` must be a whole number from {steepest} to 2 for the {estimator.long_name}, not {alpha!r}."
        )


def _attributes(estimator: Estimator, confidence: float) -> dict[str, dict[str, Any]]:
    """The variables of the result, in the order in which `_statistics` stacks them."""
    return {
        "deviation": {"long_name": estimator.long_name, "units": estimator.units},
        "lower": {"long_name": f"lower limit at {100 * confidence:.3g} % confidence", "units": estimator.units},
        "upper": {"long_name": f"upper limit at {100 * confidence:.3g} % confidence", "units": estimator.units},
        "n": {"long_name": "number of complete terms", "units": "1"},
        "edf": {"long_name": "equivalent degrees of freedom", "units": "1"},
        "alpha": {
            "long_name": "noise type, as the exponent of the spectrum of frequency",
            "units": "1",
            "comment": "2 white PM, 1 flicker PM, 0 white FM, -1 flicker FM, -2 random-walk FM, -3 flicker-walk FM, "
            "-4 random-run FM. Missing where it cannot be told; the limits then assume white FM.",
        },
    }


def _statistics(
    rows: Floats,
    segment: Floats | None = None,
    *,
    estimator: Estimator,
    factors: Ints,
    interval: float,
    outage: int,
    is_frequency: bool,
    degree: int,
    confidence: float,
    alpha: int | None,
) -> Floats:
    segments = numbered(rows, segment, outage if degree or not is_frequency else 0)
    if is_frequency:
        if segments.size:  # the first value of a segment is that of the interval across the restart
            rows = np.where(np.diff(segments, prepend=0), np.nan, rows)
        # Only the time interval error sees the mean frequency, and a running sum with it loses the noise.
        keeps_mean = degree == 0 and estimator is estimator_of("mtie")
        phases = Phases.integrated(rows if keeps_mean else detrended(rows, max(degree - 1, 0), segments), interval)
    else:
        phases = Phases.measured(rows, interval, segments, degree)
    deviation, counts = estimator.deviations(phases, factors)
    if alpha is None:
        intervals = np.rint(factors * estimator.tau_step).astype(np.int64)
        # The test takes off one quadratic, which would not fit several segments.
        level = detrended(phases.values, 2, phases.segments) if segments.size else phases.values
        alphas = noise_types(level, phases.segments, intervals, estimator.order)
    else:
        alphas = np.full(counts.shape, float(alpha))
    alphas[counts == 0] = np.nan
    edf = estimator.degrees_of_freedom(counts, np.nan_to_num(alphas), factors)
    lower, upper = limit_factors(edf, confidence)
    return np.stack([deviation, deviation * lower, deviation * upper, counts, edf, alphas], axis=1)
