"""First passage of the Heston return, exact without leverage and corrected by a PDE with it.

Of the paths that touch a level, a share q ends beyond it, so P(touch) = P(end beyond) / q. The
numerator is known exactly. Without leverage q is 1/2 (the reflection principle); with it, q is the
ratio of two finite-difference solutions on one grid, whose errors largely cancel. The result is
continuous at zero correlation and has the right decay in the far tail. One solve serves every
level and start variance of a horizon.

All functions here concern the upper barrier; a loss is a gain of the model with -rho.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arguments import Floats
from ..numerics.roots import distance_at, root_near
from .approximations import return_variance
from .finite_differences import Mesh, build_mesh, evolve, highest_variance, weights_at
from .transform import INSTANT, RATE, STATIONARY, Parameters, tail_near, upper_tail

# Once the two grids differ by this fraction, or the probability is this small, q is held fixed.
_TRUSTED, _SMALLEST = 0.05, 1e-6
_TIME_BUMP = 0.01

Curve = Callable[[Floats], Floats]
_cached_mesh = lru_cache(maxsize=32)(build_mesh)


class HalfLine(NamedTuple):
    """The solve of one horizon. It does not depend on today's variance, so it can be kept."""

    distances: Floats
    variances: Floats
    finest_variance: float
    chances: np.ndarray
    """P(end beyond) and P(touch): shape (2, coarse and fine, distances, variances)."""


Solver = Callable[[Parameters, float, float], HalfLine]


def mirrored(model: Parameters) -> Parameters:
    """The model of minus the return."""
    return model._replace(rho=-model.rho)


def hitting(model: Parameters, distance: Floats, days: Floats, variance: Floats) -> Floats:
    """P(X touches ``distance`` within ``days``)."""
    beyond = upper_tail(model, distance, days, variance)
    probability = beyond / _share_beyond(model, distance, days, variance)
    return np.where(distance == 0, 1.0, np.clip(probability, 0, 1))


def hitting_rate(model: Parameters, distance: Floats, days: Floats, variance: Floats) -> Floats:
    """The derivative of ``hitting`` in time."""
    share = _share_beyond(model, distance, days, variance)
    rate = upper_tail(model, distance, days, variance, RATE) / share
    if _has_leverage(model):
        later, earlier = (
            _share_beyond(model, distance, days, variance, 1 + bump)
            for bump in (_TIME_BUMP, -_TIME_BUMP)
        )
        change = (1 / later - 1 / earlier) / (2 * _TIME_BUMP * np.where(days > 0, days, 1))
        rate += upper_tail(model, distance, days, variance) * change
    return np.where(distance == 0, 0.0, np.maximum(rate, 0))


def band_exit(
    model: Parameters, distance: Floats, opposite: Floats, days: Floats, variance: Floats
) -> Floats:
    """P(X touches ``distance`` within ``days``, and before it touches ``-opposite``)."""
    probability = 2 * upper_tail(
        model._replace(rho=0.0), distance, days, variance, opposite=opposite
    )
    if _has_leverage(model):
        width = distance + opposite
        for rows, (t, v, total) in _groups(days, variance, width):
            # The ends of a wider band are too far apart for one path to come near both.
            if 0 < total < 2 * _cached_mesh(model, t, highest_variance(model, v)).widest_return:
                probability[rows] += _band_correction(model, total, t, v)(distance[rows])
    # These bounds make a wide band agree with the one-sided probability.
    alone = hitting(model, distance, days, variance)
    other = hitting(mirrored(model), opposite, days, variance)
    probability = np.clip(probability, np.maximum(alone - other, 0), alone)
    return np.select([opposite == 0, distance == 0], [0.0, 1.0], probability)


def distance_with(
    model: Parameters, probability: float, days: float, variance: float, share: Curve | None = None
) -> float:
    """The distance that X ends beyond with ``probability`` or, given q as ``share``, touches."""
    if share is not None and not _has_leverage(model) and probability < 1:
        share, probability = None, probability / 2  # the reflection principle
    spread = return_variance(model, np.array(days), np.array(variance))
    beyond = probability if share is None else probability / 2
    guess = math.sqrt(spread * max(-math.log(beyond), 0.01))
    if 1e-6 < beyond < 0.25:
        near = tail_near(model, guess, days, variance)

        def excess(z: float) -> float:
            ratio = near(z) / probability / (1 if share is None else float(share(np.array(z))))
            return math.log(ratio) if ratio > 0 else math.nan

        if (root := root_near(excess, guess)) > 0:
            return root

    def at(z: Floats) -> Floats:
        tail = upper_tail(model, z, np.full(z.shape, days), np.full(z.shape, variance))
        return tail if share is None else np.clip(tail / share(z), 0, 1)

    return distance_at(at, probability, guess)


def _has_leverage(model: Parameters) -> bool:
    return model.rho * model.k != 0


def _groups(days: Floats, *others: Floats) -> Iterator[tuple[np.ndarray, list[float]]]:
    """The rows and values of each distinct combination that has a positive horizon."""
    groups: dict[tuple[float, ...], list[int]] = {}
    for row, key in enumerate(
        zip(days.tolist(), *(other.tolist() for other in others), strict=True)
    ):
        groups.setdefault(key, []).append(row)
    return ((np.array(rows), list(key)) for key, rows in groups.items() if key[0] >= INSTANT)


def _share_beyond(
    model: Parameters, distance: Floats, days: Floats, variance: Floats, stretch: float = 1.0
) -> Floats:
    """q after ``stretch`` times ``days``, on the mesh of ``days`` so that it is smooth in time."""
    share = np.full(distance.shape, 0.5)
    if _has_leverage(model):
        for rows, (t, v) in _groups(days, variance):
            share[rows] = _cached_curve(model, t, v, stretch)(distance[rows])
    return share


@lru_cache(maxsize=256)
def _cached_curve(model: Parameters, days: float, variance: float, stretch: float) -> Curve:
    highest = highest_variance(model, variance)
    solved = half_line(model, days, highest, stretch)
    chances = solved.chances @ _cached_mesh(model, days, highest).weights(variance)
    return _curve(model, days * stretch, variance, solved.distances, chances)


def share_curve(
    model: Parameters, days: float, variance: float, solve: Solver | None = None
) -> Curve:
    """q by distance. ``solve`` stands in for ``half_line``, to give results that it has kept."""
    if not _has_leverage(model):
        return lambda distance: np.full(distance.shape, 0.5)
    if solve is None or variance == STATIONARY:
        return _cached_curve(model, days, variance, 1.0)
    z, variances, finest, chances = solve(model, days, highest_variance(model, variance))
    return _curve(model, days, variance, z, chances @ weights_at(variances, finest, variance))


def _curve(model: Parameters, days: float, variance: float, z: Floats, chances: Floats) -> Curve:
    beyond, touched = chances
    coarse, fine = beyond / np.maximum(touched, 1e-300)
    sound = (
        (touched.min(axis=0) > _SMALLEST) & (np.abs(fine - coarse) < _TRUSTED * fine) & (fine < 1)
    )
    count = max(int(np.argmin(sound)), 2)
    share = _extrapolate(coarse[:count], fine[:count])
    # Pin q(0) to the exact P(X > 0), so that the probability tends to 1 at the start.
    exact = upper_tail(model, np.zeros(1), np.array([days]), np.array([variance]))[0]
    share += (exact - share[0]) * touched[1, :count]
    spline = _spline(np.arcsinh(z[:count] / z[1]), share)
    return lambda distance: spline(np.arcsinh(np.minimum(distance, z[count - 1]) / z[1]))


@lru_cache(maxsize=32)
def half_line(model: Parameters, days: float, highest: float, stretch: float) -> HalfLine:
    """Solve for ``stretch`` times ``days``, from every start variance up to ``highest``."""
    mesh = _cached_mesh(model, days, highest)
    beyond, touched = [], []
    for refinement in (1, 2):
        z = mesh.distances(mesh.widest_return, refinement)
        line = np.concatenate([-z[:0:-1], z])
        step = np.heaviside(-line, 0.5)
        whole = evolve(mirrored(model), mesh, line, step, days * stretch, refinement)
        beyond.append(whole[len(z) - 1 :: refinement])
        touched.append(_absorbed(model, mesh, z, days * stretch, refinement))
    distances = mesh.distances(mesh.widest_return, 1)
    return HalfLine(distances, mesh.variances, mesh.finest_variance, np.array([beyond, touched]))


def _band_correction(model: Parameters, width: float, days: float, variance: float) -> Curve:
    """What leverage adds to the probability of an exit at the top, by distance from the top."""
    highest = highest_variance(model, variance)
    z, correction = _band_table(model, width, days, highest)
    return _spline(z, correction @ _cached_mesh(model, days, highest).weights(variance))


@lru_cache(maxsize=32)
def _band_table(
    model: Parameters, width: float, days: float, highest: float
) -> tuple[Floats, Floats]:
    mesh = _cached_mesh(model, days, highest)
    grids, corrections = [], []
    for refinement in (1, 2):
        half = mesh.distances(width / 2, refinement)
        grids.append(np.concatenate([half, width - half[-2::-1]]))
        with_leverage, without = (
            _absorbed(variant, mesh, grids[-1], days, refinement)
            for variant in (model, model._replace(rho=0.0))
        )
        corrections.append(with_leverage - without)
    return grids[0], _extrapolate(*corrections)


def _absorbed(model: Parameters, mesh: Mesh, z: Floats, days: float, refinement: int) -> Floats:
    """P(the distance z falls to 0 in time, and before it reaches z[-1]), on the coarse nodes."""
    at_barrier = (z == 0).astype(np.float64)
    return evolve(mirrored(model), mesh, z, at_barrier, days, refinement)[::refinement]


def _spline(nodes: Floats, values: Floats) -> Curve:
    """The not-a-knot cubic spline, from FITPACK, as ``CubicSpline`` is slow to build."""
    from scipy.interpolate import splev, splrep  # slow to import

    spline = splrep(nodes, values, k=min(len(nodes) - 1, 3), s=0)
    return lambda points: np.asarray(splev(points, spline))


def _extrapolate(coarse: Floats, fine: Floats) -> Floats:
    """Richardson's rule for a second-order scheme whose steps were halved."""
    return (4 * fine - coarse) / 3
