"""The kinds of clock that the simulator knows, and the networks made of them."""

from typing import NamedTuple

Range = tuple[float, float]


class Model(NamedTuple):
    """A kind of clock as GNSS sees it. Each clock draws its own values, log-uniformly, from the ranges."""

    standard: str
    prefix: str
    white_fm: Range  # Allan deviation at 300 s
    flicker_fm: Range  # Allan deviation floor
    random_walk_fm: Range  # Allan deviation at 1 day
    rate: float  # rms
    drift: float  # rms, per day
    periodic: float = 0.0  # rms amplitude in s: daily at a station, once an orbit in a satellite

    @property
    def kind(self) -> str:
        return "satellite" if self.prefix == "G" else "station"


# Masers follow the paper's figures 5, 13 and 14, where time transfer sets the white FM; satellites its figure 7.
MODELS = {
    "maser": Model("H-maser", "HM", (2e-14, 5e-14), (5e-16, 1.5e-15), (2e-16, 1e-15), 2e-13, 4e-16),
    "poor maser": Model("H-maser", "HP", (6e-14, 3e-13), (2e-15, 8e-15), (1e-15, 6e-15), 5e-13, 1.5e-15, 1e-10),
    "caesium": Model("caesium", "CS", (3e-13, 1.2e-12), (5e-15, 2e-14), (1e-15, 4e-15), 3e-13, 1e-16),
    "rubidium": Model("rubidium", "RB", (2e-13, 8e-13), (5e-14, 2e-13), (1e-13, 6e-13), 2e-11, 2e-13),
    "quartz": Model("quartz", "QZ", (8e-12, 1e-10), (5e-12, 3e-11), (1e-11, 1e-10), 1e-10, 1e-12),
    "caesium satellite": Model("caesium", "G", (6e-13, 1.2e-12), (1e-14, 4e-14), (3e-15, 1e-14), 2e-12, 1e-15, 5e-10),
    "rubidium satellite": Model("rubidium", "G", (2e-13, 4e-13), (2e-14, 5e-14), (3e-14, 1e-13), 5e-12, 5e-14, 4e-10),
    "new satellite": Model("rubidium", "G", (1.5e-13, 3.5e-13), (4e-15, 1e-14), (3e-15, 1.5e-14), 3e-12, 1e-14, 2e-10),
}


class Network(NamedTuple):
    counts: dict[str, int]
    daily_bias: Range = (120e-12, 700e-12)  # rms, s
    formal_error: Range = (20e-12, 120e-12)  # s
    white_pm: Range = (2e-12, 6e-12)  # rms, s
    shared_masers: int = 0  # so many of the masers drive a second receiver
    bias_correlation: float = 0.0  # from one day to the next


def _counts(*numbers: int) -> dict[str, int]:
    return dict(zip(MODELS, numbers, strict=True))


NETWORKS = {
    "2002": Network(_counts(14, 16, 18, 12, 30, 14, 8, 6)),
    "today": Network(_counts(40, 25, 25, 20, 122, 2, 0, 30), (30e-12, 400e-12), (5e-12, 20e-12), shared_masers=6),
    "two-masers": Network(_counts(2, 0, 18, 12, 30, 14, 8, 6)),
}
