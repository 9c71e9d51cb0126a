"""SpR and first-passage probabilities against real intraday lows.

python benchmarks/backtest_intraday.py
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from backtest_common import fit_models, market_folder, print_table

from volar.data.reader import ReadOptions, read_prices
from volar.data.realized import History, daily_histories
from volar.estimation.evaluation.outcomes import outcomes
from volar.estimation.evaluation.walk import tested_blocks
from volar.estimation.forecasters.timeline import Timeline
from volar.reports.backtest import score_forecasts, walk_forward
from volar.reports.risk import RiskSettings

FILES = {
    "NIFTY.csv.gz": ReadOptions(calendar="XBOM"),
    "SPY.parquet": ReadOptions(),
    "AAPL.csv.gz": ReadOptions(tz="UTC"),
    "BANKNIFTY.csv.gz": ReadOptions(calendar="XBOM"),
    "SPXL.parquet": ReadOptions(),
}
HORIZONS = (1, 10)
SETTINGS = RiskSettings(horizons=HORIZONS, tails=(0.01,))
LEVELS = np.array([-0.01, -0.02, -0.05, -0.10])
BINS = (0, 0.01, 0.05, 0.2, 0.5, 1)


def score_rows(ticker: str, scores: pd.DataFrame) -> Iterator[list[object]]:
    def cell(row: pd.Series) -> str:
        return f"{row['breach_rate']:.1%} ({row['kupiec_pvalue']:.2f})"

    table = scores.set_index(["horizon_days", "tail_probability", "model", "basis", "measure"])
    for horizon in HORIZONS:
        for tail in SETTINGS.tails:
            own = table.sort_index().loc[horizon, tail]
            best = own.loc["combined", "calibrated"]
            assert best.loc["spr", "outcome_basis"] == "lows"
            rivals = [("heston", "conditional"), ("heston", "stationary"), ("wiener", "stationary")]
            yield [
                *(ticker, best.loc["spr", "n_days"], horizon, f"{tail:.0%}", cell(best.loc["spr"])),
                *(cell(own.loc[(*method, "spr")]) for method in rivals),
                *(cell(best.loc[measure]) for measure in ("var", "volar")),
            ]


def touches(history: History) -> Iterator[pd.DataFrame]:
    """Each method's probability of touching each fixed level, and whether the price did."""
    timeline, per_day = Timeline(history.days, SETTINGS), history.returns_per_day
    for block, first in tested_blocks(timeline):
        fits = fit_models(timeline.fitted_days(block), per_day)
        later = timeline.whole.cut(slice(first, None), 1)
        for model, basis, _, returns in timeline.methods(block, first, fits, per_day).methods():
            for horizon in HORIZONS if returns else ():
                worst = outcomes(later, horizon).spr[: block.stop - first, None]
                touched = np.where(np.isnan(worst), np.nan, worst > -LEVELS)
                chance = np.broadcast_to(returns.touch_probability(horizon, LEVELS), touched.shape)
                columns = {"chance": chance.ravel(), "touched": touched.ravel()}
                yield pd.DataFrame(columns).assign(model=model, basis=basis).dropna()


def print_reliability(cases: pd.DataFrame) -> None:
    cases["error"] = (cases["chance"] - cases["touched"]) ** 2
    cases["bin"] = pd.cut(cases["chance"], BINS, include_lowest=True)
    brier = cases.groupby(["model", "basis"])["error"].mean().sort_values()
    means = cases.groupby(["model", "basis", "bin"])[["chance", "touched"]].mean()
    rows = [
        [
            *method,
            *(f"{chance:.1%} / {seen:.1%}" for chance, seen in means.loc[method].to_numpy()),
            f"{score / brier['wiener', 'stationary']:.3f}",
        ]
        for method, score in brier.items()
    ]
    header = ["Model", "Basis", *(f"Up to {edge:.0%}" for edge in BINS[1:]), "Brier / Wiener's"]
    print_table("First passage at fixed levels: mean probability / share touched", header, rows)


def main() -> None:
    rows, cases = [], []
    for name, options in FILES.items():
        (history,) = daily_histories(read_prices(market_folder() / "intraday" / name, options))
        forecasts = walk_forward(
            history.days,
            partial(fit_models, returns_per_day=history.returns_per_day),
            SETTINGS,
            returns_per_day=history.returns_per_day,
        )
        rows += score_rows(history.ticker, score_forecasts(forecasts))
        cases += touches(history)
    header = ["Ticker", "Forecasts", "Days", "Tail", "SpR", "SpR, Heston conditional"]
    header += ["SpR, Heston stationary", "SpR, Wiener", "VaR", "VolaR"]
    print_table("Breach rate (Kupiec p)", header, rows)
    print_reliability(pd.concat(cases, ignore_index=True))


if __name__ == "__main__":
    main()
