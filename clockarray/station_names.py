"""Matching names between sources, which call one station WSRT or WSRT00NLD."""

import re
from collections import defaultdict
from collections.abc import Iterable

_LONG_NAME = re.compile(r"[A-Z0-9]{4}\d\d[A-Z]{3}")


def short_name(name: str) -> str:
    name = name.strip().upper()
    return name[:4] if _LONG_NAME.fullmatch(name) else name


def match_names(clocks: Iterable[str], names: Iterable[str]) -> list[int]:
    """For each clock the position of its name among `names`, or -1.

    A short name and a long one match if they begin alike, unless several long ones do. Two long names must be equal.
    """
    exact = {str(name).strip().upper(): position for position, name in enumerate(names)}
    by_short_name = defaultdict(list)
    for name, position in exact.items():
        by_short_name[short_name(name)].append(position)

    def find(clock: str) -> int:
        if clock in exact:
            return exact[clock]
        if clock != short_name(clock):
            return exact.get(short_name(clock), -1)
        return by_short_name[clock][0] if len(by_short_name[clock]) == 1 else -1

    return [find(str(clock).strip().upper()) for clock in clocks]
