"""The recommended one-day forecasts of the last year, replayed under the refit rule."""

from functools import partial

import numpy as np
import pandas as pd

from ...estimation.evaluation.outcomes import outcomes
from ...estimation.forecasters.combiner import outlook_of
from ...estimation.forecasters.outlook import Outlook
from ...estimation.forecasters.sample import FEWEST_DAYS, Array, Sample
from ...estimation.forecasters.timeline import Timeline
from ...estimation.risk.calibration import calibrated
from ...estimation.risk.settings import RiskSettings
from ..memo import Memo

RECENT_DAYS = 250
_MEASURES = ("volar", "var", "spr", "var_short")


def recent_forecasts(days: pd.DataFrame, settings: RiskSettings) -> pd.DataFrame:
    """What `replay` gives for a long holding in `days`."""
    table = replay(Timeline(days, settings), Memo())
    return table[table["measure"] != "var_short"].reset_index(drop=True)


def replay(timeline: Timeline, memo: Memo, latest: Outlook | None = None) -> pd.DataFrame:
    """date, measure, tail_probability, forecast and outcome, as a backtest would give them.

    `latest` is the outlook from every origin of the last block, if the caller has it.
    """
    days, tails = len(timeline.days), np.array(timeline.settings.tails)
    first = max(days - 1 - RECENT_DAYS, 0)
    forecasts = np.full((days, len(_MEASURES), len(tails)), np.nan)
    for block in timeline.blocks(first):
        if timeline.usable[block.refit] < FEWEST_DAYS:
            continue
        if latest is not None and block.stop == days:
            figures = _one_day(latest, tails)
        else:
            sample = timeline.sample(block)
            make = partial(_replayed, timeline, sample, tails)
            figures = memo.get(make, "replay", tails, *_inputs(timeline, sample))
        forecasts[block.refit : block.stop] = figures

    came = outcomes(timeline.whole.cut(slice(first, None), 1), 1)
    happened = np.array([came.volar, came.var, came.spr, -came.var])[:, None]
    forecasts = forecasts[first:].transpose(1, 2, 0)
    measure, tail, row = np.nonzero(np.isfinite(forecasts + happened))
    columns = {
        "date": timeline.days.index[first + 1 + row],
        "measure": pd.array(_MEASURES, "str").take(measure),
        "tail_probability": tails[tail],
        "forecast": forecasts[measure, tail, row],
        "outcome": happened[measure, 0, row],
    }
    return pd.DataFrame(columns)


def _replayed(timeline: Timeline, sample: Sample, tails: Array) -> Array:
    return _one_day(outlook_of(sample, timeline.settings.horizons[-1], timeline.schedule), tails)


def _one_day(outlook: Outlook, tails: Array) -> Array:
    """(origins, measures, tails). One day's figures need no paths, and so no seed."""
    volatility, returns = calibrated(outlook, (1,), 0)
    risk, rise = returns.risk(1, tails), returns.mirror.law(1).quantile(tails)
    figures = np.stack([volatility.risk((1,), tails).realized[:, 0], risk.var, risk.spr, rise], 1)
    if not outlook.sample.has_returns:
        figures[:, 1:] = np.nan
    return figures


def _inputs(timeline: Timeline, sample: Sample) -> list[object]:
    """All that a block's one-day forecasts depend on."""
    inputs: list[object] = [sample.window, *sample.series().values()]
    if (schedule := timeline.schedule) is not None and sample.dates is not None:
        inputs += schedule.through(sample.dates[-1])
    return inputs
