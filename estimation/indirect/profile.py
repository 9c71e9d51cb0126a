"""Profile intervals: how far each parameter can go before the criterion rises by a given amount.

Each end of each interval is a track that climbs its parameter along the edge of the confidence
region, by Newton steps on the linearized problem (Venzon and Moolgavkar, 1988). The first step
gives the Wald interval; the later ones bend it where the criterion is skewed or flat.
"""

from typing import NamedTuple

import numpy as np

from ...models.arguments import Floats
from .least_squares import Bounds, Function, leaving, linearize, restricted, room

_ITERATIONS = 30
_DAMPING = 0.05
_LONGEST_STEP = 2.0
_SETTLED = 0.02  # a track ends when its step is this share of the way that it has come
_FLAT = 1e-40  # stands in for no curvature at all, so that the step is long and not 0 / 0
_SLACK = 0.05  # by which the criterion may exceed its limit at a point that counts


class Region(NamedTuple):
    """The extent of a confidence region: rows for the lowest and highest values."""

    parameters: Floats
    coordinates: Floats


def profile(
    function: Function, count: int, starts: Floats, bounds: Bounds, limit: float, step: float
) -> Region:
    """The region where the sum of squared residuals is at most `limit`, around each of `starts`.

    `function` returns the residuals followed by `count` parameters; `step` is for its slopes.
    """
    values, slopes = linearize(function, starts, step)
    found = [np.hstack([values[:, -count:], starts])]
    origin, side, target = np.indices((len(starts), 2, count)).reshape(3, -1)
    points, values, slopes, sign = starts[origin], values[origin], slopes[origin], 2.0 * side - 1
    departure = values[np.arange(len(points)), target - count]
    longest, previous = np.full(len(points), _LONGEST_STEP), np.zeros_like(points)
    for _ in range(_ITERATIONS):
        own = np.arange(len(points)), target - count
        residuals, climb = values[:, :-count], sign[:, None] * slopes[own]
        excess = (residuals**2).sum(axis=1) - limit
        found.append(np.hstack([values[:, -count:], points])[excess <= _SLACK])
        steps = _edge_step(residuals, slopes[:, :-count], climb, points, bounds, limit)
        gain = np.abs((climb * steps).sum(axis=1))
        settled = (gain <= _SETTLED * np.abs(values[own] - departure)) & (excess <= 4 * _SLACK)
        overshot = (steps * previous).sum(axis=1) < 0
        longest = np.where(overshot, np.abs(previous).max(axis=1) * 0.7, longest * 1.5)
        longest = np.minimum(longest, _LONGEST_STEP)
        steps *= room(points, steps, bounds, longest[:, None])[:, None]
        ends = values[:, -count:] + (slopes[:, -count:] @ steps[..., None])[..., 0]
        ends = np.where(target[:, None] == np.arange(count), ends, np.nan)
        found.append(np.hstack([ends, points])[settled])
        if settled.all():
            break
        going = ~settled
        points, previous = np.clip(points + steps, *bounds)[going], steps[going]
        sign, target = sign[going], target[going]
        departure, longest = departure[going], longest[going]
        values, slopes = linearize(function, points, step)
    seen = np.vstack(found)
    extent = np.array([np.nanmin(seen, axis=0), np.nanmax(seen, axis=0)])
    return Region(extent[:, :count], extent[:, count:])


def _edge_step(
    residuals: Floats, slopes: Floats, climb: Floats, points: Floats, bounds: Bounds, limit: float
) -> Floats:
    """The step to the highest point of the linearized region, without crossing a bound it is on."""
    curvature = slopes.swapaxes(1, 2) @ slopes + _DAMPING * np.eye(points.shape[1])
    pulls = np.stack([-(residuals[:, None] @ slopes)[:, 0], climb], axis=2)
    held = np.zeros(points.shape, bool)
    while True:
        moves = np.linalg.solve(restricted(curvature, held), np.where(held[..., None], 0, pulls))
        changes = slopes @ moves
        centre, direction = residuals + changes[..., 0], changes[..., 1]
        # The larger root of |centre + length direction|^2 = limit, or the nearest miss.
        square = np.maximum((direction**2).sum(axis=1), _FLAT)
        cross = (centre * direction).sum(axis=1)
        root = np.sqrt(np.maximum(cross**2 + square * (limit - (centre**2).sum(axis=1)), 0))
        length = np.maximum(root - cross, 0) / square
        steps = moves[..., 0] + length[:, None] * moves[..., 1]
        blocked = leaving(points, steps, bounds) & ~held
        if not blocked.any():
            return steps
        held |= blocked
