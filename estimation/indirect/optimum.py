"""The minimum of the indirect-inference criterion, and the uncertainty around it.

    criterion(point) = |whitener (observed statistics - implied statistics(point))|^2

With the whitener from the statistics' covariance this is the optimally weighted distance: its
minimum is the J statistic, and its rise from there is chi-square under the true parameters.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...models.arguments import Floats
from .binding import Binding, Implied, Method
from .estimation_problem import Design
from .least_squares import Function, Minima, linearize, minimize
from .profile import Region, profile
from .sampling import Observed

_ON_BOUND = 1e-6


@dataclass(frozen=True, eq=False)
class Solution:
    design: Design
    observed: Observed
    method: Method
    minima: Minima
    on_bound: NDArray[np.bool_]
    """For each coordinate of the best point."""
    level: float
    estimates: dict[str, float]
    errors: dict[str, float]
    """Wald standard errors, with the coordinates that are on a bound held there."""

    @property
    def j_stat(self) -> float:
        return float(self.minima.criteria[0])

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.observed.statistics) - int((~self.on_bound).sum())

    @property
    def j_pvalue(self) -> float:
        return float(special.chdtrc(self.degrees_of_freedom, self.j_stat))

    def region(self, alpha: float, binding: Binding | None = None) -> Region:
        """Profile intervals at level 1 - `alpha`, over every minimum that is not rejected."""
        limit = self.j_stat + special.chdtri(1, alpha)
        low, high = self.design.bounds
        return profile(
            _with_level(self.design, self.observed, binding or self.method.binding(self.design)),
            count=len(self.estimates),
            starts=_extended(self.minima.points[self.minima.criteria <= limit]),
            bounds=(np.append(low, -np.inf), np.append(high, np.inf)),
            limit=limit,
            step=self.method.precision.step,
        )


def solve(design: Design, observed: Observed, method: Method, binding: Binding) -> Solution:
    """`binding` is `method`'s for `design`; the caller keeps it for `Solution.region`."""
    low, high = bounds = design.bounds
    minima = minimize(
        lambda points: residuals(observed, binding(points)), design.starts, bounds, method.precision
    )
    best = minima.points[:1]
    on_bound = np.minimum(best - low, high - best)[0] < _ON_BOUND
    level = observed.level - binding(best).level
    estimates = {name: float(x[0]) for name, x in design.parameters(best, level, level).items()}

    function = _with_level(design, observed, binding)
    slopes = linearize(function, _extended(best), method.precision.step)[1][0]
    of_residuals, of_parameters = np.split(slopes[:, np.append(~on_bound, True)], [-len(estimates)])
    _, singular, rotation = np.linalg.svd(of_residuals, full_matrices=False)
    spread = np.linalg.norm(of_parameters @ rotation.T / np.maximum(singular, 1e-12), axis=1)
    errors = dict(zip(estimates, spread.tolist(), strict=True))
    return Solution(design, observed, method, minima, on_bound, float(level[0]), estimates, errors)


def residuals(observed: Observed, implied: Implied) -> Floats:
    """(batch, statistics): their sum of squares is the criterion."""
    return (observed.statistics - implied.statistics) @ observed.whitener.T


def _extended(points: Floats) -> Floats:
    """For `_with_level`, where the level statistic has no error."""
    return np.column_stack([points, np.zeros(len(points))])


def _with_level(design: Design, observed: Observed, binding: Binding) -> Function:
    """Residuals and parameters. A last coordinate is the level statistic's standardized error."""

    def function(extended: Floats) -> Floats:
        points, error = extended[:, :-1], extended[:, -1]
        implied = binding(points)
        level = observed.level - implied.level
        parameters = design.parameters(points, level, level - implied.level_error * error)
        return np.column_stack([residuals(observed, implied), error, *parameters.values()])

    return function
