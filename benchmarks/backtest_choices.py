"""What each choice in the recommended method is worth, and why Heston is rejected on stocks.

python benchmarks/backtest_choices.py
"""

import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import chain
from unittest import mock

import numpy as np
from backtest_common import print_table
from markets import Market, currencies, indices, stocks

from volar.estimation import fit
from volar.estimation.evaluation.losses import pinball
from volar.estimation.evaluation.walk import tested_blocks
from volar.estimation.forecasters import event_effects, har, regression
from volar.estimation.forecasters.combiner import outlook_of
from volar.estimation.forecasters.registry import FORECASTERS
from volar.estimation.forecasters.timeline import Timeline
from volar.estimation.risk.calibration import calibrated
from volar.reports.risk import RiskSettings

TAIL, SETTINGS = np.array([0.01]), RiskSettings(horizons=(1,))


def without(name: str) -> AbstractContextManager:
    return mock.patch.dict(FORECASTERS, {name: lambda days: {}})


VARIANTS: dict[str, tuple[AbstractContextManager, dict]] = {
    "As shipped": (nullcontext(), {}),
    "Refit every 21 days": (nullcontext(), {"refit_every": 21}),
    "Refit every 250 days": (nullcontext(), {"refit_every": 250}),
    "Memory of 1,000 days": (nullcontext(), {"settings": replace(SETTINGS, memory=1000)}),
    "No shrinking to common values": (mock.patch.object(regression, "PRIOR_DAYS", 1.0), {}),
    "Common values alone": (mock.patch.object(regression, "PRIOR_DAYS", 1e9), {}),
    "No weekdays": (mock.patch.object(event_effects, "_weekday_effects", lambda *_: [0] * 7), {}),
    "No HARQ or semivariance": (mock.patch.object(har, "_intraday_terms", lambda _: {}), {}),
    **{f"No {name}": (without(name), {}) for name in FORECASTERS},
}


def losses(market: Market, settings: RiskSettings = SETTINGS, **options: int) -> np.ndarray:
    """One day ahead: the squared error in log RV, and the pinball losses of VolaR and VaR."""
    days = market.days.loc[: market.last_design_day]
    timeline, parts = Timeline(days, settings, events=market.events, **options), []
    for block, first in tested_blocks(timeline):
        outlook = outlook_of(timeline.sample(block, first), 1, timeline.schedule)
        volatility, returns = calibrated(outlook, (1,), 0)
        came = timeline.whole.cut(slice(first + 1, block.stop + 1), 1)
        volar = 2 * np.log(volatility.risk((1,), TAIL).realized.ravel())
        parts.append(
            [
                (came.log_variance - outlook.coming_log_variance[:, 0]) ** 2,
                pinball(came.log_variance, volar, TAIL[0]),
                pinball(-came.ret, returns.law(1).quantile(TAIL).ravel(), TAIL[0]),
            ]
        )
    return np.nanmean(np.hstack(parts), axis=1)


def print_variants() -> None:
    markets = [market for market in chain(stocks(), indices(), currencies()) if market.in_design]
    losses(markets[0])  # loads the compiled code
    results, of_currencies = {}, [market.group == "currencies" for market in markets]
    for name, (change, options) in VARIANTS.items():
        start = time.process_time()
        with change:
            results[name] = (
                np.array([losses(m, **options) for m in markets]),
                time.process_time() - start,
            )
    shipped, cost = results["As shipped"]
    rows = [
        [
            name,
            *(f"{ratio:.3f}" for ratio in (own / shipped).mean(axis=0)),
            f"{(own / shipped)[of_currencies, 0].mean():.3f}",
            f"{seconds / cost:.1f}",
        ]
        for name, (own, seconds) in results.items()
    ]
    header = ["Variant", "Error in log RV", "VolaR loss", "VaR loss", "Error, currencies", "CPU"]
    print_table("One day ahead, over the method as shipped", header, rows)


def print_rejections() -> None:
    rejected: dict[str, list[list[bool]]] = {}
    for market in stocks():
        timeline = Timeline(market.days, SETTINGS, events=market.events)
        outlook = outlook_of(timeline.whole, 1, timeline.schedule)
        raw, ordinary = timeline.whole.log_variance, outlook.sample.log_variance
        usual = np.log(market.days["variance"]).rolling(11, center=True, min_periods=1).median()
        series = {
            "As they are": raw,
            "Events and weekdays divided out": ordinary,
            "Without jumps (2.7 times the median nearby)": np.where(raw - usual > 1, np.nan, raw),
        }
        for name, values in series.items():
            for end in range(len(values), 999, -1000):
                rv = np.exp(values[end - 1000 : end])
                fits = fit(rv, "heston"), fit(rv, "rfsv"), fit(rv, "rfsv", noise=True)
                rejected.setdefault(name, []).append([each.j_pvalue < 0.05 for each in fits])
    rows = [
        [name, len(x), *map("{:.0%}".format, np.mean(x, axis=0))] for name, x in rejected.items()
    ]
    header = ["Days", "Windows", "Heston", "RFSV", "RFSV with noise"]
    print_table("Windows of the stocks on which the J test rejects", header, rows)


if __name__ == "__main__":
    print_variants()
    print_rejections()
