"""Books of real tickers, walked forward beside their rivals (docs/benchmarks/books.md).

    python benchmarks/books.py [stocks] [events] [fx] [brazil] [indices] [--keep FOLDER]

`--keep` saves each book's forecasts, so that a second run only prints.
"""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, lru_cache, partial
from pathlib import Path

import books_rivals as rivals
import numpy as np
import pandas as pd
from backtest_common import market_folder, print_table

from volar.data import read_histories, read_history
from volar.data.events import events_of, read_events
from volar.data.realized import History
from volar.estimation.evaluation import coverage
from volar.reports.analysis import AnalysisSettings, outlooks
from volar.reports.books import BookSettings, Holding, Leg, book_backtest, walk_leg
from volar.reports.risk import RiskSettings

TAIL = 0.01
RISK = RiskSettings(horizons=(1, 10), tails=(TAIL,))
LAST_DESIGN_DAY = "2016-12-31"
DESIGN = "AAPL AMZN BA CAT CVX GS HD INTC"
OTHERS = "JNJ KO MMM NKE UNH VZ"
BRAZIL = "ABEV3 B3SA3 BBDC4 GNDI3 ITUB4 JBSS3 MGLU3 PETR4 SUZB3 VALE3"
# Each book's longs and shorts, at a million each.
DESIGN_BOOKS = {
    "long 8": (DESIGN, ""),
    "short 8": ("", DESIGN),
    "neutral 8": ("AAPL BA CVX HD", "AMZN CAT GS INTC"),
    "AAPL/INTC": ("AAPL", "INTC"),
    "CAT/BA": ("CAT", "BA"),
}
OTHER_BOOKS = {
    "long 6": (OTHERS, ""),
    "short 6": ("", OTHERS),
    "neutral 6": ("JNJ MMM UNH", "KO NKE VZ"),
    "long 15": (f"{DESIGN} {OTHERS} V", ""),
    "short 14": ("", f"{DESIGN} {OTHERS}"),
    "neutral 14": ("AAPL BA CVX HD KO NKE VZ", "AMZN CAT GS INTC JNJ MMM UNH"),
    "long 6, short 2": (OTHERS, "GS INTC"),
    "KO/VZ": ("KO", "VZ"),
    "JNJ/UNH": ("JNJ", "UNH"),
    "NKE/MMM": ("NKE", "MMM"),
}
BOOKS = {
    "stocks": DESIGN_BOOKS | OTHER_BOOKS,
    "events": OTHER_BOOKS,
    "fx": {
        "short dollar": ("EURUSD AUDUSD XAGUSD", "USDCHF"),
        "long dollar": ("USDCHF", "EURUSD AUDUSD XAGUSD"),
        "EUR and AUD": ("EURUSD AUDUSD", ""),
        "EUR/AUD": ("EURUSD", "AUDUSD"),
        "EUR/CHF": ("EURUSD USDCHF", ""),
        "silver/AUD": ("XAGUSD", "AUDUSD"),
    },
    "brazil": {
        "long 10": (BRAZIL, ""),
        "short 10": ("", BRAZIL),
        "neutral 10": ("ABEV3 BBDC4 ITUB4 MGLU3 SUZB3", "B3SA3 GNDI3 JBSS3 PETR4 VALE3"),
        "long 3": ("ITUB4 PETR4 VALE3", ""),
        "PETR4/VALE3": ("PETR4", "VALE3"),
        "ITUB4/B3SA3": ("ITUB4", "B3SA3"),
        "MGLU3/ABEV3": ("MGLU3", "ABEV3"),
    },
    "indices": {"S&P, DAX and Nikkei": ("SP500 DAX N225", ""), "S&P/Nikkei": ("SP500", "N225")},
}
CALENDARS = {"SP500": "XNYS", "DAX": "XETR", "N225": "XTKS"}
PLAIN_RIVALS = {
    "GJR-GARCH": rivals.gjr_garch,
    "Historical": rivals.historical_simulation,
    "RiskMetrics": rivals.riskmetrics,
}


@cache
def histories(market: str) -> Mapping[str, History]:
    folder = market_folder()
    if market == "brazil":
        return read_histories(folder / "brazil" / "bars.parquet", calendar="BVMF", tz="UTC")
    if market == "indices":
        return {
            name: read_history(folder / "daily" / f"{name.lower()}.csv", calendar=calendar)
            for name, calendar in CALENDARS.items()
        }
    options = {"calendar": "17:00-17:00 America/New_York", "tz": "UTC"} if market == "fx" else {}
    files = sorted((folder / ("fx" if market == "fx" else "stocks")).iterdir())
    return {each.ticker: each for each in (read_history(file, **options) for file in files)}


@cache
def leg(market: str, ticker: str) -> Leg:
    history, events = replace(histories(market)[ticker], currency=None), None
    if market == "events":
        events = events_of(read_events(market_folder() / "events.csv"), ticker)
    return walk_leg(history, outlooks(history, AnalysisSettings(RISK, ()), events), RISK)


def sizes_of(market: str, name: str) -> pd.Series:
    longs, shorts = (side.split() for side in BOOKS[market][name])
    return pd.Series(dict.fromkeys(longs, 1e6) | dict.fromkeys(shorts, -1e6))


def own_forecasts(market: str, name: str) -> pd.DataFrame:
    sizes = sizes_of(market, name)
    holdings = [Holding(str(ticker), size) for ticker, size in sizes.items()]
    legs = {holding.ticker: leg(market, holding.ticker) for holding in holdings}
    table = book_backtest(holdings, legs, BookSettings(RISK), longer_every=5)["book_forecasts"]
    return table[table["tail_probability"] == TAIL]


@lru_cache(maxsize=1)
def returns_and_covariances(market: str, tickers: tuple[str, ...]) -> tuple[pd.DataFrame, dict]:
    logs = pd.DataFrame({ticker: histories(market)[ticker].days["ret"] for ticker in tickers})
    returns = np.expm1(logs[logs.ffill().notna().all(axis=1)].fillna(0))
    return returns, {name: rivals.skfolio_covariances(returns, name) for name in rivals.COVARIANCES}


def rival_forecasts(market: str, name: str) -> pd.DataFrame:
    sizes = sizes_of(market, name).sort_index()
    returns, covariances = returns_and_covariances(market, tuple(sizes.index))
    pnl = returns @ sizes
    forecasts = {rival: method(pnl, TAIL) for rival, method in PLAIN_RIVALS.items()}
    for estimator, by_day in covariances.items():
        forecasts[estimator] = rivals.covariance_var(by_day, sizes.to_numpy(), pnl, TAIL)
    return pd.DataFrame(forecasts).dropna()


def kept(folder: Path | None, label: str, make: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    if folder is None:
        return make()
    if not (path := folder / f"{label.replace('/', '-')}.parquet").exists():
        make().to_parquet(path)
    return pd.read_parquet(path)


def scores(own: pd.DataFrame, others: pd.DataFrame) -> dict[str, float]:
    def series(measure: str, horizon: int) -> pd.DataFrame:
        rows = own[(own["measure"] == measure) & (own["horizon_days"] == horizon)]
        return rows.assign(breached=rows["outcome"] > rows["forecast"]).set_index("date")

    one, low = series("var", 1), series("spr", 1).query("outcome_basis == 'lows'")
    both = others.join(one[["forecast", "outcome"]].rename(columns={"forecast": "volar"})).dropna()
    outcome = both.pop("outcome").to_numpy()
    losses = {name: coverage.pinball_loss(outcome, both[name].to_numpy(), TAIL) for name in both}
    kupiec = coverage.kupiec_statistic(one["breached"].to_numpy(), TAIL)
    return {
        "days": len(one),
        "var": one["breached"].mean(),
        "kupiec": coverage.chi_square_pvalue(kupiec, 1, 1.0),
        "var 10": series("var", 10)["breached"].mean(),
        "spr": low["breached"].mean(),
    } | {name: loss / losses["GJR-GARCH"] for name, loss in losses.items()}


def report(title: str, books: pd.DataFrame) -> None:
    """`books` has a row of `scores` for each. skfolio's best has the lowest median loss here."""
    best = books[list(rivals.COVARIANCES)].median().idxmin()
    losses, rates = ["volar", "Historical", "RiskMetrics", best], ["var", "var 10", "spr"]

    def cells(row: pd.Series) -> list[str]:
        percentages = ["" if np.isnan(row[name]) else f"{row[name]:.2%}" for name in rates]
        return [*percentages, *(f"{row[name]:.3f}" for name in losses)]

    rows = [
        [name, f"{row['days']:,.0f}", f"{row['kupiec']:.2f}", *cells(row)]
        for name, row in books.iterrows()
    ]
    overall = pd.concat([books[rates].mean(), books[losses].median()])
    passed = f"{(books['kupiec'] > 0.05).sum()} of {len(books)}"
    header = ["Book", "Days", "Kupiec p", "VaR", "10-day VaR", "SpR", *losses]
    print_table(title, header, [*rows, ["All", "", passed, *cells(overall)]])


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("markets", nargs="*", default=list(BOOKS))
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    for market in arguments.markets:
        prices, groups = "stocks" if market == "events" else market, {}
        for name in BOOKS[market]:
            own = kept(arguments.keep, f"{market} {name}", partial(own_forecasts, market, name))
            others = kept(
                arguments.keep, f"rivals {prices} {name}", partial(rival_forecasts, prices, name)
            )
            parts = {"held out": own}
            if prices == "stocks" and name in DESIGN_BOOKS:
                early = own["date"] <= LAST_DESIGN_DAY
                parts = {"design books to 2016": own[early], "design books from 2017": own[~early]}
            for group, rows in parts.items():
                groups.setdefault(group, {})[name] = scores(rows, others)
        for group, books in groups.items():
            report(f"{market}, {group}", pd.DataFrame(books).T)


if __name__ == "__main__":
    main()
