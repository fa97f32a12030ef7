"""The quick way through the body of a large text file, for blocks of lines without surprises."""

from __future__ import annotations

import io
from collections.abc import Sequence

import numpy as np
import pandas as pd

_QUOTE, _LINE_FEED, _RETURN = b'"\n\r'


def read_regular(
    lines: str, delimiter: str, width: int, positions: Sequence[int]
) -> np.ndarray | None:
    """The texts in some columns, or None unless every line is one row of ``width`` cells.

    pandas reads only the wanted columns, and several times faster than the csv module, but it
    pads short rows and cuts long ones without a word. So it gets only what has been counted.
    """
    data = lines.encode("utf-8", "replace")
    if width < 2 or not delimiter.isascii() or delimiter == " " or b"\0" in data:
        return None
    rows = _count_regular_rows(np.frombuffer(data, dtype=np.uint8), ord(delimiter), width)
    if rows is None:
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=delimiter,
            header=None,
            usecols=sorted(set(positions)),
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except ValueError:
        return None
    return frame[list(positions)].to_numpy(dtype=object, copy=True) if len(frame) == rows else None


def _count_regular_rows(data: np.ndarray, delimiter: int, width: int) -> int | None:
    ends, marks, quotes = (np.flatnonzero(data == byte) for byte in (_LINE_FEED, delimiter, _QUOTE))
    if data[-1] != _LINE_FEED:
        return None
    if len(quotes):
        opening = quotes[::2]
        before = data[opening[opening > 0] - 1]
        is_inch_mark = ~np.isin(before, [delimiter, _LINE_FEED, _RETURN, _QUOTE])
        if is_inch_mark.any() or (np.searchsorted(quotes, ends) % 2).any():
            return None
        marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
    each_line = np.diff(np.searchsorted(marks, ends), prepend=0)
    return len(ends) if (each_line == width - 1).all() else None
