"""The look that all plots share, and text that stays text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from lotwise.errors import InputError
from lotwise.tables.wording import quote, some

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
BLUE, ORANGE, GREEN, RED = COLOURS[:4]
GREY, PALE = "#666666", "#D4D4D4"
COST = "Cost (currency units a year)"
DEMAND = "Demand (units a period)"

_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv"
_LONGEST_LABEL = 30
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# A legend's width is counted in characters of its small font.
_CHARACTERS_AN_INCH, _CHARACTERS_A_KEY = 15, 7
_POINTS_A_LEGEND_ROW = 14


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def line_style(position: int) -> dict[str, Any]:
    """Lines differ in their dashes too, for print in grey and for lines that coincide."""
    return {
        "color": COLOURS[position % len(COLOURS)],
        "linestyle": _DASHES[position % len(_DASHES)],
    }


def marker(position: int) -> str:
    return _MARKERS[position % len(_MARKERS)]


def shortened(name: object, longest: int) -> str:
    """A name on one line. A long one keeps both ends, where names tend to differ."""
    text, tail = _UNPRINTABLE.sub(" ", str(name)), longest // 3
    return text if len(text) <= longest else f"{text[: longest - tail - 1]}…{text[-tail:]}"


def label(name: object, longest: int = _LONGEST_LABEL) -> str:
    """A name as plain text: matplotlib reads what is between dollar signs as a formula."""
    return shortened(name, longest).replace("$", r"\$")


def title(ax: Axes, text: str, keys: Iterable[tuple[Any, str]] = ()) -> None:
    """Set the title and, between it and the plot, a legend that cannot hide any data."""
    entries, rows = list(keys), 0
    if entries:
        handles, labels = zip(*entries, strict=True)
        room = ax.bbox.width / ax.figure.dpi * _CHARACTERS_AN_INCH
        columns = max(
            (n for n in range(1, len(labels) + 1) if _width(labels, n) <= room), default=1
        )
        rows = -(-len(labels) // columns)
        columns = -(-len(labels) // rows)
        legend = ax.legend(
            handles,
            [""] * len(labels),
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=columns,
            frameon=False,
            fontsize="small",
            borderaxespad=0.2,
            columnspacing=1.2,
        )
        # Some versions of matplotlib drop a label that starts with an underscore.
        for shown, words in zip(legend.get_texts(), labels, strict=True):
            shown.set_text(words)
    ax.set_title(text, pad=8 + rows * _POINTS_A_LEGEND_ROW)


def _width(labels: Sequence[str], columns: int) -> int:
    size, longer = divmod(len(labels), columns)
    starts = [column * size + min(column, longer) for column in range(columns + 1)]
    spans = (labels[starts[column] : starts[column + 1]] for column in range(columns))
    return sum(max(map(len, span)) + _CHARACTERS_A_KEY for span in spans)


def tick_amounts(*sides: Axis, whole: bool = False) -> None:
    """Ticks in full, with separators and no offset, and few enough to fit."""
    from matplotlib.ticker import MaxNLocator

    for side in sides:
        steps = [1, 2, 5, 10]
        side.set_major_locator(MaxNLocator(6, steps=steps, integer=whole, min_n_ticks=2 - whole))
        side.set_major_formatter(lambda value, _: f"{round(value, 12) + 0:,.10g}")


def tick_shares(*sides: Axis) -> None:
    tick_amounts(*sides)
    for side in sides:
        side.set_major_formatter(lambda value, _: f"{round(100 * value, 12) + 0:.6g}%")


def one_name(what: str, name: Any, names: Iterable[Any], default: Any = None) -> Any:
    """``name`` if it is one of ``names``; without one, ``default`` or else the first."""
    known = list(names)
    if name is None:
        return known[0] if default is None else default
    if name not in known:
        raise InputError(f"There is no {what} {quote(name)}; choose among {some(known)}.")
    return name


def require(value: Any, kinds: Any, wanted: str) -> None:
    if not isinstance(value, kinds):
        raise InputError(f"Give {wanted}; got {type(value).__name__}.")
