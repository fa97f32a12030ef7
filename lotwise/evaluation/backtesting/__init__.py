"""Plan on the past, replay the demand that followed, and compare the promise with the result."""

from lotwise.evaluation.backtesting.main_job import backtest
from lotwise.evaluation.backtesting.result import Backtest

__all__ = ["Backtest", "backtest"]
