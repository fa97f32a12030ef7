"""The stated limits. Each lies above real use, and is checked before the memory is taken."""

MAX_FILE_BYTES = 2**30
"""Size of an input file."""

MAX_UNPACKED_BYTES = 2**30
"""Size of a workbook or a Parquet file once unpacked."""

MAX_TABLE_CELLS = 100_000_000
"""Cells read from one table, and periods × products of a history."""

MAX_PRODUCTS = 500_000
"""Products in a history or an items table."""

MAX_PERIODS = 20_000
"""Periods in a history: more than 50 years of days."""

MAX_SCENARIOS = 1_000
"""Scenarios of one item."""

MAX_CELLS = 5_000_000
"""Items × scenarios of one problem."""

MAX_GRID = 2**22
"""Points of a numerical grid."""
