"""Output: tables as files, plots, and the HTML report."""

from lotwise.reports import plots, season_plots
from lotwise.reports.files import write_table
from lotwise.reports.page.writing import write_report
from lotwise.reports.plots import *  # noqa: F403
from lotwise.reports.season_plots import *  # noqa: F403

__all__ = ["write_report", "write_table"]
__all__ += plots.__all__
__all__ += season_plots.__all__
