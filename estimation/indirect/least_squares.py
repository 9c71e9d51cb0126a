"""Bounded least squares, from several starts at once.

The cost of a model evaluation is mostly per call, not per point, so all starts and all their finite
differences go into one batch; SciPy's solvers ask for one point at a time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.arguments import Floats

Bounds = tuple[Floats, Floats]
Function = Callable[[Floats], Floats]
"""(batch, coordinates) -> (batch, outputs)"""

_ITERATIONS = 200
_LONGEST_STEP = 1.5
_SAME_BASIN = 0.2  # a start this close to a better one is dropped
_RIDGE = 1e-12  # keeps a curvature invertible when it is so large that the damping rounds away


class Precision(NamedTuple):
    step: float
    """Of the finite differences."""
    tolerance: float
    """The search ends when a step promises to lower the criterion by less."""


class Minima(NamedTuple):
    """Where the starts ended, best first."""

    points: Floats
    criteria: Floats
    converged: bool


def linearize(function: Function, points: Floats, step: float) -> tuple[Floats, Floats]:
    """The values, (batch, outputs), and forward differences, (batch, outputs, coordinates)."""
    batch, size = points.shape
    shifted = points[:, None] + step * np.eye(size + 1, size)
    values = function(shifted.reshape(-1, size)).reshape(batch, size + 1, -1)
    return values[:, -1], (values[:, :-1] - values[:, -1:]).swapaxes(1, 2) / step


def minimize(residuals: Function, starts: Floats, bounds: Bounds, precision: Precision) -> Minima:
    """Levenberg-Marquardt on the sum of squared `residuals`."""
    points, size = starts.copy(), starts.shape[1]
    values, slopes = linearize(residuals, points, precision.step)
    criteria, damping = (values**2).sum(axis=1), np.full(len(points), 0.1)
    running = np.ones(len(points), bool)
    for _ in range(_ITERATIONS):
        gradient = (values[:, None] @ slopes)[:, 0]
        curvature = slopes.swapaxes(1, 2) @ slopes + damping[:, None, None] * np.eye(size)
        steps = _bounded_step(curvature, gradient, points, bounds)
        promised = criteria - ((values + (slopes @ steps[..., None])[..., 0]) ** 2).sum(axis=1)
        running &= (promised > precision.tolerance) & ~_overtaken(points, criteria)
        rows = np.flatnonzero(running)
        if not len(rows):
            break
        trials = np.clip(points[rows] + steps[rows], *bounds)
        trial_values, trial_slopes = linearize(residuals, trials, precision.step)
        trial_criteria = (trial_values**2).sum(axis=1)
        gain = (criteria[rows] - trial_criteria) / promised[rows]
        better = gain > 0
        # After a poor step, damp enough to about halve the next one.
        halving = promised[rows] / (steps[rows] ** 2).sum(axis=1)
        eased = damping[rows] * np.where(gain > 0.7, 0.2, 1)
        damping[rows] = np.where(gain > 0.3, eased, 2 * damping[rows] + halving)
        moved = rows[better]
        points[moved], criteria[moved] = trials[better], trial_criteria[better]
        values[moved], slopes[moved] = trial_values[better], trial_slopes[better]
    order = np.argsort(criteria, kind="stable")
    order = order[~_overtaken(points, criteria)[order]]
    return Minima(points[order], criteria[order], not running[order[0]])


def restricted(curvature: Floats, held: NDArray[np.bool_]) -> Floats:
    """`curvature` with the `held` coordinates cut loose: solving returns their right-hand side."""
    identity = np.eye(held.shape[1])
    regular = curvature * (1 + _RIDGE * identity)
    return np.where(held[:, :, None] | held[:, None, :], identity, regular)


def room(points: Floats, steps: Floats, bounds: Bounds, longest: Floats | float) -> Floats:
    """The share of each step that stays within the bounds and `longest`."""
    free = np.minimum(np.where(steps > 0, bounds[1] - points, points - bounds[0]), longest)
    return np.divide(free, np.abs(steps), out=np.ones_like(steps), where=np.abs(steps) > free).min(
        1
    )


def leaving(points: Floats, steps: Floats, bounds: Bounds) -> NDArray[np.bool_]:
    """The coordinates that are on a bound and would cross it."""
    return np.where(steps > 0, bounds[1] - points, points - bounds[0]) < 1e-9


def _bounded_step(curvature: Floats, gradient: Floats, points: Floats, bounds: Bounds) -> Floats:
    held = leaving(points, -gradient, bounds)
    while True:
        pull = np.where(held, 0, -gradient)[..., None]
        steps = np.linalg.solve(restricted(curvature, held), pull)[..., 0].astype(float)
        blocked = leaving(points, steps, bounds) & ~held
        if not blocked.any():
            return steps * room(points, steps, bounds, _LONGEST_STEP)[:, None]
        held |= blocked


def _overtaken(points: Floats, criteria: Floats) -> NDArray[np.bool_]:
    near = np.abs(points[:, None] - points).max(axis=2) < _SAME_BASIN
    return (near & (criteria < criteria[:, None])).any(axis=1)
