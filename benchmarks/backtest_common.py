"""What the benchmarks on real markets share: the market data, the fits and Markdown output."""

from collections.abc import Iterable, Sequence

import pandas as pd
from markets import index_days, market_folder

from volar.estimation import FitResult, fit

__all__ = ["fit_models", "index_days", "market_folder", "print_table"]


def fit_models(window: pd.DataFrame, returns_per_day: int = 78) -> dict[str, FitResult]:
    variance, returns = window["variance"], window["ret"]
    return {
        model: fit(variance, model, returns=returns, returns_per_day=returns_per_day)
        for model in ("fsv", "rfsv", "heston")
    }


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
