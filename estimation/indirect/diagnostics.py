"""How far a fit can be believed: each parameter's status and interval, and plain sentences."""

import math
from typing import NamedTuple

from scipy import special

from .estimation_problem import NOISE
from .optimum import Solution
from .profile import Region

_REJECTED = 0.05  # p-value of the J test
_WIDE = 30.0  # ratio of an interval's ends
_STRONGEST = 0.99  # correlation

Correlations = dict[str, tuple[float, float]]
"""As `Specification.from_returns`."""


class Row(NamedTuple):
    name: str
    estimate: float
    error: float
    low: float
    high: float
    status: str


def tabulate(
    solution: Solution, region: Region, correlations: Correlations, alpha: float
) -> list[Row]:
    """A row for each parameter of the process, then one for the noise."""
    axes = zip(solution.design.coordinates, solution.on_bound, strict=True)
    at_bound = {axis.parameter for axis, stuck in axes if stuck}
    rows = []
    for (name, value), low, high in zip(
        solution.estimates.items(), *region.parameters.tolist(), strict=True
    ):
        low, high = min(low, value), max(high, value)  # at a bound, rounding can part them
        if name in solution.design.specification.fixed:
            rows.append(_fixed(name, value))
        elif name in at_bound:
            rows.append(Row(name, value, math.nan, low, high, "at_bound"))
        else:
            rows.append(Row(name, value, solution.errors[name], low, high, "free"))
    rows += [_correlation(name, *found, alpha) for name, found in correlations.items()]
    return sorted(rows, key=lambda row: row.name == NOISE)


def notes(model: str, solution: Solution, region: Region, rows: list[Row]) -> list[str]:
    """What a reader of the 95% intervals in `rows` should be warned of."""
    found = []
    if not solution.minima.converged:
        found.append("The search did not converge, so the estimates may not be the best fit.")
    if solution.j_pvalue < _REJECTED:
        found.append(
            f"The data reject {model} (J = {solution.j_stat:.1f}, p = {solution.j_pvalue:.2g}): "
            "it misses part of how volatility moves, so its intervals understate the uncertainty."
        )
    at_edge = {
        axis.parameter
        for axis, low, high in zip(solution.design.coordinates, *region.coordinates, strict=False)
        if min(low - axis.low, axis.high - high) < 1e-6
    }
    for name, estimate, _, low, high, status in rows:
        interval = f"its 95% interval runs from {low:.3g} to {high:.3g}"
        wide = 0 < _WIDE * low < high
        if status == "at_bound":
            found.append(
                f"{name} is at its bound, {estimate:.3g}, and has no standard error; {interval}."
            )
        elif name == "hurst" and low < 0.49 and high > 0.51:
            found.append(f"hurst is weakly identified, as rough or as persistent: {interval}.")
        elif name != NOISE and (name in at_edge or wide):
            edge = ", and is cut off by the edge of its range" if name in at_edge else ""
            found.append(f"{name} is weakly identified: {interval}{edge}.")
    return found


def _fixed(name: str, value: float) -> Row:
    return Row(name, value, math.nan, math.nan, math.nan, "fixed")


def _correlation(name: str, value: float, error: float, alpha: float) -> Row:
    if math.isnan(value):
        return _fixed(name, 0.0)
    estimate, reach = min(max(value, -_STRONGEST), _STRONGEST), -special.ndtri(alpha / 2) * error
    low, high = max(estimate - reach, -1.0), min(estimate + reach, 1.0)
    if estimate != value:
        return Row(name, estimate, math.nan, low, high, "at_bound")
    return Row(name, estimate, error, low, high, "free")
