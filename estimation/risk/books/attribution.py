"""Each position's share of a book's VaR and ES."""

from typing import NamedTuple

import numpy as np

from ...forecasters.sample import Array
from .forecast import BookForecast

_FEWEST_DATES = 10  # that a share is averaged over, however far the tail
_TRUSTED_DATES = 250  # from this many, half of the tail's own evidence counts
_KERNEL_WIDTH = 0.8  # in the log of the tail probability


class Shares(NamedTuple):
    """Each (positions, tails); every column adds up to 1."""

    var: Array
    es: Array


def euler_shares(forecast: BookForecast, horizon: int, tails: Array) -> Shares:
    """A position's size times the derivative of the figure by that size, over the figure.

    The figure is the book's standard deviation times a multiple. The first is differentiated
    exactly. For the second, a position's share of the loss on the dates around the VaR, or beyond
    it, is compared with its share on all dates. That excess fades with the root of the horizon, as
    skewness does, and counts for less in a short history.
    """
    positions, variance = forecast.positions, forecast.variance
    if forecast.is_flat:
        return Shares(*np.zeros((2, len(positions.sizes), len(tails))))
    shares = positions.by_position(variance.slopes(horizon))[:, None]
    usual = positions.by_position(variance.window_slopes[:, 0])[:, None]

    losses = -forecast.gains.sum(axis=0) / forecast.units
    ranks = np.empty(len(losses))
    ranks[np.argsort(-losses, kind="stable")] = np.arange(len(losses)) + 0.5
    places = ranks[:, None] / np.maximum(tails * len(losses), _FEWEST_DATES)
    weights = (variance.damping[: len(losses)] * (losses > 0) / forecast.units)[:, None]
    around = np.exp(-((np.log(places) / _KERNEL_WIDTH) ** 2) / 2) / places
    beyond = 1 / (1 + places**3)

    def tilted(kernel: Array) -> Array:
        if not weights.any():
            return np.repeat(shares, len(tails), axis=1)
        parts = forecast.gains @ (weights * kernel)
        trust = len(losses) / (len(losses) + _TRUSTED_DATES) / np.sqrt(horizon)
        return shares + trust * (parts / parts.sum(axis=0) - usual)

    return Shares(tilted(around), tilted(beyond))


def share_without(forecast: BookForecast, horizon: int) -> Array:
    """(positions,): the book's standard deviation without each position, over that with it.

    It is close for a position that is a small part of the book, and takes no simulation.
    """
    positions, variance = forecast.positions, forecast.variance
    if forecast.is_flat:
        return np.ones(len(positions.sizes))
    shares = positions.by_position(variance.slopes(horizon))
    own = positions.sizes**2 * variance.own_variances(horizon)[positions.rows]
    return np.sqrt(np.maximum(1 - 2 * shares + own, 0))
