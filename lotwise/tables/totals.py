"""Totals among the products. A toothpaste may be called Total, so the figures decide."""

from __future__ import annotations

import numpy as np

from lotwise.tables.vocabulary import is_brand_or_total, is_total, mentions_total
from lotwise.tables.wording import quote, some

_ROUNDING = 1e-3
_CLEARLY_LESS = 0.9
_MOST_RUNS = 5


def find_totals(values: np.ndarray, names: list[str], notes: list[str]) -> np.ndarray:
    """Which columns are called a total, or mention one and are the sum of others."""
    suspects = [at for at, name in enumerate(names) if not name.isdigit() and mentions_total(name)]
    totals = np.zeros(len(names), dtype=bool)
    if suspects and len(names) > 1:
        totals[suspects] = _are_totals(np.nan_to_num(values), names, suspects)
    if totals.all():
        totals[:] = False
    if totals.any():
        listed = some(names[at] for at in np.flatnonzero(totals))
        notes.append(f"Left out as totals, not products: {listed}.")
    kept = [names[at] for at in suspects if not totals[at] and is_brand_or_total(names[at])]
    if kept and len(names) > 1:
        notes.append(f"Kept as a product, because it is not the sum of the others: {some(kept)}.")
    _note_sum_of_others(values, names, totals, notes)
    return totals


def _are_totals(figures: np.ndarray, names: list[str], suspects: list[int]) -> np.ndarray:
    sizes = figures.sum(axis=0)
    is_part = np.ones(len(names), dtype=bool)
    is_part[suspects] = [not is_total(names[at]) or is_brand_or_total(names[at]) for at in suspects]
    everything = figures @ is_part
    plain = figures.sum(axis=1) - figures[:, suspects].sum(axis=1)
    # The smallest first, so that subtotals are out of the way when the grand total is checked.
    order = {at: (sizes[at], not is_total(names[at].split()[-1])) for at in suspects if is_part[at]}
    for at in sorted(order, key=order.__getitem__):
        is_part[at] = False
        own = figures[:, at]
        others = everything - own
        sums = [others, plain]
        if (number := len(names) - len(suspects)) > 1:
            sums.append(plain / number)  # an average
        sums += _sums_of_neighbours(figures, sizes, is_part, at)
        # Two slow movers are easily equal by chance.
        has_evidence = np.count_nonzero(own) > 1 or np.count_nonzero(figures[own != 0]) > 2
        adds_up = has_evidence and any(_is_close(own, total).all() for total in sums)
        if adds_up or (is_total(names[at]) and _may_be_total(own, others)):
            everything = others
        else:
            is_part[at] = True
    return ~is_part[suspects]


def _may_be_total(own: np.ndarray, others: np.ndarray) -> bool:
    """Whether figures are the sum but for a few slips, or a total of more than is listed."""
    is_filled = own != 0
    if 2 * _is_close(own, others)[is_filled].sum() > is_filled.sum() or not is_filled.any():
        return True
    is_less = (own < _CLEARLY_LESS * others)[is_filled]
    return bool(is_less.mean() <= 0.2 and own.sum() >= _CLEARLY_LESS * others.sum())


def _sums_of_neighbours(
    figures: np.ndarray, sizes: np.ndarray, is_part: np.ndarray, at: int
) -> list[np.ndarray]:
    """The sums of those runs of columns beside ``at`` that have as many units as it has."""
    parts = np.flatnonzero(is_part & (sizes != 0))
    return [
        figures[:, side[: last + 1]].sum(axis=1)
        for side in (parts[parts < at][::-1], parts[parts > at])
        for last in np.flatnonzero(_is_close(sizes[at], np.cumsum(sizes[side])))[:_MOST_RUNS]
    ]


def _is_close(own: np.ndarray, total: np.ndarray) -> np.ndarray:
    return np.isclose(own, total, rtol=_ROUNDING, atol=1e-9 * np.abs(own).max())


def _note_sum_of_others(
    values: np.ndarray, names: list[str], totals: np.ndarray, notes: list[str]
) -> None:
    """A total under a name that does not say so is kept, because it may be a kit of the rest."""
    products = np.flatnonzero(~totals)
    if len(products) < 3 or len(values) < 3:
        return
    half = np.nansum(values, axis=1, where=~totals) / 2
    for at in products[[0, -1]]:
        if half.all() and _is_close(half, values[:, at]).all():
            notes.append(
                f"{quote(names[at])} equals the sum of the other products. If it is a total, "
                "call it 'Total' and it is left out."
            )
