"""The items table from a file or a DataFrame."""

from __future__ import annotations

from typing import Any

import pandas as pd

ITEM_COLUMNS = (
    "lead_time", "lead_time_low", "lead_time_mode", "lead_time_high", "demand", "demand_sd",
    "demand_low", "demand_mode", "demand_high", "holding_cost", "order_cost", "shortage_cost",
    "backorder_cost", "unit_cost", "pack_size", "min_order", "order_quantity", "fill_rate",
    "cycle_service", "whole_units",
)  # fmt: skip


def read_items(source: Any, *, problems: list[str] | None = None, **options: Any) -> pd.DataFrame:
    """Read the costs and lead times of products, one row each."""
    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source, dtype={"item": str})
    frame = frame.set_index("item") if "item" in frame else frame
    known = [name for name in frame if name in ITEM_COLUMNS or name.startswith("uses_")]
    frame = frame[known].astype(float).rename(index=str).rename_axis("item")
    frame.attrs = {"notes": [], "bad_cells": []}
    return frame
