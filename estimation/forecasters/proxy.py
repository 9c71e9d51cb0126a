"""Another ticker's days, standing in for the past that a young ticker lacks."""

import numpy as np
import pandas as pd

from ...models.errors import InputError

_BORROWED_DAYS = 750
# Only the first shared days set the level, so that later days change no earlier forecast.
_SHARED_DAYS = 20
_CORRELATION, _PRIOR_DAYS = 0.7, 10
_MOVES = ["ret", "gap", "low_return", "high_return"]


def with_proxy(days: pd.DataFrame, proxy: pd.DataFrame) -> pd.DataFrame:
    """`days`, after up to three years of the proxy's earlier days at the ticker's own level.

    The proxy's variances are multiplied by their geometric mean ratio on the first 20 shared days,
    and its moves by the square root. A ratio below 1 is shrunk towards 1, since a few quiet days do
    not prove a quiet ticker.

    Args:
        days: The ticker's `History.days`. One usable day is enough.
        proxy: The proxy's.

    Returns:
        The days, with `proxy_correlation`: NaN on the ticker's own, and on borrowed ones the
        correlation of the two tickers' returns. A book needs it: a proxy is no perfect hedge.
    """
    earlier = proxy[proxy.index < days.index[0]].iloc[-_BORROWED_DAYS:]
    if earlier.empty:
        return days
    same = proxy.reindex(days.index)
    ratios = np.log((days["variance"] / same["variance"]).dropna().to_numpy()[:_SHARED_DAYS])
    if not len(ratios):
        raise InputError(
            "the ticker and its proxy have no usable day in common, so the proxy cannot be scaled "
            "to it; bring the proxy's prices up to date, or name another proxy"
        )
    log_ratio = max(ratios.mean(), ratios.sum() / (len(ratios) + _PRIOR_DAYS))
    borrowed = earlier.filter(_MOVES) * np.exp(log_ratio / 2)
    borrowed["variance"] = earlier["variance"] * np.exp(log_ratio)
    if "variance_noise" in earlier:
        borrowed["variance_noise"] = earlier["variance_noise"]
    borrowed["proxy_correlation"] = _correlation(days, same)
    return pd.concat([borrowed, days])


def _correlation(days: pd.DataFrame, proxy: pd.DataFrame) -> float:
    if "ret" not in days or "ret" not in proxy:
        return _CORRELATION
    own, other = pd.concat([days["ret"], proxy["ret"]], axis=1).dropna().to_numpy()[:_SHARED_DAYS].T
    measured = own @ other / max(np.linalg.norm(own) * np.linalg.norm(other), 1e-300)
    return float((len(own) * measured + _PRIOR_DAYS * _CORRELATION) / (len(own) + _PRIOR_DAYS))
