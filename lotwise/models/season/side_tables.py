"""Files that are not sales: a count of stock, and a table of regressions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables.cells import key, text
from lotwise.tables.numbers import FAULT, read_numbers
from lotwise.tables.options import Options
from lotwise.tables.sources import naming, open_table, source_name


def read_figures(
    source: Any, purpose: str, required: Sequence[str], optional: Sequence[str] = (), **options: Any
) -> pd.DataFrame:
    """The named columns as numbers, NaN where blank, indexed by the first other column if any."""
    names = {key(name): name for name in (*required, *optional)}
    with naming(source_name(source, purpose)):
        table = open_table(source, purpose, Options(**options), lambda name: key(name) in names, [])
        found = {names[key(name)]: at for at, name in enumerate(table.header) if key(name) in names}
        if missing := [name for name in required if name not in found]:
            raise InputError(f"The table lacks {', '.join(missing)}. {table.listing()}")
        labels = [at for at in range(len(table.header)) if at not in found.values()][:1]
        body = table.load([*labels, *found.values()])
        body = body[(body.map(text) != "").any(axis=1)]
        cells = body.iloc[:, len(labels) :]
        numbers = read_numbers(cells, table.decimal, [])
        if faults := np.argwhere(numbers.kinds == FAULT).tolist():
            raise InputError(
                f"{list(found)[at]} in row {cells.index[row]} is not a number: "
                f"{text(cells.iat[row, at])!r}."
                for row, at in faults
            )
    index = pd.Index([text(label) for label in body.iloc[:, 0]]) if labels else None
    return pd.DataFrame(numbers.values, index=index, columns=list(found))


def read_stock(source: Any, **options: Any) -> pd.DataFrame:
    """``stock`` and ``in_transit`` by retailer. A blank or absent ``in_transit`` is 0."""
    table = read_figures(source, "stock", ["stock"], ["in_transit"], **options)
    if isinstance(table.index, pd.RangeIndex):
        raise InputError("The stock table needs a column that names the retailers.")
    return table.reindex(columns=["stock", "in_transit"]).fillna({"in_transit": 0.0})
