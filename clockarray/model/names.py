"""When two names are one clock: `WTZR` became `WTZR00DEU`, but `WTZR01DEU` is another receiver."""

import re
from collections.abc import Iterable, Mapping, Sequence

_LONG_NAME = re.compile(r"[A-Z0-9]{4}\d\d[A-Z]{3}")


def short_name(name: str) -> str:
    """The first four characters of a 9-character station name; any other name as it is."""
    return name[:4] if len(name) == 9 and _LONG_NAME.fullmatch(name) else name


def usual_name(name: str) -> str:
    """What `WTZR` and `WTZR00DEU` have in common, for matching a name without knowing the other clocks."""
    return short_name(name) if name[4:6] == "00" else name


class ClockNames:
    """Follows clocks from file to file, in the order of time. A clock keeps the name under which it first came.

    A short name and a long one are one clock if the long one is the only one that fits, or the only one with the
    number 00, and no file holds both. `clock_of` maps every name seen to its clock, and is the whole state.
    """

    def __init__(self, clock_of: Mapping[str, str] | None = None) -> None:
        self.clock_of = dict(clock_of or {})

    def resolve(self, names: Sequence[str]) -> list[str]:
        """The clock of each of one file's names."""
        present = set(names)
        if new := present - self.clock_of.keys():
            self._admit(new, present)
        clocks = [self.clock_of[name] for name in names]
        return [name if clock in present else clock for name, clock in zip(names, clocks, strict=True)]

    def _admit(self, new: set[str], present: set[str]) -> None:
        paired = {short_name(name) for name, clock in self.clock_of.items() if name != clock}
        self.clock_of.update({name: name for name in new})
        long_names: dict[str, list[str]] = {}
        for name in self.clock_of:
            if (short := short_name(name)) != name and short in self.clock_of and short not in paired:
                long_names.setdefault(short, []).append(name)
        for short, candidates in long_names.items():
            fitting = candidates if len(candidates) == 1 else [name for name in candidates if name[4:6] == "00"]
            if len(fitting) == 1:
                for newer, older in ((short, fitting[0]), (fitting[0], short)):
                    if newer in new and older not in present:
                        self.clock_of[newer] = older


def match_names(names: Sequence[str], known: Iterable[str]) -> list[str]:
    """`names`, each replaced by the name that `known` has for the same clock."""
    return ClockNames({name: name for name in known}).resolve(names)
