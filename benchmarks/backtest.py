"""The recommended forecasts at 1%, walked forward on real markets against their rivals.

python benchmarks/backtest.py [recommended] [young] [methods]
"""

import sys
from collections.abc import Iterator
from functools import cache
from itertools import chain

import numpy as np
import pandas as pd
from backtest_common import fit_models, print_table
from backtest_rivals import gaussian_har_volar, gjr_garch_var, realized_garch_var
from markets import Market, currencies, daily_bars, events_for, indices, stocks

from volar.estimation.evaluation.coverage import chi_square_pvalue, kupiec_statistic
from volar.estimation.evaluation.losses import pinball
from volar.estimation.forecasters.combiner import outlook_of
from volar.estimation.forecasters.sample import Sample
from volar.estimation.forecasters.schedule import Schedule
from volar.estimation.risk.calibration import calibrated
from volar.reports.backtest import score_forecasts, walk_forward
from volar.reports.risk import RiskSettings

TAIL = 0.01
EVERY_HORIZON, ONE_DAY = RiskSettings(tails=(TAIL,)), RiskSettings(horizons=(1,), tails=(TAIL,))
NAMES = {"var": "VaR", "spr": "SpR", "volar": "VolaR", "max_volar": "Maximum VolaR"}
YOUNG_DAYS, YOUNG_STRIDE = 30, 4
_rivals: dict[tuple[str, int], pd.DataFrame] = {}


def rivals(market: Market) -> pd.DataFrame:
    """The stocks' rivals are the same with and without events."""
    key, days = (market.ticker, len(market.days)), market.days
    if key not in _rivals:
        forecasts = {
            "gjr": gjr_garch_var,
            "realized": realized_garch_var,
            "har": gaussian_har_volar,
        }
        _rivals[key] = pd.DataFrame({name: f(days, TAIL) for name, f in forecasts.items()})
    return _rivals[key]


def one_day_rows(market: Market, forecasts: pd.DataFrame) -> Iterator[dict]:
    """The ticker's figures on all days, and on those that the design did not see."""
    wide = forecasts.query("horizon_days == 1").pivot(index="date", columns="measure")
    ours, came = wide["forecast"].astype(float), wide["outcome"].astype(float)
    table = pd.concat([ours, came.add_suffix("_came"), rivals(market)], axis=1, sort=True).dropna()
    later = table.index > market.last_design_day
    parts = {"All": table, "Outside the design": table[later | (not market.in_design)]}
    if not market.in_design:
        parts["Other tickers, later years"] = table[later]
    dates = market.days.index.to_numpy("M8[D]")
    placed = Schedule.of(dates, 1, events_for(market.ticker)).placed(dates)
    earnings = [day for each in placed if not each.shared for day in dates[each.rows]]
    for part, rows in parts.items():
        breached = {name: rows[f"{name}_came"] > rows[name] for name in ("var", "spr", "volar")}
        loss = {name: pinball(rows["var_came"], rows[name], TAIL).mean() for name in rows}
        of_volar = [
            pinball(np.log(rows["volar_came"]), np.log(rows[name]), TAIL).mean()
            for name in ("volar", "har")
        ]
        statistic = kupiec_statistic(breached["var"].to_numpy(), TAIL)
        on_earnings = rows.index.isin(pd.DatetimeIndex(earnings))
        yield {
            "group": market.group,
            "part": part,
            "days": len(rows),
            "lows": "low_return" in market.days,
            "earnings": on_earnings.sum(),
            "kupiec": chi_square_pvalue(statistic, 1, 1.0) > 0.05,
            "gjr": loss["var"] / loss["gjr"],
            "realized": loss["var"] / loss["realized"],
            "har": of_volar[0] / of_volar[1],
            **{name: hits.sum() for name, hits in breached.items()},
            **{f"{name}_earnings": hits[on_earnings].sum() for name, hits in breached.items()},
        }


def print_one_day(table: pd.DataFrame) -> None:
    rows, on_earnings = [], []
    for (group, part), each in table.groupby(["group", "part"], sort=False):
        total = each.sum(numeric_only=True)
        var, spr, volar = (f"{total[m] / total['days']:.2%}" for m in ("var", "spr", "volar"))
        gjr, realized, har = (f"{each[name].median():.3f}" for name in ("gjr", "realized", "har"))
        passed = f"{each['kupiec'].sum()} of {len(each)}"
        on_lows = spr if total["lows"] else ""
        rows.append([group, part, var, passed, gjr, realized, on_lows, volar, har])
        if group.startswith("stocks"):
            rates = (total[f"{m}_earnings"] / total["earnings"] for m in ("var", "volar"))
            on_earnings.append(
                [group, part, f"{total['earnings']:,.0f}", *map("{:.1%}".format, rates)]
            )
    header = ["Market", "Days", "VaR breaches", "Pass Kupiec", "Loss / GJR-GARCH"]
    header += ["Loss / Realized GARCH", "SpR breaches", "VolaR breaches", "Loss / log-HAR"]
    print_table("One day at 1%", header, rows)
    header = ["Market", "Days", "Earnings days", "VaR breaches", "VolaR breaches"]
    print_table("Earnings days", header, on_earnings)


def print_longer(scores: pd.DataFrame) -> None:
    def rate(rows: pd.DataFrame) -> str:
        return f"{rows['breaches'].sum() / rows['n_days'].sum():.2%}"

    rows = []
    for (horizon, measure), each in scores.groupby(["horizon_days", "measure"], observed=True):
        if horizon > 1 and measure != "spr":
            groups = (rate(own) for _, own in each.groupby("group", sort=False))
            es = f"{(each['es_pvalue'] > 0.05).sum()} of {len(each)}" if measure == "var" else ""
            other = rate(each[~each["in_design"]])
            rows.append([horizon, NAMES[measure], *groups, rate(each), other, es])
    header = ["Days", "Measure", *scores["group"].unique(), "Pooled", "Other tickers", "Pass ES"]
    print_table("Breaches beyond one day", header, rows)


def recommended() -> None:
    rows, scores = [], []
    for settings, markets in (
        (EVERY_HORIZON, chain(stocks(), indices(), currencies())),
        (ONE_DAY, chain(stocks(with_events=False), _daily_bars())),
    ):
        for market in markets:
            forecasts = walk_forward(
                market.days, fit_models, settings, events=market.events, only_recommended=True
            )
            rows += one_day_rows(
                market, forecasts[["date", "horizon_days", "measure", "forecast", "outcome"]]
            )
            if settings is EVERY_HORIZON:
                labels = {"group": market.group, "in_design": market.in_design}
                scores.append(score_forecasts(forecasts).assign(**labels))
    print_one_day(pd.DataFrame(rows))
    print_longer(pd.concat(scores))


def young() -> None:
    """Each forecast sees only the 30 days before it. GJR-GARCH has the whole history."""
    rows = []
    for markets in (list(stocks(with_events=False)), _daily_bars()):
        ratios, breaches = [], []
        for number, market in enumerate(markets):
            whole = Sample.read(market.days)
            days = np.arange(1000 + number % YOUNG_STRIDE, len(whole), YOUNG_STRIDE)
            days = days[np.isfinite(whole.ret[days])]
            var = [_var(whole.cut(slice(day - YOUNG_DAYS, day), YOUNG_DAYS)) for day in days]
            gjr = rivals(market)["gjr"].loc[market.days.index[days]]
            ours, theirs = (pinball(-whole.ret[days], each, TAIL).mean() for each in (var, gjr))
            ratios.append(ours / theirs)
            breaches.append(-whole.ret[days] > var)
        hits = np.concatenate(breaches)
        figures = f"{len(hits):,}", f"{hits.mean():.2%}", f"{np.median(ratios):.3f}"
        rows.append([markets[0].group, *figures, f"{np.mean(ratios):.3f}"])
    header = ["Market", "Forecasts", "VaR breaches", "Median loss / GJR-GARCH", "Mean"]
    print_table("From 30 days alone", header, rows)


def methods() -> None:
    """Every method on the indices outside the design, against the recommended one."""
    settings, tables = RiskSettings(horizons=(1, 22), tails=(TAIL,)), []
    for market in (market for market in indices() if not market.in_design):
        forecasts = walk_forward(market.days, fit_models, settings)
        rows = forecasts[forecasts["measure"].isin(["var", "volar"])]
        outcome, forecast = (
            rows[name].where(rows["measure"] == "var", np.log(rows[name].clip(lower=1e-9)))
            for name in ("outcome", "forecast")
        )
        rows = rows.assign(loss=pinball(outcome, forecast, TAIL), breach=outcome > forecast)
        keys = ["model", "basis", "measure", "horizon_days"]
        means = rows.groupby(keys, observed=True)[["loss", "breach"]].mean().unstack(keys[2:])
        tables.append(
            pd.concat(
                {
                    "ratio": means["loss"] / means["loss"].loc["combined", "calibrated"],
                    "breach": means["breach"],
                },
                axis=1,
            )
        )
    medians = pd.concat(tables).groupby(level=[0, 1], observed=True).median()
    questions = [(measure, horizon) for measure in ("volar", "var") for horizon in (1, 22)]
    cells = [
        [*method, *(_cell(row[("ratio", *q)], row[("breach", *q)]) for q in questions)]
        for method, row in medians.sort_values(("ratio", "volar", 1)).iterrows()
    ]
    header = ["Model", "Basis", *(f"{NAMES[m]}, {h} day{'s' * (h > 1)}" for m, h in questions)]
    print_table("Loss over the recommended method's (breaches)", header, cells)


def _cell(ratio: float, breaches: float) -> str:
    return "" if np.isnan(ratio) else f"{ratio:.3f} ({breaches:.1%})"


def _var(sample: Sample) -> float:
    return calibrated(outlook_of(sample, 1), (1,), 0)[1].law(1).quantile(np.array([TAIL])).item()


@cache
def _daily_bars() -> list[Market]:
    return list(daily_bars())


if __name__ == "__main__":
    studies = {"recommended": recommended, "young": young, "methods": methods}
    for name in sys.argv[1:] or studies:
        studies[name]()
