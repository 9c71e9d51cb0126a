"""What `fit` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...models.arguments import FRACTION, Floats, whole_number
from ...models.text import Text
from ..display import NUMBER_FORMAT, axes, html_summary, named_values
from .diagnostics import Correlations, Row, tabulate
from .optimum import Solution
from .specifications.base import Moments, Process

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_ALPHA = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """A model fitted by indirect inference. The series are indexed by parameter name."""

    model: str
    params: pd.Series
    """The process's parameters, then `noise_variance` (of log RV) if it was fitted."""
    bse: pd.Series
    """Wald standard errors; NaN unless the parameter is free. `conf_int` is more reliable."""
    status: pd.Series
    """free, fixed or at_bound."""
    process: Process
    j_stat: float
    j_pvalue: float
    converged: bool
    first_day: Any
    last_day: Any
    n_days: int
    """The usable days."""
    notes: tuple[str, ...]
    """Plain sentences on bounds, weak identification and rejection; empty if all is well."""
    _solution: Solution
    _correlations: Correlations
    _rows: list[Row]
    _log_rv: Floats
    _autocovariances: dict[int, Floats] = field(default_factory=dict)

    def conf_int(self, alpha: float = DEFAULT_ALPHA) -> pd.DataFrame:
        """Profile intervals at level 1 - `alpha`: columns 0 and 1, as in statsmodels.

        A fixed parameter has NaN. Heston's correlation has a Wald interval.
        """
        rows = self._rows
        if FRACTION.number("alpha", alpha) != DEFAULT_ALPHA:
            rows = tabulate(self._solution, self._solution.region(alpha), self._correlations, alpha)
        return pd.DataFrame([(row.low, row.high) for row in rows], index=self.params.index)

    @cached_property
    def log_rv_mean(self) -> float:
        """The fitted model's mean of log RV, noise included."""
        return self._solution.level + float(self._moments(0).mean[0])

    def log_rv_autocovariance(self, max_lag: int) -> Floats:
        """The fitted model's autocovariance of log RV, noise included, at 0 to `max_lag` days."""
        max_lag = whole_number("max_lag", max_lag, minimum=0)
        if max_lag not in self._autocovariances:
            self._autocovariances[max_lag] = self._moments(max_lag).autocovariance[0]
        return self._autocovariances[max_lag].copy()

    def _moments(self, max_lag: int) -> Moments:
        return self._solution.design.moments(np.arange(max_lag + 1.0))(
            self._solution.minima.points[:1]
        )

    def __repr__(self) -> str:
        facts = f"{self.n_days:,} days, p={self.j_pvalue:.2g}"
        return f"FitResult({self.model!r}, {named_values(self.params)}, {facts})"

    def summary(self) -> str:
        """The estimates, the J test and the notes, as text."""
        title, table, lines = self._description()
        return Text("\n".join([title, table.to_string(**NUMBER_FORMAT), *lines]))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """How far log RV moves over 1 to 100 days, in the data and in the fitted model.

        This is the variogram. A rough process gives a straight line on these logarithmic axes.
        """
        times = self._solution.design.times
        series = np.full(times[-1] + 1, np.nan)
        series[times] = self._log_rv
        lags = np.unique(np.geomspace(1, min(100, len(times) // 5), 25).round().astype(int))
        autocovariance, ax = self.log_rv_autocovariance(int(lags[-1])), axes(ax)
        observed = [np.nanmean((series[lag:] - series[:-lag]) ** 2) for lag in lags]
        ax.loglog(lags, observed, "o", color="0.4", markersize=4, label="Data")
        ax.loglog(lags, 2 * (autocovariance[0] - autocovariance[lags]), label=self.model)
        ax.set(xlabel="Days", ylabel="Mean squared change of log RV")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter("{x:g}")
        ax.legend(frameon=False)
        return ax

    def _repr_html_(self) -> str:
        return html_summary(*self._description())

    def _description(self) -> tuple[str, pd.DataFrame, list[str]]:
        columns = ["estimate", "std error", "2.5%", "97.5%", "status"]
        table = pd.DataFrame([row[1:] for row in self._rows], self.params.index, columns)
        first, last = (
            day.date() if isinstance(day, pd.Timestamp) else day
            for day in (self.first_day, self.last_day)
        )
        title = f"{self.model} by indirect inference: {self.n_days:,} days, {first} to {last}"
        test = (
            f"J = {self.j_stat:.2f} on {self._solution.degrees_of_freedom} degrees of freedom, "
            f"p = {self.j_pvalue:.3g}"
        )
        return title, table, [test, *self.notes]
