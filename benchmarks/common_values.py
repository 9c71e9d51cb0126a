"""Estimate the values common to all tickers, on the design set, and write them into the package.

python benchmarks/common_values.py

Run it after adding a forecaster or changing a term, so that its coefficients start from the pooled
ones and not from 0.
"""

import json
from itertools import chain

import numpy as np
from markets import Market, currencies, indices, stocks
from scipy.optimize import least_squares

from volar.estimation import fit
from volar.estimation.forecasters import common, regression
from volar.estimation.forecasters.event_effects import LearntEffects
from volar.estimation.forecasters.fitted import Question
from volar.estimation.forecasters.methods import FITTED_MODELS
from volar.estimation.forecasters.realized_garch import log_variances
from volar.estimation.forecasters.registry import FORECASTERS
from volar.estimation.forecasters.sample import MONTH, Sample, upcoming
from volar.estimation.forecasters.scales import FORECAST, scale_terms
from volar.estimation.forecasters.schedule import Schedule
from volar.estimation.forecasters.tracking import Tracked, track

WARM_UP = 66
FREEDOM = 8.0  # of the Student-t likelihood of returns
SCALE_TERMS = ("constant", "baseline", "mean_years", "move_size", "trend_2", "trend_8", "fall_2")


def ordinary_days(market: Market) -> Tracked:
    days = market.days.loc[: market.last_design_day]
    sample = Sample.from_days(days, len(days))
    schedule = Schedule.of(sample.dates, MONTH, market.events)
    return track(LearntEffects.of(sample, schedule).past(schedule)[0])


def next_days(days: Tracked, values: np.ndarray) -> np.ndarray:
    """(days, 22): `values` on the days after each, less today's level; NaN while warming up."""
    ahead = upcoming(values, MONTH) - days.level[:, None]
    ahead[:WARM_UP] = np.nan
    return ahead


def realized_garch(pool: list[Tracked]) -> list[float]:
    """By least squares on the next day's log realized variance, its measurement equation."""
    targets = [next_days(days, days.observed)[:, 0] for days in pool]

    def errors(parameters: np.ndarray) -> np.ndarray:
        pairs = zip(pool, targets, strict=True)
        return np.nan_to_num(np.concatenate([y - log_variances(d, parameters) for d, y in pairs]))

    return least_squares(errors, [0.6, 0.35, -0.07, 0.02]).x.tolist()


def fitted_terms(days: Tracked) -> dict[str, np.ndarray]:
    """Those of the fitted models, whose own rows in a report start from common values too."""
    question, terms = Question(days.sample, (1,), 0, 78), {}
    for model in ("rfsv", "heston"):
        result = fit(np.exp(days.sample.log_variance), model)
        terms |= FITTED_MODELS[type(result.process)](result, question)(days)
    return terms


def own_terms(days: Tracked) -> dict[str, np.ndarray]:
    return {name: x for forecaster in FORECASTERS.values() for name, x in forecaster(days).items()}


def moments(pool: list[Tracked]) -> dict[str, dict]:
    """A term that a market lacks counts as 0 there, which leaves its prior weaker."""
    terms = [{"constant": np.ones(len(d.level))} | own_terms(d) | fitted_terms(d) for d in pool]
    names = list(dict.fromkeys(chain.from_iterable(terms)))
    x = np.vstack([np.column_stack([t.get(n, 0 * t["constant"]) for n in names]) for t in terms])
    y = np.vstack([next_days(days, days.observed) for days in pool])
    rows = np.isfinite(y).all(axis=1)
    x, y = x[rows], y[rows]
    return {
        name: dict(zip(names, (x.T @ other / len(x)).tolist(), strict=True))
        for name, other in (("gram", x), ("cross", y))
    }


def scale(pool: list[Tracked]) -> dict[str, list[float]]:
    """One day ahead by likelihood. Later leads forecast that one-day value, by least squares."""
    forecasts = [regression.Regression(days, own_terms(days)).forecasts for days in pool]
    others = [np.column_stack([scale_terms(days)[name] for name in SCALE_TERMS]) for days in pool]
    units = [days.level + np.log(days.ratio) for days in pool]
    x = np.vstack([np.c_[f[:, 0], o][WARM_UP:-1] for f, o in zip(forecasts, others, strict=True)])
    squares = np.concatenate(
        [
            (d.sample.ret[1:] ** 2 / np.exp(u[:-1]))[WARM_UP:]
            for d, u in zip(pool, units, strict=True)
        ]
    )
    x, squares = x[np.isfinite(squares)], squares[np.isfinite(squares)]
    first = np.zeros(x.shape[1])
    for _ in range(30):  # Fisher scoring
        shocks = squares * np.exp(-x @ first)
        scores = (FREEDOM + 1) * shocks / (FREEDOM - 2 + shocks) - 1
        first += np.linalg.lstsq(x, scores)[0] * (FREEDOM + 3) / FREEDOM

    columns = [first]
    for lead in range(1, MONTH):
        designs, targets = [], []
        for forecast, other, unit in zip(forecasts, others, units, strict=True):
            one_day = unit + np.c_[forecast[:, 0], other] @ first
            designs.append(np.c_[forecast[:, lead], other][WARM_UP:-lead])
            targets.append((one_day[lead:] - unit[:-lead])[WARM_UP:])
        columns.append(np.linalg.lstsq(np.vstack(designs), np.concatenate(targets))[0])
    return dict(zip((FORECAST, *SCALE_TERMS), np.transpose(columns).tolist(), strict=True))


def save(values: dict) -> None:
    """One row a line, and the next step reads what was written."""

    def row(numbers: list[float]) -> str:
        return json.dumps([round(number, 7) for number in numbers])

    def section(content: dict | list) -> str:
        if isinstance(content, list):
            return row(content)
        return "{\n" + ",\n".join(f'  "{k}": {row(v)}' for k, v in content.items()) + "\n}"

    body = ",\n".join(f'"{name}": {section(content)}' for name, content in values.items())
    common.FILE.write_text("{\n" + body + "\n}\n", encoding="utf-8")
    common.common_values.cache_clear()
    regression.common_prior.cache_clear()


def main() -> None:
    markets = [market for market in chain(stocks(), indices(), currencies()) if market.in_design]
    pool = [ordinary_days(market) for market in markets]
    values = {"gram": {}, "cross": {}, "scale": {}, "realized_garch": realized_garch(pool)}
    save(values)
    save(values := values | moments(pool))
    save(values | {"scale": scale(pool)})
    print(f"Wrote {common.FILE.name} from {sum(len(d.level) for d in pool):,} days.")


if __name__ == "__main__":
    main()
