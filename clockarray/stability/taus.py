"""Averaging times as users give them, and as whole multiples of the sampling interval."""

import datetime
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats, Ints

Duration = float | str | datetime.timedelta | np.timedelta64
Taus = Duration | Iterable[Duration] | None

SERIES = ("octave", "decade", "all")


def seconds(duration: Any) -> float:
    """A positive length of time given in seconds, as a timedelta, or as text such as "3h"."""
    try:
        if isinstance(duration, str):
            value = _seconds_in_text(duration)
        elif isinstance(duration, datetime.timedelta | np.timedelta64):
            value = pd.Timedelta(duration) / pd.Timedelta(seconds=1)
        elif isinstance(duration, numbers.Real) and not isinstance(duration, bool):
            value = float(duration)
        else:
            value = np.nan
    except (ValueError, OverflowError):
        value = np.nan
    if not 0 < value < np.inf:
        shown = repr(duration) if isinstance(duration, str) else duration
        raise ClockarrayError(f"{shown} is no positive length of time. Give seconds, a timedelta or text such as '3h'.")
    return float(value)


def _seconds_in_text(text: str) -> float:
    try:
        return float(text)  # pandas would take a bare number for nanoseconds
    except ValueError:
        # pandas drops commas, so that "1,5h" would be 15 hours, and it has deprecated "d" for "D".
        return np.nan if "," in text else pd.Timedelta(text.strip().replace("d", "D")) / pd.Timedelta(seconds=1)


def listed_seconds(taus: Taus) -> Floats:
    """One duration or several, in seconds."""
    if hasattr(taus, "__array__"):
        taus = np.asarray(taus).ravel()
    given = list(taus) if isinstance(taus, Iterable) and not isinstance(taus, str) else [taus]
    if not given:
        raise ClockarrayError("The list of taus is empty.")
    return np.array([seconds(tau) for tau in given])


def averaging_factors(taus: Taus, step: float, longest: int) -> Ints:
    """The taus as sorted, distinct multiples of `step` seconds. A named series ends at the factor `longest`."""
    if taus is None or (isinstance(taus, str) and taus in SERIES):
        return _series(taus or "octave", max(longest, 1))
    if isinstance(taus, str) and taus.isalpha():
        raise ClockarrayError(f"Taus are lengths of time, or one of {', '.join(SERIES)}, not {taus!r}.")
    wanted = listed_seconds(taus)
    factors = np.rint(wanted / step)
    for tau, factor in zip(wanted, factors, strict=True):
        if factor > 2**50:
            raise ClockarrayError(f"A tau of {tau:g} s is longer than any record. Taus are in seconds.")
        if abs(factor * step - tau) > 1e-9 * tau:
            below = np.floor(tau / step)
            nearest = " or ".join(f"{multiple * step:.12g} s" for multiple in (below, below + 1) if multiple)
            finer = "" if below else ", or open the clocks with a shorter interval if they have one"
            raise ClockarrayError(f"A tau of {tau:.12g} s is no multiple of {step:.12g} s. Take {nearest}{finer}.")
    return np.unique(factors.astype(np.int64))


def _series(name: str, longest: int) -> Ints:
    if name == "all":
        return np.arange(1, longest + 1, dtype=np.int64)
    if name == "octave":
        return 2 ** np.arange(longest.bit_length(), dtype=np.int64)
    factors = np.outer(10 ** np.arange(len(str(longest)), dtype=np.int64), [1, 2, 4]).ravel()
    return factors[factors <= longest]


def tau_coordinate(factors: Ints, step: float) -> tuple[str, Floats, dict[str, str]]:
    # To the nanosecond, as epochs are, so that 29 x 0.01 s can be selected as 0.29.
    return "tau", np.round(factors * step, 9), {"long_name": "averaging time", "units": "s"}
