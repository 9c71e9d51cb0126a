"""The table of scores: one row of tests for each method and question."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from . import coverage, losses
from .comparison import diebold_mariano, model_confidence_set
from .dynamic_quantile import dynamic_quantile_test
from .track import METHOD, QUESTION, Track, label_names, tracks

_SCORES = [
    "n_days",
    "breaches",
    "breach_rate",
    "expected_rate",
    "kupiec_pvalue",
    "christoffersen_pvalue",
    "conditional_coverage_pvalue",
    "es_pvalue",
    "traffic_light",
    "traffic_light_last_year",
    "pinball_loss",
    "outcome_basis",
    "dq_pvalue",
    "fz_loss",
    "qlike",
    "loss_ratio",
    "dm_pvalue",
    "mcs_pvalue",
]


def score_forecasts(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Test each series of `forecasts`, a table like that of `walk_forward`.

    A `ticker` column, if there is one, keeps tickers apart. `es`, `mean_variance`,
    `breach_probability` and `outcome_basis` may be absent. Rows whose outcome is NaN are not
    counted. docs/backtest.md explains the columns of the result.
    """
    return _score_table(forecasts, required=[*METHOD, "recommended"])


def score_books(book_forecasts: pd.DataFrame) -> pd.DataFrame:
    """The same tests for each book and question of the table `book_forecasts`."""
    table = _score_table(book_forecasts, required=["book"])
    compared = [] if "model" in table else ["loss_ratio", "dm_pvalue", "mcs_pvalue"]
    return table.drop(columns=["qlike", *compared])


def _score_table(forecasts: pd.DataFrame, required: Sequence[str]) -> pd.DataFrame:
    rows, rivals = [], defaultdict(list)
    for track in tracks(forecasts, required):
        rows.append(track.labels | track.scores() | _tests_over_time(track))
        question = (*track.owner, *(track.labels[name] for name in QUESTION))
        rivals[question].append((rows[-1], track["date"], track.pinball()))
    for answers in rivals.values():
        if len(answers) > 1:
            _compare(*zip(*answers, strict=True))
    return pd.DataFrame(rows, columns=[*label_names(forecasts), *_SCORES])


def _tests_over_time(track: Track) -> dict[str, Any]:
    """The scores that need every day, in order."""
    breached = track.breached
    inflation = coverage.overlap_inflation(breached, track.horizon)
    kupiec = coverage.kupiec_statistic(breached, track.expected_rate)
    independence = coverage.independence_statistic(breached, track.horizon)
    year = track.on(slice(-coverage.BASEL_DAYS, None))
    bases = set(track.columns.get("outcome_basis", [None]))
    return {
        "christoffersen_pvalue": coverage.chi_square_pvalue(independence, 1, inflation),
        "conditional_coverage_pvalue": coverage.chi_square_pvalue(
            kupiec + independence, 2, inflation
        ),
        "traffic_light": coverage.traffic_light(breached, track.expected_rate, inflation),
        "traffic_light_last_year": coverage.traffic_light(
            year.breached, year.expected_rate, inflation
        ),
        "outcome_basis": bases.pop() if len(bases) == 1 else "mixed",
        "dq_pvalue": dynamic_quantile_test(breached, track["forecast"], track.expected_rate)[1]
        if track.horizon == 1
        else np.nan,
        "qlike": float(losses.qlike(track["outcome"] ** 2, track["mean_variance"]).mean())
        if track.labels["measure"] == "volar"
        else np.nan,
    }


def _compare(
    rows: Sequence[dict[str, Any]], dates: Sequence[np.ndarray], loss: Sequence[np.ndarray]
) -> None:
    """Add to each method's row how it fares against the others, on the days that all forecast."""
    shared = reduce(lambda a, b: np.intersect1d(a, b, assume_unique=True), dates)
    if not len(shared):
        return
    table = np.column_stack(
        [own[np.searchsorted(days, shared)] for days, own in zip(dates, loss, strict=True)]
    )
    if not np.isfinite(table).all():
        return
    horizon = int(rows[0]["horizon_days"])
    ours = next((table[:, i] for i, row in enumerate(rows) if row.get("recommended")), None)
    for row, own, pvalue in zip(rows, table.T, model_confidence_set(table, horizon), strict=True):
        row["mcs_pvalue"] = pvalue
        if ours is not None and ours.any():
            row["loss_ratio"] = own.mean() / ours.mean()
            if not row["recommended"]:
                row["dm_pvalue"] = diebold_mariano(own, ours, horizon).pvalue
