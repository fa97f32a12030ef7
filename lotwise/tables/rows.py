"""Rows that are not data: blanks, repeated headers, units, totals and footers."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables.cells import distinct, each, key, text
from lotwise.tables.limits import MAX_PRODUCTS
from lotwise.tables.numbers import is_missing, is_number, least_reading
from lotwise.tables.vocabulary import is_brand_or_total, is_footer, is_total, mentions_total
from lotwise.tables.wording import count, option, quote, some

MOST_FAULTS = 200
_MOST_FOOTERS = 10
UNIT_LABELS = frozenset({"", "unit", "units", "text", "name", "code", "id"})
_ROUNDED_CODE = re.compile(r"\d[.,]\d{1,5}E\+\d\d")


def check_undated(
    labels: pd.Series,
    others: pd.DataFrame,
    known: np.ndarray,
    name: str,
    notes: list[str],
    *,
    figures: slice,
) -> None:
    """Account for every row without a period: it is no data, or it is an error.

    ``others`` are the other columns, of which ``figures`` should hold quantities.
    """
    rows = np.flatnonzero(~known)
    if not len(rows):
        return
    label = each(labels.iloc[rows], text, object)
    cells = others.iloc[rows].to_numpy(dtype=object)
    texts = each(cells, text, object)
    has_figures = each(cells[:, figures], is_number).any(axis=1)
    is_named = (texts[:, : figures.start or 0] != "").any(axis=1)
    is_below = rows > np.flatnonzero(known).max(initial=-1) if known.any() else rows < 0
    is_sum = each(texts, mentions_total).any(axis=1) & (label == "")
    if figures.start and is_sum.any():  # a line of 'All Bran' that has lost its date
        products = set(map(text, distinct(others.iloc[:, 0][known])[1]))
        is_sum &= ~each(texts[:, 0], lambda own: own in products and not is_total(own)) | ~is_named
    is_sum |= each(label, mentions_total)
    is_last = (label == "") & ~is_named & is_below & ~is_sum
    if figures.start is None and (is_last & has_figures).any():
        sizes = np.nansum(each(others.to_numpy(dtype=object), least_reading, float), axis=1)
        is_last &= sizes[rows] >= sizes[known].max()
    is_sum |= is_last
    is_wordy = each(label, lambda line: bool(line) and not re.search(r"\d", line)) & ~is_named
    is_prose = (
        (each(label, is_footer) | is_wordy)
        & is_below
        & ((is_below & has_figures).sum() <= _MOST_FOOTERS)
    )
    is_header = each(label, lambda line: bool(line) and key(line) == key(name))
    wrong = has_figures & ~(is_sum | is_prose | is_header)
    if wrong.any():
        problems = [
            f"Row {number:,}: {quote(line)} is not a date or a period like the others."
            if line
            else f"Row {number:,} has a quantity but no date."
            for number, line in zip(
                labels.index[rows[wrong]][:MOST_FAULTS], label[wrong], strict=False
            )
        ]
        if wrong.sum() > known.sum():
            problems = [
                f"{problems[0]} So are most rows. Write dates like 2024-01-31, or name their "
                f"column with {option('date_column')} or their order with --date-order."
            ]
        raise InputError(problems)
    shown = (label != "") | (texts != "").any(axis=1)
    firsts = [
        line or next(filter(None, row))
        for line, row in zip(label[shown][:4], texts[shown][:4], strict=True)
    ]
    note_left_out(labels.index[rows[shown]], firsts, notes)


def find_products(
    names: np.ndarray, cells: pd.DataFrame, header: str, notes: list[str]
) -> np.ndarray:
    """Which rows of a table with one row a product are products. Some may lack their name.

    A single row of figures called 'Total' is left for the caller to judge by them.
    """
    is_named = names != ""
    block = cells.to_numpy()
    has_figures: Any
    if block.dtype.kind in "iuf":
        has_figures = is_filled = ~np.isnan(block).all(axis=1)
    else:
        # The first cells settle nearly every row of a large table.
        has_figures = each(block[:, :3].astype(object), is_number).any(axis=1)
        rest = block[~has_figures].astype(object)
        is_filled = has_figures.copy()
        is_filled[~has_figures] = each(rest, lambda cell: bool(text(cell))).any(axis=1)
        has_figures[~has_figures] = each(rest, is_number).any(axis=1)
    is_blank = ~is_named & ~is_filled
    is_below = np.arange(len(names)) > np.flatnonzero(has_figures).max(initial=-1)
    after_gap = np.cumsum(is_blank & is_below & has_figures.any()) > 0
    extra = each(names, is_total) & (is_named.sum() > 1) | (names == header) & is_named
    for at in np.flatnonzero(extra & has_figures & each(names, is_brand_or_total)):
        is_regular = all(is_number(cell) or is_missing(cell) for cell in block[at])
        extra[at] = not is_regular or (names == names[at]).sum() > 1
    extra[is_below] |= each(names[is_below], is_footer)
    extra[after_gap] |= each(names[after_gap], lambda name: " " in name or not name)
    if len(names) > 1 and is_filled[0] and not has_figures[0]:
        extra[0] |= key(names[0]) in UNIT_LABELS
    extra &= ~is_blank
    note_left_out(cells.index[extra], list(names[extra][:4]), notes)
    return ~extra & ~is_blank


def note_left_out(numbers: pd.Index, starts: list[str], notes: list[str]) -> None:
    """Say which rows were not read, by their numbers and the text that the first start with."""
    if len(numbers):
        listed = [
            f"row {n} {quote(start)}" if start else f"row {n}"
            for n, start in zip(numbers, starts, strict=False)
        ]
        more = f" and {len(numbers) - len(listed):,} more" if len(numbers) > len(listed) else ""
        notes.append(f"Left out as totals, headings or footers: {', '.join(listed)}{more}.")


def check_products(names: list[str]) -> None:
    """Refuse too many products, and codes that a spreadsheet has rounded into one another."""
    if len(names) > MAX_PRODUCTS:
        raise InputError(
            f"The table has {count(len(names), 'product')}; the limit is {MAX_PRODUCTS:,}. "
            f"Is the right column taken for them? {option('item_column')} names it."
        )
    if rounded := [name for name in names if "E+" in name and _ROUNDED_CODE.fullmatch(name)]:
        raise InputError(
            f"A spreadsheet has rounded long product codes to {some(rounded)}, so products can no "
            "longer be told apart. Export the file again with the codes as text."
        )
