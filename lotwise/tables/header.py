"""Which of the first rows of a file is the header."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import Any

from lotwise.errors import InputError
from lotwise.tables.cells import text
from lotwise.tables.labels import is_date, is_value
from lotwise.tables.numbers import is_missing
from lotwise.tables.wording import option

_ROWS, _COLUMNS = 60, 60
_ROWS_OF_A_BODY = 6


def find_header(rows: list[list[Any]], is_known: Callable[[str], bool]) -> int:
    """The position of the row that names the columns, below any titles and export details.

    A header names the columns that the body fills, each once. Among such rows, the one with the
    most names that ``is_known`` recognises wins, and then the first.
    """
    texts = [[text(cell) for cell in row[:_COLUMNS]] for row in rows[:_ROWS]]
    filled = [{at for at, cell in enumerate(row) if cell} for row in texts]
    if not any(filled):
        raise InputError("The file is empty.")
    values = [
        {at for at in cells if is_value(row[at])} for row, cells in zip(texts, filled, strict=True)
    ]
    body = [cells for cells, numbers in zip(filled, values, strict=True) if numbers]
    last_value = max((at for at, numbers in enumerate(values) if numbers), default=len(texts))
    uses = Counter(at for cells in body for at in cells)
    used = sorted(at for at, times in uses.items() if 2 * times > len(body))
    widest = max(map(len, filled))

    merits: dict[int, tuple[bool, bool, int, bool, bool]] = {}
    run = 0
    for at, (row, cells, numbers) in enumerate(zip(texts, filled, values, strict=True)):
        if not cells:
            continue
        names = [row[column] for column in sorted(cells)]
        # The first column of a table often has no name.
        covers = cells.issuperset(used[1:]) and 2 * len(cells) >= widest
        covers = covers and (len(cells) > 1 or len(used) < 2 or min(cells) > used[0])
        has_header = any(merit[0] for merit in merits.values())
        dates_across = sum(map(is_date, names)) > max(1, len(names) / 2)
        is_data = bool(numbers) and not (is_known(names[0]) or dates_across)
        lacks_figures = not is_known(names[0]) and any(map(is_missing, names[1:]))
        is_data = is_data or at >= last_value or lacks_figures
        run = run + 1 if is_data else 0
        if has_header and is_data:
            if run >= _ROWS_OF_A_BODY:
                break
            continue
        is_detail = len(names) == 2 and (bool(numbers) or names[0].endswith(":"))
        touches_body = at + 1 < len(filled) and bool(filled[at + 1])
        known = sum(map(is_known, set(names))) + dates_across
        merits[at] = (covers, len(set(names)) == len(names), known, not is_detail, touches_body)
    best = max(merits, key=lambda at: merits[at])
    if not merits[best][2] and _is_like_next(texts, values, best):
        # The header may have left a column without a name.
        if above := [at for at in merits if at < best and merits[at][2] and len(filled[at]) > 1]:
            return above[-1]
        raise InputError(
            f"Row {best + 1} holds data, and no row above it names the columns. Add a header "
            f"row, or point to it with {option('header_row')}."
        )
    return best


def _is_like_next(texts: list[list[str]], values: list[set[int]], at: int) -> bool:
    """Whether a row starts with a value or has one date, just as the row below does."""
    if at + 1 == len(texts) or values[at] != values[at + 1]:
        return False
    return 0 in values[at] or sum(map(is_date, texts[at])) == 1
