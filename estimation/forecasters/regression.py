"""Forecasts of log realized variance by regression: HAR, or a model's forecast, with leverage."""

import numpy as np

from .garch import garch_variance
from .sample import MONTH, Array, Sample, trailing_mean, upcoming

_FOLDS = 5
_LARGEST_MOVE = 4.0  # standard deviations; one earnings jump must not set a coefficient
_FAR_DECAY = 0.98  # per day, beyond the month for which a window has enough data to regress


def har_terms(sample: Sample) -> list[Array]:
    """Means of log realized variance over 1, 5, 10 and 22 days; unusable days repeat the last."""
    known = ~np.isnan(sample.log_variance)
    series = sample.log_variance[known][np.maximum(np.cumsum(known) - 1, 0)]
    return [trailing_mean(series, days) for days in (1, 5, 10, MONTH)]


def leverage_terms(sample: Sample) -> list[Array]:
    """Falls over 1, 5 and 22 days, the last day's rise, and log GARCH variance; or nothing."""
    if not sample.has_returns:
        return []
    moves = np.nan_to_num(sample.ret) / np.sqrt(sample.return_variance)
    moves = np.clip(moves, -_LARGEST_MOVE, _LARGEST_MOVE)
    falls = [np.minimum(trailing_mean(moves, days), 0) for days in (1, 5, MONTH)]
    return [*falls, np.maximum(moves, 0), np.log(garch_variance(sample, 1)[:, 0])]


def weekday_terms(sample: Sample) -> list[Array]:
    """Indicators of the weekday, for a market that trades through its quieter weekends.

    Each lead has its own regression, so the origin's weekday stands for that of the day forecast.
    A five-day week has too faint a rhythm to repay the coefficients.
    """
    if sample.weekday is None:
        return []
    counts = np.bincount(sample.weekday[: sample.window])
    usual = np.flatnonzero(counts >= counts.max() / 2)  # not the odd Saturday session
    return [(sample.weekday == day).astype(float) for day in usual[1:] if len(usual) > 5]


def regression_forecasts(sample: Sample, terms: list[Array], leads: int) -> Array:
    """(days, leads): forecasts of log realized variance from `terms`, a regression for each lead.

    The origins use the whole window. Each earlier day uses a fit that left out its fifth of the
    window, so that its error is a forecast error and not a flattering residual.
    """
    columns = np.column_stack(terms)
    known = columns[: sample.window]
    columns = (columns - known.mean(axis=0)) / np.maximum(known.std(axis=0), 1e-9)
    design = np.column_stack([np.ones(len(columns)), columns])
    level = sample.window_mean(sample.log_variance)
    targets = upcoming(sample.log_variance[: sample.window] - level, MONTH).copy()
    targets[: MONTH - 1] = np.nan

    folds = np.array_split(np.arange(sample.window - 1), _FOLDS)
    moments = [_moments(design[rows], targets[rows]) for rows in folds]
    gram, cross = (np.sum(part, axis=0) for part in zip(*moments, strict=True))
    near = sample.product(design, _solve(gram, cross))
    for rows, (own_gram, own_cross) in zip(folds, moments, strict=True):
        near[rows] = design[rows] @ _solve(gram - own_gram, cross - own_cross)

    far = near[:, -1:] * _FAR_DECAY ** np.arange(1, leads - MONTH + 1)
    return level + np.hstack([near, far])[:, :leads]


def _moments(design: Array, targets: Array) -> tuple[Array, Array]:
    """X'X (leads, terms, terms) and X'y (leads, terms) over the days that each lead has."""
    size = design.shape[1]
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    gram = np.isfinite(targets).T.astype(float) @ products
    return gram.reshape(-1, size, size), np.nan_to_num(targets).T @ design


def _solve(gram: Array, cross: Array) -> Array:
    """(terms, leads). A ridge worth one independent observation settles collinear terms."""
    ridge = np.arange(1, len(gram) + 1)[:, None, None] * np.eye(gram.shape[1])
    return np.linalg.solve(gram + ridge, cross[:, :, None])[:, :, 0].T
