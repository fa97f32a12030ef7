"""A plot as a picture inside the page."""

from __future__ import annotations

import base64
import io
import warnings

from lotwise.reports.page.parts import Chart

_INCHES = (6.0, 4.2)
# Text stays text, so the reader's browser finds the letters of any script. The salt makes the
# same plot the same bytes.
_SVG = {
    "svg.fonttype": "none",
    "svg.hashsalt": "lotwise",
    "font.sans-serif": ["DejaVu Sans", "Arial"],
}


def data_address(chart: Chart) -> str:
    """An SVG ``data:`` address, drawn without pyplot and whatever the caller's own style."""
    from matplotlib import style
    from matplotlib.figure import Figure

    picture = io.BytesIO()
    with style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=_INCHES, layout="constrained")
        chart.draw(ax=figure.subplots())
        blank = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        figure.savefig(picture, format="svg", dpi=200, metadata=blank)
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()
