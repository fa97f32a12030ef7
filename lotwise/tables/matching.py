"""Product names that are spelled differently in two files."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable

from lotwise.tables.cells import text
from lotwise.tables.wording import some

_NUMERIC_CODE = re.compile(r"0*([0-9]+)(?:\.0)?")


def match_names(
    history_columns: Iterable[str], item_names: Iterable[str]
) -> tuple[dict[str, str], list[str]]:
    """Pair names that differ only by leading zeros, padding or letter case.

    A spreadsheet turns the code 00123 into 123 when it saves a file. Names that both files share
    are left alone, and so are names with more than one possible partner.

    Returns
    -------
    renames : dict
        The items table's name for each history name that has to change.
    notes : list of str
        What was matched, and what could not be.

    Examples
    --------
    >>> match_names(["123", "Nut"], ["00123", "Nut"])[0]
    {'123': '00123'}
    """
    history, items = list(history_columns), list(item_names)
    shared = set(history) & set(items)
    in_history, in_items = _by_spelling(history, shared), _by_spelling(items, shared)
    renames: dict[str, str] = {}
    unclear: list[str] = []
    for key, names in in_history.items():
        partners = in_items.get(key, [])
        if len(names) == len(partners) == 1:
            renames[names[0]] = partners[0]
        elif partners:
            unclear += names
    notes = []
    if renames:
        pairs = some([f"{old!r} as {new!r}" for old, new in renames.items()], show=str)
        notes.append(
            "Names that differ from the items table only by leading zeros, spaces or letter case "
            f"were matched: {pairs}."
        )
    if unclear:
        notes.append(
            f"Not matched to the items table, because several names look alike: {some(unclear)}."
        )
    return renames, notes


def loose_spelling(name: str) -> str:
    """A name without what saving a file may change: case, padding, and a code's zeros."""
    spelling = text(name).casefold()
    code = _NUMERIC_CODE.fullmatch(spelling)
    return code[1] if code else spelling


def _by_spelling(names: list[str], leave_out: set[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        if name not in leave_out:
            groups[loose_spelling(name)].append(name)
    return groups
