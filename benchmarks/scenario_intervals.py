"""How often the intervals hold the figure that a much longer history gives.

python benchmarks/scenario_intervals.py          coverage, on markets that the fit did not see
python benchmarks/scenario_intervals.py --fit    the constants of estimation/risk/uncertainty.py
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from backtest_common import print_table
from markets import indices, stocks
from scipy.optimize import least_squares

from volar.estimation.forecasters.combiner import outlook_of
from volar.estimation.forecasters.sample import Sample
from volar.estimation.risk.calibration import calibrated
from volar.estimation.risk.uncertainty import log_error

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from daily_markets import simulated_days  # pyright: ignore[reportMissingImports]

HORIZONS, TAILS = (1, 10, 22), np.array([0.05, 0.01])
KINDS = ({}, {"leverage": 0.0, "gap_share": 0.0}, {"leverage": -0.3, "jump_every": 63})
MEASURES = ("var", "es", "spr", "volar", "max_volar")
PATHS = 2048


def figures(days: pd.DataFrame) -> tuple[np.ndarray, int]:
    """The figures, their lower ends and their upper ones: (3, measures, horizons, tails)."""
    outlook = outlook_of(Sample.from_days(days, len(days)), HORIZONS[-1])
    volatility, returns = calibrated(outlook, HORIZONS, 0, PATHS)
    losses = [[returns.risk(h, TAILS), *returns.interval(h, TAILS)] for h in HORIZONS]
    volar = [volatility.risk(HORIZONS, TAILS), *volatility.interval(HORIZONS, TAILS)]
    both = np.moveaxis(np.squeeze(losses, 3), 0, 2), np.squeeze(volar, 2)
    return np.concatenate(both, axis=1), int(returns.shocks.observed.sum())


def histories(for_fit: bool) -> Iterator[tuple[str, pd.DataFrame, tuple[int, ...]]]:
    """Long histories, with the shorter lengths to cut from their end."""
    for seed in range(48):
        days = simulated_days(12_000, seed + 1000 * for_fit, **KINDS[seed % len(KINDS)])
        yield "simulated", days, (20, 60, 250, 1000, 2500)
    for number, market in enumerate((*indices(), *stocks(with_events=False))):
        if market.in_design == for_fit:
            for end in range(3300 + 17 * number, len(market.days), 250):
                if market.days["variance"].iloc[end - 20 : end].notna().all():
                    yield "real", market.days.iloc[:end], (20, 60, 250, 1000)


def main(for_fit: bool) -> None:
    rows = []
    for group, days, lengths in histories(for_fit):
        reference = figures(days)[0][0]
        for length in lengths:
            (figure, low, high), pool = figures(days.iloc[-length:])
            inside = (low <= reference) & (reference <= high)
            rows.append((group, length, pool, np.log(figure / reference), inside, high / figure))
    group, length, pool, error, inside, width = map(np.array, zip(*rows, strict=True))
    if for_fit:
        for number, measure in enumerate(MEASURES):
            print(measure, fitted(error[:, number], pool).round(3).tolist())
        return
    table = []
    for name, days in sorted({*zip(group, length, strict=True)}):
        kept = (group == name) & (length == days)
        covered = [f"{inside[kept, m].mean():.0%}" for m in range(len(MEASURES))]
        table.append([name, days, kept.sum(), *covered, f"{width[kept, 0, 0, 1].mean() - 1:.0%}"])
    print_table("Coverage", ["Markets", "Days", "Cases", *MEASURES, "Width"], table)


def fitted(errors: np.ndarray, pool: np.ndarray) -> np.ndarray:
    """The constants for which nine errors in ten lie within 1.645 deviations, in every cell."""
    cells = np.digitize(pool, [30, 100, 500, 1500])
    days = np.array([np.median(pool[cells == cell]) for cell in range(5)])[:, None, None]
    seen = (
        np.array([np.quantile(np.abs(errors[cells == c]), 0.9, axis=0) for c in range(5)]) / 1.645
    )

    def misfit(constants: np.ndarray) -> np.ndarray:
        return np.log(log_error(constants, days, np.array(HORIZONS)[:, None], TAILS) / seen).ravel()

    return least_squares(misfit, [0.1, 0.2, 0.3, 0.1]).x


if __name__ == "__main__":
    main("--fit" in sys.argv)
