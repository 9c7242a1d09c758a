"""Whether the clocks have carried the scale over days without data, or a new segment must begin."""

import numpy as np

from clockarray.model.units import NS
from clockarray.timescale.core.arrays import Inputs, Results, Roster
from clockarray.timescale.core.robust import common_mode
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import State, are_named, rows_of

# A drift that all clocks share shows in no comparison of them. In this many days it makes up to 10 ns.
LONGEST_OUTAGE = 21
# Half of the clocks' weight must have predicted its phase to within this.
AGREEMENT = 20 * NS
# A scale that comes back further from its target than this would swing for months.
FURTHEST = 50 * NS
# But no ensemble that agrees with itself runs off faster than this in a day: a larger miss is the target's own step.
FASTEST = 15 * NS


def is_carried(before: State, roster: Roster, day: Inputs, recipe: Recipe, out: Results) -> bool:
    """Judge the first day after an outage from its results `out`, which were formed as if the scale had gone on."""
    if not np.isfinite(out.effective_clocks).any():  # no clock had weight, so the outage goes on
        return True
    return _clocks_agree(before, roster, day, recipe, out) and not _has_strayed(before, recipe, out)


def _clocks_agree(before: State, roster: Roster, day: Inputs, recipe: Recipe, out: Results) -> bool:
    rows = rows_of(roster.names, before.names)
    against_scale = day.phase[rows] - out.scale_free
    first, clocks = np.isfinite(against_scale).argmax(axis=1), before.clocks
    since_midnight = (first + 1) * recipe.compressed.interval
    elapsed = clocks.unseen + since_midnight
    mean_rate = clocks.rate + clocks.drift * (since_midnight - elapsed / 2)
    miss = against_scale[np.arange(rows.size), first] - clocks.offset - mean_rate * elapsed
    votes = (rows >= 0) * are_named(before.names, recipe.members) / before.records.white
    # Of two clocks, the median would be the one that the scale followed.
    heard = abs(miss[(votes > 0) & np.isfinite(miss)])
    return bool((common_mode(abs(miss), votes) if heard.size != 2 else heard.max()) < AGREEMENT)


def _has_strayed(before: State, recipe: Recipe, out: Results) -> bool:
    if recipe.target == "none" or np.isnan(out.target_offset).all():
        return False
    offset = abs(np.nanmedian(out.target_offset) * recipe.pace.stretch - before.steering.resets * NS)
    return bool(FURTHEST < offset < FASTEST * before.scale.outage_days * recipe.pace.stretch)
