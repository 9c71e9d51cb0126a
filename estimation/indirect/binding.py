"""The binding function: which auxiliary statistics a model implies at each point.

It is one HAR regression on all of the model's paths together, each with its own intercept and with
the sample's length and missing days. `simulated_binding` draws the paths. `analytic_binding` is the
limit of infinitely many: the regression's moments are linear in the autocovariance of log RV.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ...models.arguments import Floats
from .. import har
from .estimation_problem import Design
from .least_squares import Precision

PATHS = 100
_BLOCKS = 4  # of paths, each with its own seed: results do not depend on the number of threads
_BATCH_STEPS = 2**23  # a path's steps times the points simulated together: bounds the memory
_EXACT_LAGS, _LAG_RATIO = 12, 1.2  # the autocovariance is computed at these lags, then interpolated


class Implied(NamedTuple):
    """What the model implies for a sample, at each point and for level 0."""

    statistics: Floats
    """(batch, windows + 1): as `har.statistics`."""
    level: Floats
    """(batch,): the expected level statistic."""
    level_error: Floats
    """(batch,): its standard deviation."""


Binding = Callable[[Floats], Implied]


class Method(NamedTuple):
    """How the binding function is computed."""

    direct: bool
    seed: int = 0
    paths: int = PATHS

    @property
    def precision(self) -> Precision:
        # Simulated paths are rough in the parameters at small scales, and have their own error.
        return Precision(0.01, 1e-3) if self.direct else Precision(1e-6, 1e-6)

    def binding(self, design: Design) -> Binding:
        if self.direct:
            return simulated_binding(design, self.seed, self.paths)
        return analytic_binding(design)


def analytic_binding(design: Design) -> Binding:
    lags, to_moments, to_level_variance = _linear_maps(design.times.tobytes(), design.windows)
    moments, size = design.moments(lags), len(design.windows) + 1

    def implied(points: Floats) -> Implied:
        mean, autocovariance, of_level = moments(points)
        covariance = (autocovariance @ to_moments).reshape(-1, size, size)
        level_error = np.sqrt(of_level @ to_level_variance)
        return Implied(har.statistics(covariance), _expected_level(design, mean), level_error)

    return implied


def simulated_binding(design: Design, seed: int, paths: int = PATHS) -> Binding:
    """Every call uses the same random numbers. They are drawn again, so memory stays small."""
    analytic = analytic_binding(design)
    sizes = [len(block) for block in np.array_split(np.arange(paths), min(_BLOCKS, paths))]
    seeds = np.random.SeedSequence(seed).spawn(len(sizes))
    batch = max(_BATCH_STEPS // (design.span * design.grid.size), 1)
    known: dict[bytes, tuple[Floats, float]] = {}

    def simulate_at(points: Floats) -> None:
        own, noise = design.split(points)
        distinct, rows = np.unique(own, axis=0, return_inverse=True)  # noise needs no new paths
        simulate = design.specification.simulator(distinct, design.grid, design.span)

        def totals(seed: np.random.SeedSequence, size: int) -> tuple[Floats, Floats]:
            rng = np.random.default_rng(seed)
            clean = simulate(rng, size)[..., design.times]
            normals, moments, means = rng.standard_normal(clean.shape[1:]), [], []
            for row, variance in zip(rows.ravel(), noise, strict=True):
                log_rv = clean[row] + np.sqrt(variance) * normals - variance / 2
                moments.append(har.moments(log_rv, design.windows).sum(axis=0))
                means.append(log_rv.mean(axis=1).sum())
            return np.array(moments), np.array(means)

        with ThreadPoolExecutor(min(os.cpu_count() or 1, len(sizes))) as pool:
            blocks = zip(*pool.map(totals, seeds, sizes), strict=True)
        moments, means = (np.sum(each, axis=0) / paths for each in blocks)
        for point, statistics, mean in zip(points, har.statistics(moments), means, strict=True):
            known[point.tobytes()] = statistics, mean

    def implied(points: Floats) -> Implied:
        new = np.unique([point for point in points if point.tobytes() not in known], axis=0)
        for first in range(0, len(new), batch):
            simulate_at(new[first : first + batch])
        statistics, means = zip(*(known[point.tobytes()] for point in points), strict=True)
        level = _expected_level(design, np.array(means))
        return Implied(np.array(statistics), level, analytic(points).level_error)

    return implied


def _expected_level(design: Design, mean_log_rv: Floats) -> Floats:
    return np.zeros_like(mean_log_rv) if design.specification.matches_mean_rv else mean_log_rv


@lru_cache(maxsize=8)  # shared by a ticker's models, and by tickers without missing days
def _linear_maps(packed_times: bytes, windows: har.Windows) -> tuple[Floats, Floats, Floats]:
    """Lags, and the maps from the autocovariance there to E `har.moments` and to Var mean."""
    times = np.frombuffer(packed_times, np.intp)
    days, span, longest = len(times), int(times[-1]) + 1, max(windows)
    lags, interpolation = _interpolation(span)

    # Products of two columns: days that are d rows apart lie further apart where some are missing.
    reach = int((times[longest:] - times[:-longest]).max()) + 1
    gaps = [np.bincount(times[d:] - times[: days - d], minlength=reach) for d in range(longest + 1)]
    shares = np.array(gaps) / (days - np.arange(longest + 1))[:, None]
    products = (shares @ interpolation[:reach]).T @ _lag_products(windows)

    # Products of two columns' means, which each path's intercept removes; last, the plain mean.
    rows = np.ones(days - longest) / (days - longest)
    weights = np.zeros((len(windows) + 2, span))
    weights[:-1, times] = [np.convolve(rows, each[::-1]) for each in har.filters(windows)]
    weights[-1, times] = 1 / days
    size = fft.next_fast_len(2 * span, real=True)
    spectra = np.fft.rfft(weights, size)
    cross = (spectra[:-1, None] * spectra[:-1].conj()).real.reshape(-1, spectra.shape[1])
    by_lag = np.fft.irfft(np.vstack([cross, np.abs(spectra[-1]) ** 2]), size)[:, :span]
    by_lag[:, 1:] *= 2
    means = (by_lag @ interpolation).T
    return lags, products - means[:, :-1], means[:, -1]


@cache
def _lag_products(windows: har.Windows) -> Floats:
    """(lags, columns^2): the weight of each autocovariance in the covariance of two columns."""
    filters = har.filters(windows)
    lags = np.arange(filters.shape[1])
    distance = np.abs(lags[:, None] - lags)
    return np.array([(filters @ (distance == lag) @ filters.T).ravel() for lag in lags])


@lru_cache(maxsize=4)
def _interpolation(span: int) -> tuple[Floats, Floats]:
    """Some lags, and the (span, lags) matrix that fills in the rest by cubics in log lag."""
    count = int(np.log(span / _EXACT_LAGS) / np.log(_LAG_RATIO)) + 3
    lags = np.r_[np.arange(_EXACT_LAGS), np.round(_EXACT_LAGS * _LAG_RATIO ** np.arange(count))]
    known, wanted = np.log1p(lags), np.log1p(np.arange(span))
    stencil: NDArray[np.intp] = np.maximum(np.searchsorted(known, wanted) - 2, 0)[
        :, None
    ] + np.arange(4)
    nodes, matrix = known[stencil], np.zeros((span, len(lags)))
    for own in range(4):
        others = np.delete(nodes, own, axis=1)
        factors = (wanted[:, None] - others) / (nodes[:, own, None] - others)
        matrix[np.arange(span), stencil[:, own]] = factors.prod(axis=1)
    return lags, matrix
