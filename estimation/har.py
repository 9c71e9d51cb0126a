"""The heterogeneous autoregression of log realized variance (Corsi, 2009).

    y(t) = const + sum over windows w of b(w) * mean(y(t - 1), ..., y(t - w)) + e(t),  y = log RV

`fit_har` is the version for reading. The rest works on many series at once and serves as the
auxiliary model of indirect inference. Missing days are closed up: a lag counts usable days.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..models.arguments import Floats
from ..models.errors import InputError
from ..models.text import Text
from .display import axes, html_summary, named_values
from .series import usable_days

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Windows = tuple[int, ...]

AUXILIARIES: dict[str, Windows] = {"har": (1, 5, 10, 22), "extended": (1, 2, 5, 10, 22, 66)}
"""The paper's HAR, and one with two more windows: 2 days for roughness, a quarter for memory."""

_TERMS = ("const", "day", "week", "fortnight", "month")
_LEAST_EIGENVALUE = 1e-10  # of the columns' covariance, relative to the largest


@dataclass(frozen=True, eq=False, repr=False)
class HarResult:
    """HAR(1, 5, 10, 22) estimates, indexed by const, day, week, fortnight and month."""

    params: pd.Series
    bse: pd.Series
    """Newey-West standard errors."""
    residual_variance: float
    rsquared: float
    n_days: int
    _log_rv: pd.Series

    def __repr__(self) -> str:
        return f"HarResult({named_values(self.params)}, {self.n_days:,} days)"

    def summary(self) -> str:
        """The regression table of statsmodels."""
        from statsmodels.regression.linear_model import OLS  # takes a second to import

        target, design = _regression(self._log_rv.to_numpy())
        fitted = OLS(target, design).fit(cov_type="HAC", cov_kwds={"maxlags": _lags(len(target))})
        return Text(fitted.summary(yname="log RV", xname=list(_TERMS)))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each day's realized volatility beside its forecast of the evening before."""
        target, design = _regression(self._log_rv.to_numpy())
        ax, days = axes(ax), self._log_rv.index[-len(target) :]
        ax.plot(days, np.exp(target / 2), color="0.7", linewidth=0.6, label="Realized")
        ax.plot(days, np.exp(design @ self.params.to_numpy() / 2), linewidth=1, label="HAR")
        ax.set(ylabel="Daily volatility", ylim=(0, None))
        ax.yaxis.set_major_formatter("{x:.1%}")
        ax.tick_params(axis="x", labelrotation=30)
        ax.legend(frameon=False)
        return ax

    def _repr_html_(self) -> str:
        table = pd.DataFrame({"estimate": self.params, "std error": self.bse})
        title = f"HAR on log RV: {self.n_days:,} days"
        return html_summary(title, table, [f"R-squared = {self.rsquared:.3f}"])


def fit_har(rv: pd.Series | ArrayLike) -> HarResult:
    """Regress log `rv` on its means over the last 1, 5, 10 and 22 days, by least squares.

    Args:
        rv: Daily realized variances, oldest first: at least 250. NaN days are left out.

    Example:
        `fit_har(history.days["variance"]).params["week"]`
    """
    days = usable_days(rv)
    require_variation(moments(days.log_rv, AUXILIARIES["har"]))
    target, design = _regression(days.log_rv)
    projection = np.linalg.pinv(design)
    params = projection @ target
    errors = target - design @ params
    # Bartlett's kernel is the autocorrelation of a moving sum.
    span = np.ones(_lags(len(target)) + 1)
    bse = [np.linalg.norm(np.convolve(row, span)) / len(span) ** 0.5 for row in projection * errors]
    return HarResult(
        params=pd.Series(params, index=_TERMS),
        bse=pd.Series(bse, index=_TERMS),
        residual_variance=float(errors @ errors / (len(target) - len(params))),
        rsquared=float(1 - errors.var() / target.var()),
        n_days=len(days.log_rv),
        _log_rv=pd.Series(days.log_rv, days.index),
    )


def _regression(log_rv: Floats) -> tuple[Floats, Floats]:
    target, *means = columns(log_rv, AUXILIARIES["har"])
    return target, np.column_stack([np.ones_like(target), *means])


def _lags(rows: int) -> int:
    return int(4 * (rows / 100) ** (2 / 9))  # Newey and West's (1994) rule


def columns(log_rv: Floats, windows: Windows) -> Floats:
    """(..., days) -> (..., 1 + windows, rows): the target, then each window's lagged mean."""
    first = max(windows)
    lagged = trailing_means(log_rv[..., :-1], windows)[..., first - 1 :]
    return np.concatenate([log_rv[..., None, first:], lagged], axis=-2)


def trailing_means(values: NDArray[np.floating], windows: Windows) -> Floats:
    """(..., days) -> (..., windows, days): means over the last days, or all days near the start."""
    totals = np.cumsum(values, axis=-1)
    means = np.empty((*values.shape[:-1], len(windows), values.shape[-1]))
    for row, days in enumerate(windows):
        start = totals[..., :days]
        means[..., row, :days] = start / np.arange(1, start.shape[-1] + 1)
        means[..., row, days:] = (totals[..., days:] - totals[..., :-days]) / days
    return means


def filters(windows: Windows) -> Floats:
    """(1 + windows, 1 + longest window): the weight of each of `columns` on each lag."""
    lags, lengths = np.arange(max(windows) + 1), np.array(windows)[:, None]
    return np.vstack([lags == 0, ((lags >= 1) & (lags <= lengths)) / lengths])


def moments(log_rv: Floats, windows: Windows) -> Floats:
    """(..., days) -> (..., 1 + windows, 1 + windows): each series' covariance of `columns`."""
    centred = columns(log_rv, windows)
    centred -= centred.mean(axis=-1, keepdims=True)
    return centred @ centred.swapaxes(-1, -2) / centred.shape[-1]


def statistics(covariance: Floats) -> Floats:
    """`moments` -> (..., windows + 1): the least-squares slopes and the log mean squared error."""
    cross = covariance[..., 1:, 0]
    slopes = np.linalg.solve(covariance[..., 1:, 1:], cross[..., None])[..., 0]
    error = covariance[..., 0, 0] - (slopes * cross).sum(axis=-1)
    return np.concatenate([slopes, np.log(error)[..., None]], axis=-1, dtype=float)


def require_variation(covariance: Floats) -> None:
    """Refuse a series that its own past predicts exactly, since no regression on it has errors."""
    eigenvalues = np.linalg.eigvalsh(covariance)
    if eigenvalues[0] <= _LEAST_EIGENVALUE * eigenvalues[-1]:
        raise InputError(
            "rv follows an exact pattern (a constant, a trend or a short cycle), so there is "
            "nothing to fit: check the prices"
        )
