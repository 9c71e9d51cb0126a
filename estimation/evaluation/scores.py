"""The table of scores: one row of tests for each method and question."""

import numpy as np
import pandas as pd

from ...models.errors import InputError
from . import coverage as statistics

_KEYS = ["model", "basis", "measure", "horizon_days", "tail_probability", "recommended"]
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
]
_BASEL_DAYS = 250


def score_forecasts(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Test each series of `forecasts`, a table like that of `walk_forward`.

    A `ticker` column, if there is one, keeps tickers apart. `es`, `breach_probability` and
    `outcome_basis` may be absent. Rows whose outcome is NaN are not counted.
    """
    if missing := [
        name for name in (*_KEYS, "date", "forecast", "outcome") if name not in forecasts
    ]:
        raise InputError(f"the forecasts lack {', '.join(missing)}; pass what walk_forward returns")
    keys = ["ticker"] * ("ticker" in forecasts) + _KEYS
    rows = []
    for key, series in forecasts.groupby(keys, observed=True, dropna=False):
        series = series[series["outcome"].notna()].sort_values("date")
        if len(series):
            rows.append((*key, *_scores(series, dict(zip(keys, key, strict=True)))))
    return pd.DataFrame(rows, columns=[*keys, *_SCORES])


def _scores(series: pd.DataFrame, labels: dict) -> tuple:
    horizon, tail = int(labels["horizon_days"]), labels["tail_probability"]
    forecast, outcome = (series[name].to_numpy(float) for name in ("forecast", "outcome"))
    if not np.isfinite(forecast).all() or not series["date"].is_unique:
        raise InputError(f"{labels} must have one finite forecast a date; score tickers apart")
    breached = outcome > forecast
    chances = np.full(len(series), tail)
    if "breach_probability" in series:
        chances = series["breach_probability"].to_numpy(float)
    expected = tail if (chances == tail).all() else float(chances.mean())

    inflation = statistics.overlap_inflation(breached, horizon)
    coverage = statistics.kupiec_statistic(breached, expected)
    independence = statistics.independence_statistic(breached, horizon)
    es_pvalue = np.nan
    if "es" in series and series["es"].notna().all():
        es_pvalue = statistics.shortfall_pvalue(
            outcome, forecast, series["es"].to_numpy(), inflation
        )
    if labels["measure"] in ("volar", "max_volar"):
        outcome, forecast = 2 * np.log(outcome), 2 * np.log(forecast)
    bases = series["outcome_basis"].unique() if "outcome_basis" in series else [None]
    last_year = slice(-_BASEL_DAYS, None)
    return (
        len(series),
        int(breached.sum()),
        float(breached.mean()),
        expected,
        statistics.chi_square_pvalue(coverage, 1, inflation),
        statistics.chi_square_pvalue(independence, 1, inflation),
        statistics.chi_square_pvalue(coverage + independence, 2, inflation),
        es_pvalue,
        statistics.traffic_light(breached, expected, inflation),
        statistics.traffic_light(breached[last_year], float(chances[last_year].mean()), inflation),
        statistics.pinball_loss(outcome, forecast, tail),
        bases[0] if len(bases) == 1 else "mixed",
    )
