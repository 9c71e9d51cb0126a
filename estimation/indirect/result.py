"""What `fit` returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...models.arguments import FRACTION, Floats, whole_number
from .diagnostics import Correlations, Row, tabulate
from .optimum import Solution
from .specifications.base import Process

DEFAULT_ALPHA = 0.05


@dataclass(frozen=True, eq=False)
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
    _solution: Solution = field(repr=False)
    _correlations: Correlations = field(repr=False)
    _rows: list[Row] = field(repr=False)

    def conf_int(self, alpha: float = DEFAULT_ALPHA) -> pd.DataFrame:
        """Profile intervals at level 1 - `alpha`: columns 0 and 1, as in statsmodels.

        A fixed parameter has NaN. Heston's correlation has a Wald interval.
        """
        rows = self._rows
        if FRACTION.number("alpha", alpha) != DEFAULT_ALPHA:
            rows = tabulate(self._solution, self._solution.region(alpha), self._correlations, alpha)
        return pd.DataFrame([(row.low, row.high) for row in rows], index=self.params.index)

    @property
    def log_rv_mean(self) -> float:
        """The fitted model's mean of log RV, noise included."""
        moments = self._solution.design.moments(np.zeros(1))(self._solution.minima.points[:1])
        return self._solution.level + float(moments.mean[0])

    def log_rv_autocovariance(self, max_lag: int) -> Floats:
        """The fitted model's autocovariance of log RV, noise included, at 0 to `max_lag` days."""
        lags = np.arange(whole_number("max_lag", max_lag, minimum=0) + 1.0)
        return self._solution.design.moments(lags)(self._solution.minima.points[:1]).autocovariance[
            0
        ]

    def summary(self) -> str:
        """The estimates, the J test and the notes, as text."""
        columns = ["estimate", "std error", "2.5%", "97.5%", "status"]
        table = pd.DataFrame([row[1:] for row in self._rows], self.params.index, columns)
        first, last = (
            day.date() if isinstance(day, pd.Timestamp) else day
            for day in (self.first_day, self.last_day)
        )
        lines = [
            f"{self.model} by indirect inference: {self.n_days:,} days, {first} to {last}",
            table.to_string(float_format="{:.4g}".format, na_rep="-"),
            f"J = {self.j_stat:.2f} on {self._solution.degrees_of_freedom} degrees of freedom, "
            f"p = {self.j_pvalue:.3g}",
        ]
        return "\n".join([*lines, *self.notes])
