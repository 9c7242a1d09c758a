"""What a report opens with: how stable the scale is, how far from its reference, and who carries it."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr

from clockarray.model.reference import GPS
from clockarray.report import wording
from clockarray.report.evidence import Evidence, Lacking
from clockarray.report.summary import offset_in_words
from clockarray.report.truth import REFERENCE, SCALE

_HEAVIEST = 5
_MEASURED = "Allan deviation of the free scale, from two halves of the network."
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
    against, followed = evidence.against_reference, evidence.summary.followed
    if not isinstance(measured, Lacking):
        tau = max(values := _quoted(measured, evidence))
        lower, upper = (wording.deviation(float(measured[name].sel(tau=tau))) for name in ("lower", "upper"))
        qualifier, details = f"1σ: {lower} to {upper}", [f"{_MEASURED} {evidence.recent_in_words}"]
    elif values := _predicted(evidence.summary.epochs):
        tau, qualifier, details = max(values), "predicted", [_PREDICTED, f"Not measured. {measured.reason}"]
    elif not isinstance(against, Lacking):
        tau, qualifier = max(values := _quoted(against, evidence)), f"against {followed}"
        details = [f"Allan deviation of the free scale, with the noise of {followed} in it. {measured.reason}"]
    else:
        return Answer(question, "unknown", "", [f"Not measured. {measured.reason}"])
    if shorter := [f"{wording.deviation(value)} {_at(each)}" for each, value in values.items() if each < tau]:
        details.insert(0, f"{', '.join(shorter)}.")
    if not isinstance(truth := evidence.true_stability, Lacking) and tau in truth["tau"]:
        after, before = (float(truth["deviation"].sel(clock=name, tau=tau)) for name in (SCALE, REFERENCE))
        details.append(
            f"Against the simulation's true time it has {wording.deviation(after)} {_at(tau)}, where the input's "
            f"reference has {wording.deviation(before)}."
        )
    return Answer(question, wording.deviation(values[tau]), f"{_at(tau)} ({qualifier})", details)


def _at(tau: float) -> str:
    return f"at {wording.duration(tau)}".replace(" ", "\N{NBSP}")


def _predicted(epochs: xr.Dataset) -> dict[float, float]:
    names = {3600.0: "predicted_adev_1h", 86400.0: "predicted_adev_1d"}
    medians = {tau: float(epochs[name].to_series().dropna().median()) for tau, name in names.items() if name in epochs}
    return {tau: value for tau, value in medians.items() if value > 0}


def _quoted(measured: xr.Dataset, evidence: Evidence) -> dict[float, float]:
    deviation = measured["deviation"].to_series().dropna()
    return {
        tau: deviation[tau] for tau in [tau for tau in evidence.quoted_taus if tau in deviation] or deviation.index[:1]
    }


def _offset(evidence: Evidence) -> Answer:
    summary, question = evidence.summary, f"How far is it from {evidence.summary.followed}?"
    offset = -summary.epochs["gps_time"].to_series().dropna() * 1e9
    steering = f"Steered to {summary.target} {summary.recipe.steering_in_words()}."
    details = ["Not steered." if summary.recipe.target == "none" else steering]
    if summary.target != summary.followed:
        details.append(f"The scale minus {summary.target}: {offset_in_words(summary.epochs['target_offset'])}.")
    if summary.followed != GPS and summary.daily_solutions:
        details.append("The input does not give GPS time throughout, so the scale's distance from that is not known.")
    if start := summary.start():
        details.append(re.sub(r"-(?=\d)", "−", start))
    if offset.empty:
        return Answer(question, "unknown", "", details)
    least, greatest, last = (wording.signed(f"{ns:+.1f}") for ns in (offset.min(), offset.max(), offset.iloc[-1]))
    span = f"The scale minus {summary.followed} lay between {least} and {greatest} ns."
    return Answer(question, f"{last} ns", "at the end", [span, *details])


def _carriers(evidence: Evidence) -> Answer:
    question, weights = "Who carries it?", evidence.summary.clocks["weight"]
    weights = weights[weights > 0]
    if weights.empty:
        return Answer(question, "no clock", "has weight", [])
    most = weights.head(int(np.searchsorted(weights.cumsum(), 0.9)) + 1)
    heaviest = ", ".join(f"{name}\N{NBSP}{100 * share:.1f}\N{NBSP}%" for name, share in weights.head(_HEAVIEST).items())
    effective = evidence.summary.epochs["effective_clocks"].to_series()
    details = [
        f"{heaviest}.",
        f"In all, {wording.counted(len(weights), 'clock')} had weight, worth "
        f"{effective[effective > 0].median():.0f} of equal weight at a typical epoch.",
    ]
    return Answer(
        question, wording.counted(len(most), "clock"), f"with {100 * most.sum():.0f} % of the weight", details
    )
