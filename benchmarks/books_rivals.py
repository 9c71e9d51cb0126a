"""One-day VaR forecasts of a book to compare with. They use none of volar's code.

Each takes daily simple returns or the book's daily P&L, and gives the VaR for each date from the
days before it.
"""

import numpy as np
import pandas as pd
from arch import arch_model
from scipy.stats import norm
from skfolio import moments

FIRST_FIT, REFIT_EVERY = 250, 250
COVARIANCES = {
    "EWCovariance": moments.EWCovariance,
    "RegimeAdjustedEWCovariance": moments.RegimeAdjustedEWCovariance,
    "LedoitWolf": moments.LedoitWolf,
    "GerberCovariance": moments.GerberCovariance,
    "DenoiseCovariance": moments.DenoiseCovariance,
}


def gjr_garch(pnl: pd.Series, tail: float) -> pd.Series:
    """GJR-GARCH(1, 1, 1) by Student-t likelihood on all the past, with its residuals' quantile."""
    unit = pnl.iloc[:FIRST_FIT].std()
    values, parts = pnl.to_numpy() / unit, []
    for refit in range(FIRST_FIT, len(values), REFIT_EVERY):
        block = values[: min(refit + REFIT_EVERY, len(values)) - 1]
        model = arch_model(block, mean="Zero", p=1, o=1, q=1, dist="t", rescale=False)
        result = model.fit(last_obs=refit, disp="off", show_warning=False)
        variance = result.forecast(start=refit - 1, reindex=False).variance.to_numpy()[:, 0]
        parts.append(-np.nanquantile(result.std_resid, tail) * np.sqrt(variance))
    return pd.Series(unit * np.concatenate(parts), pnl.index[FIRST_FIT:])


def historical_simulation(pnl: pd.Series, tail: float) -> pd.Series:
    """The quantile of the last 500 days."""
    return -pnl.rolling(500, min_periods=FIRST_FIT).quantile(tail).shift()


def riskmetrics(pnl: pd.Series, tail: float) -> pd.Series:
    """A normal law whose variance is an exponential mean with decay 0.94."""
    return norm.isf(tail) * np.sqrt((pnl**2).ewm(alpha=0.06).mean()).shift()


def skfolio_covariances(returns: pd.DataFrame, name: str) -> np.ndarray:
    """(days, tickers, tickers), with the estimator's defaults.

    One that can be updated is updated daily. The others are refitted monthly, on 500 days.
    """
    estimator, values = COVARIANCES[name](), returns.to_numpy()
    result = np.full((len(values), values.shape[1], values.shape[1]), np.nan)
    if hasattr(estimator, "partial_fit"):
        for day in range(FIRST_FIT, len(values)):
            new = values[0 if day == FIRST_FIT else day - 1 : day]
            result[day] = estimator.partial_fit(new).covariance_
    else:
        for day in range(FIRST_FIT, len(values), 21):
            with np.errstate(invalid="ignore"):  # denoising divides by 0 if all factors are signal
                estimator.fit(values[max(day - 500, 0) : day])
            result[day : day + 21] = estimator.covariance_
    return result


def covariance_var(
    covariances: np.ndarray, sizes: np.ndarray, pnl: pd.Series, tail: float
) -> pd.Series:
    """The book's standard deviation times the quantile of its past standardized P&L.

    The normal quantile, which has the higher loss, serves until there are 250 such days.
    """
    deviation = pd.Series(np.sqrt(covariances @ sizes @ sizes), pnl.index)
    quantile = (pnl / deviation).expanding(FIRST_FIT).quantile(tail).shift()
    return -quantile.fillna(norm.ppf(tail)) * deviation
