"""What a user may say about a table of clocks, where the file does not."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from clockarray.io.tables.cells import unit_named
from clockarray.io.tables.dates import DateOrder
from clockarray.io.tables.sheet import Column, Roles
from clockarray.io.tables.times import TimeFormat
from clockarray.model.errors import ClockarrayError
from clockarray.model.selection import Interval, Selection

Quantity = Literal["phase", "frequency"]
Resample = Literal["mean", "interpolate"]
Columns = Column | Sequence[Column] | None


@dataclass(frozen=True)
class TableOptions:
    """The arguments of `read_table`. `interval` is None unless the user named one, and may be "finest"."""

    unit: str | None = None
    interval: Interval = None
    quantity: Quantity | None = None
    nominal: float | None = None
    columns: Columns = None
    time_column: Columns = None
    name_column: Column | None = None
    date_order: DateOrder | None = None
    time_format: TimeFormat | None = None
    resample: Resample | None = None
    reference: str | None = None
    master: str | None = None

    def __post_init__(self) -> None:
        choices = {"quantity": Quantity, "date_order": DateOrder, "time_format": TimeFormat, "resample": Resample}
        for name, choice in choices.items():
            check_choice(name, getattr(self, name), choice)
        unit = None if self.unit is None else unit_named(str(self.unit))
        if self.unit is not None and unit is None:
            raise ClockarrayError(f"{self.unit!r} is no unit. Use one such as s, ns, ps, Hz, MHz, ppb or fractional.")
        if self.nominal is not None and not (isinstance(self.nominal, numbers.Real) and 0 < self.nominal < math.inf):
            raise ClockarrayError(f"`nominal` must be a frequency in Hz, such as 10e6, not {self.nominal!r}.")
        said = {self.quantity, self.nominal and "frequency", unit and ("phase" if unit.kind == "time" else "frequency")}
        if {"phase", "frequency"} <= said:
            raise ClockarrayError("`unit`, `quantity` and `nominal` disagree on whether this is phase or frequency.")
        if self.reference and self.master:
            raise ClockarrayError("The master clock is the reference: give only one of `master` and `reference`.")

    @property
    def step(self) -> int | None:
        """The `interval` in nanoseconds."""
        return Selection.of(self.interval).step


def check_choice(name: str, value: Any, choices: Any) -> None:
    if value is not None and value not in get_args(choices):
        raise ClockarrayError(f"`{name}` must be one of {', '.join(get_args(choices))}, not {value!r}.")


def listed(columns: Columns) -> list[Column]:
    return [] if columns is None else [columns] if isinstance(columns, str | int) else list(columns)


def roles_of(columns: Roles | Column | None, main: str, known: Sequence[str] | None = None) -> dict[str, Column]:
    """A user's `columns` as {role: column}. A column alone has the `main` role."""
    roles = dict(columns) if isinstance(columns, Mapping) else {} if columns is None else {main: columns}
    if known and (unknown := [role for role in roles if role not in known]):
        raise ClockarrayError(f"A column can be named as {', '.join(known)}, but not as {unknown[0]!r}.")
    return roles
