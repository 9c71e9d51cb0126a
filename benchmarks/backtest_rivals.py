"""The one-day forecasts to beat. They use none of volar's forecasting code.

GJR-GARCH and Realized GARCH learn from all the past, are refitted every 250 days by Student-t
likelihood, and take their quantile from their own residuals.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numba import njit
from scipy.optimize import minimize
from scipy.special import gammaln

FIRST_FIT, REFIT_EVERY = 250, 250
Array = np.ndarray


@njit(cache=True)
def _gjr(parameters: Array, ret: Array, log_rv: Array) -> Array:
    """h' = w + (a + g [r < 0]) r^2 + b h."""
    w, a, g, b = parameters
    variance = np.ones(len(ret))
    for day in range(len(ret) - 1):
        variance[day + 1] = w + (a + g * (ret[day] < 0)) * ret[day] ** 2 + b * variance[day]
    return variance


@njit(cache=True)
def _realized(parameters: Array, ret: Array, log_rv: Array) -> Array:
    """log h' = w + b log h + g log RV + t z + u (|z| - 0.8), with z = r / sqrt(h)."""
    w, b, g, t, u = parameters
    variance, level = np.ones(len(ret)), 0.0
    for day in range(len(ret) - 1):
        z = ret[day] / np.sqrt(variance[day])
        level = min(max(w + b * level + g * log_rv[day] + t * z + u * (abs(z) - 0.8), -10), 10)
        variance[day + 1] = np.exp(level)
    return variance


def gjr_garch_var(days: pd.DataFrame, tail: float) -> pd.Series:
    bounds = [(1e-5, 1), (0, 0.5), (0, 0.5), (0.3, 0.999)]
    return _walk(days, tail, _gjr, [0.03, 0.03, 0.1, 0.88], bounds)


def realized_garch_var(days: pd.DataFrame, tail: float) -> pd.Series:
    bounds = [(-2, 2), (0, 0.999), (0, 1), (-0.5, 0.5), (-0.5, 0.5)]
    return _walk(days, tail, _realized, [0.0, 0.65, 0.3, -0.05, 0.0], bounds)


def gaussian_har_volar(days: pd.DataFrame, tail: float) -> pd.Series:
    """VolaR by date, from HAR(1, 5, 10, 22) on the last 1,000 days' log RV with normal errors."""
    import statsmodels.api as sm
    from scipy.stats import norm

    log_rv = np.log(days["variance"])
    means = [log_rv.ffill().rolling(span).mean().shift() for span in (1, 5, 10, 22)]
    design, parts = sm.add_constant(pd.concat(means, axis=1).to_numpy()), []
    for refit in range(FIRST_FIT, len(days), REFIT_EVERY):
        rows = slice(max(refit - 1000, 0) + 22, refit)
        result = sm.OLS(log_rv.to_numpy()[rows], design[rows], missing="drop").fit()
        centre = result.predict(design[refit : refit + REFIT_EVERY])
        parts.append(np.exp((centre + norm.isf(tail) * result.scale**0.5) / 2))
    return pd.Series(np.concatenate(parts), days.index[FIRST_FIT:])


def _walk(
    days: pd.DataFrame, tail: float, recursion: Callable, start: list, bounds: list
) -> pd.Series:
    """VaR by the date that it is for."""
    unit = days["ret"].iloc[:FIRST_FIT].std()
    ret = days["ret"].fillna(0).to_numpy() / unit
    log_rv = np.log(days["variance"]).ffill().bfill().to_numpy()
    log_rv = log_rv - log_rv[:FIRST_FIT].mean()

    def misfit(parameters: Array, end: int) -> float:
        variance, dof = recursion(parameters[:-1], ret[:end], log_rv), 1 / parameters[-1]
        scale = variance * (dof - 2)
        terms = np.log(scale) + (dof + 1) * np.log1p(ret[:end] ** 2 / scale)
        return terms.mean() / 2 + gammaln(dof / 2) - gammaln((dof + 1) / 2)

    best, parts = np.array([*start, 0.15]), []
    for refit in range(FIRST_FIT, len(days), REFIT_EVERY):
        best = minimize(misfit, best, (refit,), "SLSQP", bounds=[*bounds, (0.01, 0.45)], tol=1e-9).x
        scale = np.sqrt(recursion(best[:-1], ret[: refit + REFIT_EVERY], log_rv))
        parts.append(-np.quantile(ret[:refit] / scale[:refit], tail) * scale[refit:])
    return pd.Series(unit * np.concatenate(parts), days.index[FIRST_FIT:])
