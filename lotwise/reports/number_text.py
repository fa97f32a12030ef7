"""Numbers as a reader wants them."""

from __future__ import annotations

import math

UNKNOWN = "–"


def figure(value: float | None, decimals: int | None = None) -> str:
    """With separators and, unless ``decimals`` says otherwise, at least three digits."""
    if value is None or math.isnan(value):
        return UNKNOWN
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if decimals is not None:
        return f"{round(value, decimals) + 0:,.{decimals}f}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0:.3g}"


def percent(share: float | None, decimals: int = 1) -> str:
    """A share below 1 never rounds up to 100%, which would promise no shortage at all."""
    if share is None or not math.isfinite(share):
        return figure(share)
    shown = round(100 * share, decimals) + 0
    if shown == 100 and share < 1 - 1e-12:
        shown -= 10.0**-decimals
    return f"{shown:,.{decimals}f}%"


def gap_text(gap: float | None) -> str:
    """A gap keeps two digits down to a millionth of the cost."""
    if gap is None or not math.isfinite(gap):
        return figure(gap)
    if gap < 1e-6:
        return "<0.0001%" if gap > 0 else "0%"
    return f"{100 * gap:.2g}%" if gap < 0.1 else percent(gap, 0)
