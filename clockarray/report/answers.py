"""What a report opens with: how stable the scale is, how far from GPS time, and who carries it."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from clockarray.report import wording
from clockarray.report.evidence import Evidence, Lacking
from clockarray.report.summary import offset_in_words
from clockarray.report.truth import REFERENCE, SCALE

_HEAVIEST = 5
_PREDICTED = "Allan deviation, predicted from the clocks' variances against the scale, which tends to flatter it."


class Answer(NamedTuple):
    question: str
    value: str
    qualifier: str
    details: list[str]


def answers(evidence: Evidence) -> list[Answer]:
    return [_stability(evidence), _offset(evidence), _carriers(evidence)]


def _stability(evidence: Evidence) -> Answer:
    question, measured = "How stable is the scale?", evidence.scale_stability
    if isinstance(measured, Lacking):
        values, details = _predicted(evidence.summary.epochs), [_PREDICTED]
        details = [*(details if values else []), f"Not measured: {measured.reason}"]
    else:
        values = _at_quoted_taus(measured["deviation"], evidence)
        details = [f"Allan deviation of the free scale, from two halves of the network. {evidence.recent_in_words}"]
    if not values:
        return Answer(question, "unknown", "", details if isinstance(measured, Lacking) else ["Too little data."])
    *shorter, (tau, value) = values.items()
    qualifier = f"at {wording.duration(tau)}, predicted"
    if not isinstance(measured, Lacking):
        qualifier = f"at {wording.duration(tau)}"
        lower, upper = (wording.deviation(float(measured[name].sel(tau=tau))) for name in ("lower", "upper"))
        details[0] = f"Limits (1σ): {lower} to {upper}. {details[0]}"
    if shorter:
        details.insert(0, ", ".join(f"{wording.deviation(each)} at {wording.duration(t)}" for t, each in shorter) + ".")
    if not isinstance(truth := evidence.true_stability, Lacking) and tau in truth["tau"]:
        after, before = (float(truth["deviation"].sel(clock=name, tau=tau)) for name in (SCALE, REFERENCE))
        details.append(
            f"Against the simulation's true time it is {wording.deviation(after)}, and the input's reference "
            f"{wording.deviation(before)}."
        )
    return Answer(question, wording.deviation(value), qualifier, details)


def _at_quoted_taus(deviation: xr.DataArray, evidence: Evidence) -> dict[float, float]:
    return dict(deviation.reindex(tau=evidence.quoted_taus).to_series().dropna().items())  # type: ignore[arg-type]


def _predicted(epochs: xr.Dataset) -> dict[float, float]:
    names = {3600.0: "predicted_adev_1h", 86400.0: "predicted_adev_1d"}
    medians = {tau: float(epochs[name].to_series().dropna().median()) for tau, name in names.items() if name in epochs}
    return {tau: value for tau, value in medians.items() if value > 0}


def _offset(evidence: Evidence) -> Answer:
    summary, question = evidence.summary, "How far is it from GPS time?"
    offset = -summary.epochs["gps_time"].to_series().dropna() * 1e9
    days = summary.recipe.settings.time_constant_days
    steering = f"Steered to {summary.target} with a time constant of {days:g} days."
    details = ["Not steered." if summary.recipe.target == "none" else steering]
    if summary.target != "GPS time":
        details.append(f"Scale less {summary.target}: {offset_in_words(summary.epochs['target_offset'])}.")
    if offset.empty:
        return Answer(question, "unknown", "", details)
    least, greatest, last = (wording.signed(f"{ns:+.1f}") for ns in (offset.min(), offset.max(), offset.iloc[-1]))
    span = f"The scale less GPS time lay between {least} and {greatest} ns."
    return Answer(question, f"{last} ns", "at the end", [span, *details])


def _carriers(evidence: Evidence) -> Answer:
    question, weights = "Who carries it?", evidence.summary.clocks["weight"]
    weights = weights[weights > 0]
    if weights.empty:
        return Answer(question, "no clock", "has weight", [])
    most = int(np.searchsorted(weights.cumsum(), 0.9 - 1e-9)) + 1
    heaviest = ", ".join(f"{name}\N{NBSP}{100 * share:.1f}\N{NBSP}%" for name, share in weights.head(_HEAVIEST).items())
    effective = evidence.summary.epochs["effective_clocks"].to_series()
    details = [
        f"{heaviest}.",
        f"In all, {wording.counted(len(weights), 'clock')} had weight, worth "
        f"{effective[effective > 0].median():.0f} of equal weight at a typical epoch.",
    ]
    return Answer(question, wording.counted(most, "clock"), "with 90 % of the weight", details)
