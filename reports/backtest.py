"""Walk-forward forecasts and the tests that judge them (docs/backtest.md)."""

from ..estimation.evaluation.scores import score_forecasts
from ..estimation.evaluation.walk import walk_forward

__all__ = ["score_forecasts", "walk_forward"]
