"""A large table's columns by pandas, which is trusted only with plain rows like the first ones."""

import io
import re
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clockarray.io.tables.cells import MISSING
from clockarray.io.tables.dates import Encoded, spelled_as
from clockarray.io.tables.layout import BLANKS, Layout
from clockarray.model.kernel import Floats, Ints

_LONGEST = 80
# Before 3.1, pandas' usual parser may be wrong in the last bits, and counts leading zeros among the 17 digits it reads.
_EXACTLY: Any = {"float_precision": "round_trip"} if [*map(int, pd.__version__.split(".")[:2])] < [3, 1] else {}
_MISSING = {spell(word) for word in MISSING for spell in (str, str.upper, str.title)} | {"NaN"}


class Texts(NamedTuple):
    """A column of text. Row `n` holds `cells[codes][n]`."""

    cells: Encoded
    codes: Ints | slice


def quick_columns(
    data: bytes, start: int, layout: Layout, examples: list[list[str]], numeric: list[int]
) -> list[Floats | Texts] | None:
    """None if the table needs to be read cell by cell. `examples` are each column's first cells."""
    separator, width = layout.separator, len(layout.headings)
    types = {at: "f8" if at in numeric else _text_type(cells) for at, cells in enumerate(examples)}
    numbers = " ".join(cell for at in numeric for cell in examples[at])
    file = io.BytesIO(data)
    file.seek(start)
    spare = int(separator != BLANKS and file.readline().rstrip(b" \r\n").endswith(separator.encode()))
    file.seek(start)
    is_exact = {"epoch", "clock", "phase"} <= set(layout.headings) or re.search(r"0[.,]0{5}\d{12}", numbers)
    spellings = (
        _MISSING - {""} if separator == BLANKS else _MISSING
    )  # between blanks, only a short row has an empty cell
    missing: Any = dict.fromkeys([*numeric, width], sorted(spellings))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                file,
                sep=r"\s+" if separator == BLANKS else separator,
                names=range(width + spare),
                usecols=range(width) if layout.tempo2 else None,
                index_col=False,
                dtype={width: "f8", **types},
                na_values=missing,
                keep_default_na=False,
                skipinitialspace=True,
                decimal="," if "," in numbers else ".",
                **(_EXACTLY if is_exact else {}),
            )
    except (ValueError, TypeError, OverflowError, IndexError, pd.errors.ParserWarning):
        return None
    columns = [_column(frame[at], types[at]) for at in range(width)]
    blanks = [_byte(each.cells, 0)[each.codes] == 0 if isinstance(each, Texts) else np.isnan(each) for each in columns]
    needs_care = (
        (width in frame and frame[width].notna().any())
        or any(_is_overlong(each.cells) if isinstance(each, Texts) else np.isinf(each).any() for each in columns)
        or (width > 1 and np.logical_and.reduce(blanks).any())
        or (separator == BLANKS and width - 1 not in numeric and blanks[-1].any())
    )
    return None if needs_care else columns


def _text_type(cells: list[str]) -> str:
    """Text that repeats is kept once. Other text gets a width with room to spare, in whole words of 8 bytes."""
    if len(set(cells)) < len(cells):
        return "object" if spelled_as(cells[0]) else "category"  # which is quick only for few texts
    return f"S{(max(len(cell.encode()) for cell in cells) + 11) // 8 * 8}"


def _column(series: "pd.Series[Any]", kind: str) -> Floats | Texts:
    if kind == "f8":
        return series.to_numpy()
    if kind.startswith("S"):
        return Texts(np.asarray(series.to_numpy(), kind), slice(None))
    codes, found = pd.factorize(series)
    texts = np.append(np.asarray(found, object), "")  # for the code -1, of a row that ends early
    width = f"S{min(max(map(len, texts)), _LONGEST) + 1}"
    if not "".join(texts).isascii():
        texts, width = np.array([text.encode() for text in texts], object), f"S{_LONGEST}"
    return Texts(texts.astype(width), codes)


def _byte(cells: Encoded, at: int) -> Any:
    return cells.view(np.uint8).reshape(len(cells), cells.itemsize)[:, at]


def _is_overlong(cells: Encoded) -> bool:
    """Cut off by its width, or with rows in it that a stray quotation mark has swallowed."""
    return bool(_byte(cells, -1).any()) or b"\n" in cells.tobytes()
