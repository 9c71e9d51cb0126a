"""The recommended one-day forecasts of the last year, replayed under the refit rule."""

from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from ...estimation.evaluation.outcomes import outcomes
from ...estimation.forecasters.combiner import outlook_of
from ...estimation.forecasters.methods import Methods
from ...estimation.forecasters.sample import FEWEST_DAYS, Array, Sample
from ...estimation.forecasters.timeline import Timeline
from ...estimation.risk.calibration import HistoricalReturns, HistoricalVolatility, calibrated
from ...estimation.risk.settings import RiskSettings
from ...estimation.risk.shocks import error_spread
from ..memo import Memo
from .schemas import Columns, frame_of

RECENT_DAYS = 250
_MEASURES = ("volar", "var", "spr", "var_short")


def recent_forecasts(days: pd.DataFrame, settings: RiskSettings) -> pd.DataFrame:
    """What `replay` gives for a long holding in `days`."""
    table = frame_of(replay(Timeline(days, settings), Memo()))
    return table[table["measure"] != "var_short"].reset_index(drop=True)


def replay(timeline: Timeline, memo: Memo, latest: Methods | None = None) -> Columns:
    """date, measure, tail_probability, forecast and outcome, as a backtest would give them.

    `latest` is the report's own `Methods`, whose work on the last block is then used again.
    """
    days, tails = len(timeline.days), np.array(timeline.settings.tails)
    first = max(days - 1 - RECENT_DAYS, 0)
    forecasts = np.full((days, len(_MEASURES), len(tails)), np.nan)
    for block in timeline.blocks(first):
        if timeline.usable[block.refit] < FEWEST_DAYS:
            continue
        sample = timeline.sample(block)
        if latest is not None and block.stop == days:
            outlook, (volatility, returns) = latest.combiner.combined(), latest.recommended()
            spread = error_spread(outlook)[outlook.sample.origins, None]
            volatility = volatility.at(outlook.coming_log_variance, spread)
            figures = _one_day(volatility, returns.at(outlook.coming_scales), tails)
        else:
            make = partial(_replayed, timeline, sample, tails)
            figures = memo.get(make, "replay", tails, *_inputs(timeline, sample))
        forecasts[block.refit : block.stop] = figures
        if not sample.has_returns:
            forecasts[block.refit : block.stop, 1:] = np.nan

    came = outcomes(timeline.whole.cut(slice(first, None), 1), 1)
    happened = np.array([came.volar, came.var, came.spr, -came.var])[:, None]
    forecasts = forecasts[first:].transpose(1, 2, 0)
    measure, tail, row = np.nonzero(np.isfinite(forecasts + happened))
    return {
        "date": timeline.days.index.array[first + 1 + row],
        "measure": pa.array(_MEASURES).take(measure),
        "tail_probability": tails[tail],
        "forecast": forecasts[measure, tail, row],
        "outcome": happened[measure, 0, row],
    }


def _replayed(timeline: Timeline, sample: Sample, tails: Array) -> Array:
    outlook = outlook_of(sample, timeline.settings.horizons[-1], timeline.schedule)
    return _one_day(*calibrated(outlook, (1,), 0), tails)  # one day needs no paths, and so no seed


def _one_day(volatility: HistoricalVolatility, returns: HistoricalReturns, tails: Array) -> Array:
    """(origins, measures, tails)."""
    risk, rise = returns.risk(1, tails), returns.mirror.law(1).quantile(tails)
    return np.stack([volatility.risk((1,), tails).realized[:, 0], risk.var, risk.spr, rise], 1)


def _inputs(timeline: Timeline, sample: Sample) -> list[object]:
    """All that a block's one-day forecasts depend on."""
    inputs: list[object] = [sample.window, *sample.series().values()]
    if (schedule := timeline.schedule) is not None and sample.dates is not None:
        inputs += schedule.through(sample.dates[-1])
    return inputs
