"""The scenarios on real markets: coverage beyond one day, steadiness, a collapse, and speed.

python benchmarks/scenarios.py [coverage] [steadiness] [collapse] [young] [speed]
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from backtest_common import fit_models, print_table
from markets import Market, currencies, daily_bars, index_days, indices, stocks

from volar.estimation.evaluation.coverage import overlap_inflation, shortfall_pvalue
from volar.estimation.evaluation.outcomes import outcomes
from volar.estimation.forecasters.combiner import outlook_of
from volar.estimation.forecasters.outlook import Outlook
from volar.estimation.forecasters.sample import Sample
from volar.estimation.forecasters.timeline import Timeline
from volar.estimation.risk.calibration import HistoricalReturns, HistoricalVolatility, calibrated
from volar.reports.risk import RiskSettings, risk_tables

SETTINGS, TAIL = RiskSettings(), np.array([0.01])
HORIZONS, LEADS = SETTINGS.horizons, SETTINGS.horizons[-1]
MEASURES = ("volar", "max_volar", "var", "spr")


def walked(market: Market) -> Iterator[pd.DataFrame]:
    """The recommended 1% figures and their outcomes, under the refit rule."""
    timeline = Timeline(market.days, SETTINGS, events=market.events)
    for block in timeline.blocks(SETTINGS.window):
        volatility, returns = timeline.methods(block).recommended()
        dates, volar = market.days.index[block.refit : block.stop], volatility.risk(HORIZONS, TAIL)
        later = timeline.whole.cut(slice(block.refit, block.stop + LEADS), 1)
        for i, horizon in enumerate(HORIZONS):
            came, risk = outcomes(later, horizon), returns.risk(horizon, TAIL)
            came = came._replace(spr=np.where(came.on_lows, came.spr, np.nan))
            forecasts = volar.realized[:, i], volar.max_realized[:, i], risk.var, risk.spr
            columns = {name: x[:, 0] for name, x in zip(MEASURES, forecasts, strict=True)}
            columns |= {f"{name}_came": getattr(came, name)[: len(dates)] for name in MEASURES}
            yield pd.DataFrame(columns).assign(
                es=risk.es[:, 0],
                horizon=horizon,
                group=market.group,
                ticker=market.ticker,
                design=market.in_design & (dates <= market.last_design_day),
            )


def coverage() -> None:
    markets = *stocks(), *indices(), *currencies(), *daily_bars()
    table = pd.concat([part for market in markets for part in walked(market)])

    def rates(rows: pd.DataFrame) -> Iterator[str]:
        for name in MEASURES:
            known = rows.dropna(subset=f"{name}_came")
            yield f"{(known[f'{name}_came'] > known[name]).mean():.2%}" if len(known) else ""

    for horizon, rows in table.groupby("horizon"):
        parts = [*rows.groupby("group"), ("design set", rows[rows["design"]])]
        parts += [("the rest", rows[~rows["design"]]), ("all", rows)]
        body = [[name, f"{len(part):,}", *rates(part), *shortfall(part)] for name, part in parts]
        header = ["Markets", "Forecasts", *MEASURES, "Loss / ES", "ES rejected"]
        print_table(f"Horizon {horizon}", header, body)


def shortfall(rows: pd.DataFrame) -> tuple[str, str]:
    """The mean loss over ES on a breach, and the tickers on which a test at 5% finds ES too low."""
    rows, rejected = rows.dropna(subset="var_came"), []
    for _, own in rows.groupby(["group", "ticker"]):
        loss, var, es = (own[name].to_numpy() for name in ("var_came", "var", "es"))
        inflation = overlap_inflation(loss > var, int(own["horizon"].iloc[0]))
        rejected.append(shortfall_pvalue(loss, var, es, inflation) < 0.05)
    ratio = (rows["var_came"] / rows["es"])[rows["var_came"] > rows["var"]].mean()
    return f"{ratio:.2f}", f"{sum(rejected)} of {len(rejected)}"


def steadiness() -> None:
    scatter, stated, nightly = [], [], []
    for market in (*stocks(), *indices()):
        days = market.days.iloc[-SETTINGS.memory_days - 1 :]
        before, outlook = (last_outlook(part) for part in (days.iloc[:-1], days.iloc[1:]))
        runs = [calibrated(outlook, HORIZONS, seed) for seed in range(12)]
        scatter.append(np.log([longer_figures(*run) for run in runs]).std(axis=0, ddof=1))
        stated.append(
            [
                runs[0][1].simulation_error(h, TAIL) / np.array(runs[0][1].risk(h, TAIL))
                for h in (10, 22)
            ]
        )
        volatility, returns = calibrated(before, HORIZONS, 0)
        rolled = volatility.at(runs[0][0].means, runs[0][0].spread), returns.at(runs[0][1].scales)
        nightly.append(np.abs(np.log(longer_figures(*rolled) / longer_figures(*runs[0]))))

    def row(name: str, values: np.ndarray) -> list[str]:
        return [name, *(f"{value:.1%}" for value in values), *[""] * (10 - len(values))]

    names = [f"{name} {h}" for h in (10, 22) for name in ("VaR", "ES", "SpR")]
    names += [f"{name} {h}" for name in ("VolaR", "Max") for h in (10, 22)]
    rows = [
        row("Deviation over seeds, median", np.median(scatter, axis=0)),
        row("The same, largest", np.max(scatter, axis=0)),
        row("Stated error, median", np.median(stated, axis=0).ravel()),
        row("Change as the window rolls a day, median", np.median(nightly, axis=0)),
    ]
    print_table("Steadiness", ["", *names], rows)


def last_outlook(days: pd.DataFrame, leads: int = LEADS) -> Outlook:
    return outlook_of(Sample.from_days(days, len(days)), leads)


def longer_figures(volatility: HistoricalVolatility, returns: HistoricalReturns) -> np.ndarray:
    losses = [returns.risk(horizon, TAIL) for horizon in (10, 22)]
    return np.concatenate([losses, volatility.risk((10, 22), TAIL)], axis=None)


def collapse() -> None:
    """USDCHF's figures, over what they would be had 15 January 2015 repeated the 14th."""
    days = next(market.days for market in currencies() if market.ticker == "USDCHF")
    calm = days.copy()
    calm.loc["2015-01-15"] = days.loc["2015-01-14"]
    rows = []
    for day in ("2015-04-15", "2015-07-15", "2016-01-15", "2017-01-16", "2018-01-15"):
        figures = []
        for each in (days, calm):
            volatility, returns = calibrated(last_outlook(each.loc[:day]), HORIZONS, 0)
            losses = [returns.risk(horizon, TAIL)[:2] for horizon in (1, 10)]
            figures.append(np.append(losses, volatility.risk((1, 10), TAIL).realized))
        rows.append([day, *(f"{ratio:.2f}" for ratio in np.divide(*figures))])
    print_table(
        "Collapse", ["Day", "VaR 1", "ES 1", "VaR 10", "ES 10", "VolaR 1", "VolaR 10"], rows
    )


def young() -> None:
    """From the last 30 days alone, on every twelfth day."""
    breaches = []
    for number, market in enumerate((*stocks(with_events=False), *indices(), *daily_bars())):
        whole = Sample.read(market.days)
        for start in range(number % 12, len(whole) - 40, 12):
            sample = whole.cut(slice(start, start + 30), 30)
            if np.isnan(sample.log_variance).sum() > 5:
                continue
            volatility, returns = calibrated(outlook_of(sample, 10), (1, 10), 0, 256)
            volar, later = volatility.risk((1, 10), TAIL), whole.cut(slice(start, start + 40), 30)
            row = {"group": market.group}
            for i, horizon in enumerate((1, 10)):
                came, risk = outcomes(later, horizon), returns.risk(horizon, TAIL)
                worst = came.spr[0] if came.on_lows[0] else np.nan
                excess = came.volar[0] - volar[0][0, i], came.var[0] - risk.var, worst - risk.spr
                for name, value in zip(("VolaR", "VaR", "SpR"), excess, strict=True):
                    row[f"{name} {horizon}"] = np.heaviside(value.item(), 0)
            breaches.append(row)
    rates = pd.DataFrame(breaches).groupby("group").mean().map("{:.2%}".format, na_action="ignore")
    print_table("Young", ["Markets", *map(str, rates)], rates.fillna("").itertuples())


def speed() -> None:
    days = index_days("sp500").iloc[-SETTINGS.memory_days :]
    fits, outlook = fit_models(days.iloc[-SETTINGS.window :]), last_outlook(days)
    tasks = {
        "Outlook": partial(last_outlook, days),
        "Shocks to recommended figures": lambda: longer_figures(*calibrated(outlook, HORIZONS, 0)),
        "`risk_tables`, no fitted model": partial(risk_tables, days, {}, SETTINGS),
        "`risk_tables`, FSV, RFSV and Heston": partial(risk_tables, days, fits, SETTINGS),
    }
    print_table("Speed", ["Work", "ms"], [[name, best_ms(task)] for name, task in tasks.items()])


def best_ms(task: Callable[[], object]) -> str:
    times = []
    for _ in range(15):
        start = time.process_time()
        task()
        times.append(time.process_time() - start)
    return f"{1000 * min(times):.0f}"


if __name__ == "__main__":
    parts = {part.__name__: part for part in (coverage, steadiness, collapse, young, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
