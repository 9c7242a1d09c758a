"""The scale less the reference between the epochs at which it was formed, within one day.

The scale is smooth, but the reference need not be: each day is a solution of its own, and its clock may be reset.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from clockarray.model.kernel import Floats, Ints
from clockarray.model.units import NS

RATE_WINDOW = 7  # intervals
SMALLEST_STEP = 0.2 * NS
STEP_SIGMAS = 6.0
SIGMA_PER_MAD = 1.4826
ENOUGH_WITNESSES = 5  # clocks that can outvote a reset of their own


class Nodes(NamedTuple):
    """The scale (s) and its segment where they are known. Times are in ns."""

    times: Ints
    scale: Floats
    segment: Floats
    interval: int


def scale_of_day(epochs: Ints, phase: Floats, nodes: Nodes) -> Floats:
    """The scale and its segment at the epochs, as two rows. NaN a whole interval or more from any node."""
    times = nodes.times
    if not times.size:
        return np.full((2, epochs.size), np.nan)
    before = (np.searchsorted(times, epochs, "right") - 1).clip(0)
    anchor = np.where(epochs - times[before] < nodes.interval, before, (before + 1).clip(max=times.size - 1))
    elapsed = epochs - times[anchor]
    scale = np.where(elapsed == 0, nodes.scale[anchor], np.nan)

    # A link is an interval with the same segment of the scale at both ends. It is numbered as its first node.
    links = np.flatnonzero((np.diff(times) <= nodes.interval) & ~(np.abs(np.diff(nodes.segment)) > 0))
    between = np.flatnonzero((elapsed != 0) & (np.abs(elapsed) < nodes.interval))
    if links.size and between.size:
        scale[between] = _between(epochs, phase, nodes, links, between, anchor[between])
    return np.stack([scale, np.where(np.isnan(scale), np.nan, nodes.segment[anchor])])


def _between(epochs: Ints, phase: Floats, nodes: Nodes, links: Ints, between: Ints, anchor: Ints) -> Floats:
    """A line, unless the reference has left it: then the clocks tell where the scale is."""
    change = np.diff(nodes.scale)[links]
    usual = median_filter(change, RATE_WINDOW, mode="mirror")
    scatter = SIGMA_PER_MAD * np.median(np.abs(np.diff(change))) / np.sqrt(2) if links.size > RATE_WINDOW else 0.0
    is_step = np.abs(change - usual) > max(SMALLEST_STEP, STEP_SIGMAS * scatter)

    fraction = (epochs[between] - nodes.times[anchor]) / nodes.interval
    place = (np.searchsorted(links, anchor, "right") - 1).clip(0)
    link = links[place]
    is_inside = (link == anchor) & (fraction > 0)
    line = nodes.scale[anchor] + fraction * np.where(is_inside, change[place], usual[place])

    touches = (link == anchor) | (link + 1 == anchor)
    departure, spread, witnesses = _consensus(_seen_by_clocks(epochs, phase, nodes, between, link) - line)
    is_evident = (witnesses >= ENOUGH_WITNESSES) & (np.abs(departure) > np.maximum(SMALLEST_STEP, STEP_SIGMAS * spread))
    scale: Floats = np.where((is_inside & is_step[place]) | (touches & is_evident), line + departure, line)
    return scale


def _seen_by_clocks(epochs: Ints, phase: Floats, nodes: Nodes, between: Ints, link: Ints) -> Floats:
    """The scale according to each clock, if that keeps to a line against the scale, as it does through the link."""
    phase = phase[np.isfinite(phase[:, between]).any(axis=1)]
    columns = np.searchsorted(epochs, nodes.times).clip(max=epochs.size - 1)
    realigned = np.where(epochs[columns] == nodes.times, phase[:, columns] - nodes.scale, np.nan)
    fraction = (epochs[between] - nodes.times[link]) / nodes.interval
    seen: Floats = phase[:, between] - realigned[:, link] - fraction * np.diff(realigned)[:, link]
    return seen


def _consensus(values: Floats) -> tuple[Floats, Floats, Ints]:
    """Each column's median, robust standard deviation and count of values."""
    count = np.isfinite(values).sum(axis=0)
    centre, spread = np.full((2, count.size), np.nan)
    if count.any():
        held = values[:, count > 0]
        centre[count > 0] = np.nanmedian(held, axis=0)
        spread[count > 0] = SIGMA_PER_MAD * np.nanmedian(np.abs(held - centre[count > 0]), axis=0)
    return centre, spread, count
