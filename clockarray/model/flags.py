"""The bits of the `flag` variable, free of xarray so that kernels can use them."""

import enum


class Flag(enum.IntFlag):
    """What the ensemble made of a clock over the interval that *ends* at the flagged epoch."""

    OUTLIER = 1
    """The frequency failed the outlier test: a reset, a spike or a large jump. It had no weight."""
    FREQUENCY_STEP = 2
    """A frequency step was detected here. It happened at this epoch or up to some hours before."""
    HELD_OUT = 4
    """No weight while the filter learns the new rate after a frequency step."""
    TOO_NOISY = 8
    """Left out for the whole day: its frequency scatters too much, as a crystal's does."""
    NO_FREQUENCY = 16
    """A phase with none at the epoch before it: the first after a gap, or a clock sampled more sparsely."""
    BRIDGED = 32
    """The scale crossed a gap in all clocks through this clock's phase on both sides."""
    SETTLING = 64
    """No weight while the filter learns the rate of a clock that is new or long absent."""
    RESTARTED = 128
    """The scale begins anew here, at its target, after an outage that the clocks could not carry it over."""
