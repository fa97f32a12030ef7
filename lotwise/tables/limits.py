"""The stated limits. Each lies above real use; past one, lotwise refuses before taking the memory."""

MAX_FILE_BYTES = 2**30
"""Size of an input file."""

MAX_UNPACKED_BYTES = 2**30
"""Size of a workbook or a Parquet file once unpacked."""

MAX_SHEET_CELLS = 50_000_000
"""Rows × columns of a sheet, and periods × products of a history."""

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
