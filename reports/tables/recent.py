"""How the recommended one-day forecasts fared over the last year."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...estimation.evaluation.outcomes import outcomes
from ...estimation.forecasters.methods import Forecaster
from ...estimation.forecasters.sample import MINIMUM_OBSERVATIONS, Sample
from ...estimation.risk.settings import RiskSettings

RECENT_DAYS = 250


def recent_forecasts(
    days: pd.DataFrame, forecaster: Forecaster, settings: RiskSettings
) -> pd.DataFrame:
    """Regressions and calibration learn only from the days before these.

    The models keep today's parameters, as refitting them would double a night's work; the backtest
    has no such shortcut. A short history gives fewer days, or none.
    """
    days = days.iloc[-(settings.window + RECENT_DAYS) :]
    usable = np.cumsum(days["variance"].notna().to_numpy())
    enough = int(np.searchsorted(usable, MINIMUM_OBSERVATIONS * 3 // 2)) + 1
    window = min(max(len(days) - RECENT_DAYS, enough), len(days))
    sample, tails = Sample.from_days(days, window), np.array(settings.tails)
    volatility, returns = replace(forecaster, sample=sample, horizons=(1,)).recommended()
    forecasts = {"volar": volatility.risk((1,), tails).realized[:, 0]}
    if sample.has_returns:
        risk = returns.risk(1, tails)
        forecasts |= {"var": risk.var, "spr": risk.spr}
    happened, dates = outcomes(sample, 1), days.index[window:]
    table = pd.DataFrame(
        {
            "date": dates[np.tile(np.arange(len(dates)), len(forecasts) * len(tails))],
            "measure": np.repeat(list(forecasts), len(tails) * len(dates)),
            "tail_probability": np.tile(np.repeat(tails, len(dates)), len(forecasts)),
            "forecast": np.concatenate([each[:-1].T.ravel() for each in forecasts.values()]),
            "outcome": np.concatenate(
                [np.tile(getattr(happened, measure)[:-1], len(tails)) for measure in forecasts]
            ),
        }
    )
    return table[table["outcome"].notna()].reset_index(drop=True)
