"""Finite differences for the backward equation of the Heston model with leverage:

    du/dt = v/2 u_xx + rho k v u_xv + k^2 v/2 u_vv + alpha (m2 - v) u_v.

Both grids are stretched by sinh from the smallest scale of the solution. The scheme is fully
implicit and L-stable, because splitting (ADI) loses its damping on such grids and at long horizons.
"""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from ..arguments import Floats
from .transform import STATIONARY, Parameters

_VARIANCE_SPACING = 0.3
_RETURN_SPACING = 0.24  # on the coarser of the two grids that are extrapolated
_STENCIL = 7
_TIME_STEPS = 5  # likewise
_GAMMA = 1 - math.sqrt(0.5)  # of the two-stage L-stable Runge-Kutta method
_POINTS = np.arange(8)  # of Lagrange's interpolation between variances
_OTHERS = np.array([np.delete(_POINTS, point) for point in _POINTS])
_LAGRANGE = (_POINTS[:, None] - _OTHERS).prod(axis=1)


@dataclass(frozen=True)
class Mesh:
    """The variance nodes, their operators, and the scales of the return for one horizon."""

    variances: Floats
    slope: Floats
    generator: Floats
    finest_variance: float
    finest_return: float
    widest_return: float
    return_spacing: float

    def distances(self, reach: float, refinement: int) -> Floats:
        """Nodes from 0 to ``reach``; those of refinement 1 recur in every finer grid."""
        extent = math.asinh(reach / self.finest_return)
        cells = min(max(math.ceil(extent / self.return_spacing), 8), 150)
        return self.finest_return * np.sinh(np.linspace(0, extent, cells * refinement + 1))

    def weights(self, variance: float) -> Floats:
        """Weights on the nodes that interpolate at ``variance``, or give the stationary mean."""
        count = len(self.variances)
        if variance == STATIONARY:
            balance = self.generator.T / np.abs(self.generator).max()
            balance[0] = 1
            return np.linalg.solve(balance, np.eye(count)[0])
        return weights_at(self.variances, self.finest_variance, variance)


def weights_at(variances: Floats, finest: float, variance: float) -> Floats:
    """Weights that interpolate at ``variance`` between the ``variances`` of a mesh."""
    place = math.asinh(variance / finest) / math.asinh(variances[1] / finest)  # evenly spaced
    first = min(max(math.ceil(place) - len(_POINTS) // 2, 0), len(variances) - len(_POINTS))
    weights = np.zeros(len(variances))
    weights[first : first + len(_POINTS)] = (place - first - _OTHERS).prod(axis=1) / _LAGRANGE
    return weights


def highest_variance(model: Parameters, variance: float) -> float:
    """The start variance that a mesh must cover, rounded up so that most starts share one."""
    usual = 8 * model.m2
    return usual * 4.0 ** math.ceil(math.log(max(variance, usual) / usual, 4))


def build_mesh(model: Parameters, days: float, highest: float) -> Mesh:
    """A mesh that serves the stationary law and every start variance up to ``highest``."""
    alpha, m2, k, rho = model
    # Strong leverage sharpens the solution, most of all on the side where it thins the tail.
    width = max(1 - rho * rho, 0.08)
    variance_spacing = _VARIANCE_SPACING * min(1.2 * width**0.25, 1)
    return_spacing = _RETURN_SPACING * (width**0.4 if rho < 0 else 1)
    gamma_scale = k * k / (2 * alpha)
    memory = -math.expm1(-alpha * days)
    top = max(
        1.5 * (math.sqrt(highest) + math.sqrt(9 * gamma_scale * memory)) ** 2,
        (math.sqrt(m2) + math.sqrt(14 * gamma_scale)) ** 2,
    )
    inflow = alpha * m2 * days
    finest = min(inflow / 4, m2 + gamma_scale)
    extent = math.asinh(top / finest)
    count = min(max(math.ceil(extent / variance_spacing), 16), 90)
    # The solution is smooth in the stretched coordinate, so derivatives are taken there.
    nodes = np.linspace(0, extent, count)
    v, stretch = finest * np.sinh(nodes), finest * np.cosh(nodes)[:, None]

    def derivative(order: int, behind: int | np.ndarray, size: int) -> Floats:
        return _stencils(nodes, nodes, np.arange(count) - behind, size, order)

    drift, half = alpha * (m2 - v), _STENCIL // 2
    upwind = derivative(1, half - (drift > 0), _STENCIL - 1) / stretch
    slope = derivative(1, half, _STENCIL) / stretch
    curvature = (
        derivative(2, half, _STENCIL) / stretch - np.tanh(nodes)[:, None] * slope
    ) / stretch
    # The top is out of reach; a first-order inward drift there needs no boundary value.
    index = np.arange(count)
    upwind[-half:] = _stencils(v, v, index - 1, 2, 1)[-half:]
    slope[-half:] = _stencils(v, v, index - 1, 3, 1)[-half:]
    curvature[-half:] = _stencils(v, v, index - 1, 3, 2)[-half:]
    slope[-1] = curvature[-1] = 0
    generator = drift[:, None] * upwind + k * k / 2 * v[:, None] * curvature

    quietest = math.sqrt(m2 * days * min(alpha * days / 2, 1))
    loudest = math.sqrt(m2 * days + top * memory / alpha)
    return Mesh(
        v, slope, generator, finest, 0.5 / (1 / quietest + k / inflow), 5 * loudest, return_spacing
    )


def evolve(
    model: Parameters, mesh: Mesh, x: Floats, initial: Floats, days: float, refinement: int
) -> Floats:
    """u(x, v) after ``days``, shape (len(x), nodes); both ends keep their ``initial`` values."""
    below, above = np.diff(x)[:-1], np.diff(x)[1:]
    across = below + above
    second = np.stack([2 / (below * across), -2 / (below * above), 2 / (above * across)], axis=1)
    first = second * np.stack([-above, below - above, below], axis=1) / 2
    steps = _TIME_STEPS * refinement
    implicit = _GAMMA * days / steps
    mixed = model.rho * model.k * mesh.variances[:, None] * mesh.slope
    factors = _factorize(
        -implicit * second,
        -implicit * first,
        mesh.variances / 2,
        mixed,
        np.eye(len(mixed)) - implicit * mesh.generator,
    )
    return _march(factors, np.repeat(initial[:, None], len(mixed), axis=1), steps)


def _stencils(nodes: Floats, points: Floats, first: np.ndarray, size: int, order: int) -> Floats:
    """Row i gives the derivative of ``order`` at points[i] from ``size`` nodes from first[i] on."""
    columns = np.clip(first, 0, len(nodes) - size)[:, None] + np.arange(size)
    offsets = nodes[columns] - points[:, None]
    scale = np.abs(offsets).max(axis=1, keepdims=True)
    powers = (offsets / scale)[:, None, :] ** np.arange(size)[:, None]
    weights = np.linalg.solve(powers, math.factorial(order) * np.eye(size)[order]) / scale**order
    matrix = np.zeros((len(points), len(nodes)))
    np.put_along_axis(matrix, columns, weights, axis=1)
    return matrix


@njit(cache=True, nogil=True)
def _factorize(
    second: Floats, first: Floats, diffusion: Floats, mixed: Floats, own: Floats
) -> Floats:
    """Block-tridiagonal elimination: for each inner x, its inverse pivot P, P lower and P upper.

    The three are stored transposed, which lets the products in ``_solve`` vectorize.
    """
    size = len(diffusion)
    factors = np.empty((len(second), 3, size, size))
    blocks, carried = np.empty((3, size, size)), np.zeros((size, size))
    for i in range(len(second)):
        for side in range(3):
            for row in range(size):
                for column in range(size):
                    blocks[side, column, row] = first[i, side] * mixed[row, column]
                blocks[side, row, row] += second[i, side] * diffusion[row]
        if i > 0:
            np.dot(factors[i - 1, 2], blocks[0], carried)
        pivot = factors[i, 0]
        for row in range(size):
            for n in range(size):
                pivot[row, n] = blocks[1, row, n] + own[n, row] - carried[row, n]
        _invert(pivot)
        np.dot(blocks[0], pivot, factors[i, 1])
        np.dot(blocks[2], pivot, factors[i, 2])
    return factors


@njit(cache=True, nogil=True)
def _invert(matrix: Floats) -> None:
    """Gauss-Jordan in place. ``np.linalg.inv`` is no faster here, and takes seconds to compile."""
    size = len(matrix)
    line, swapped = np.empty(size), np.empty(size, np.int64)
    for k in range(size):
        best = k
        for row in range(k + 1, size):
            if abs(matrix[row, k]) > abs(matrix[best, k]):
                best = row
        swapped[k], scale = best, 1 / matrix[best, k]
        for n in range(size):
            line[n] = matrix[best, n] * scale
            matrix[best, n] = matrix[k, n]
        line[k] = scale
        for row in range(size):
            factor, matrix[row, k] = matrix[row, k], 0.0
            for n in range(size):
                matrix[row, n] -= factor * line[n]
        for n in range(size):
            matrix[k, n] = line[n]
    for k in range(size - 1, -1, -1):
        for row in range(size):
            matrix[row, k], matrix[row, swapped[k]] = matrix[row, swapped[k]], matrix[row, k]


@njit(cache=True, nogil=True)
def _solve(factors: Floats, u: Floats, right: Floats) -> None:
    """Solve one implicit stage into ``u``, which is 0 but for its boundary values."""
    size = right.shape[1]
    for i in range(len(factors)):
        for j in range(size):
            source, previous = right[i + 1, j], u[i, j]
            for n in range(size):
                u[i + 1, n] += factors[i, 0, j, n] * source - factors[i, 1, j, n] * previous
    for i in range(len(factors) - 1, -1, -1):
        for j in range(size):
            following = u[i + 2, j]
            for n in range(size):
                u[i + 1, n] -= factors[i, 2, j, n] * following


def _march(factors: Floats, u: Floats, steps: int) -> Floats:
    ends = u.copy()
    ends[1:-1] = 0

    def stage(right: Floats) -> Floats:
        solution = ends.copy()
        _solve(factors, solution, right)
        return solution

    for _ in range(steps):
        u = stage(u + (1 - _GAMMA) / _GAMMA * (stage(u) - u))
    return u
