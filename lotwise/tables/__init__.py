"""Files as people save them, read into a demand history and an items table."""

from lotwise.tables.history import periods_per_year as periods_per_year
from lotwise.tables.history import read_history
from lotwise.tables.item_columns import ITEM_COLUMNS as ITEM_COLUMNS
from lotwise.tables.items import read_items
from lotwise.tables.matching import match_names as match_names

__all__ = ["read_history", "read_items"]
