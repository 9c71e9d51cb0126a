"""One method's forecasts of one question, as arrays, and their split from a long table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ..forecasters.sample import Array
from . import coverage, losses

METHOD = ["model", "basis"]
QUESTION = ["measure", "horizon_days", "tail_probability"]
_LABELS = ["ticker", "book", *METHOD, *QUESTION, "recommended"]
_OPTIONAL = ["es", "breach_probability", "short_forecast", "short_es", "mean_variance"]


@dataclass(frozen=True)
class Track:
    """Forecasts beside their outcomes, in order of date. A number not given is NaN."""

    labels: dict[str, Any]
    columns: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self["date"])

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    @property
    def horizon(self) -> int:
        return int(self.labels["horizon_days"])

    @property
    def tail(self) -> float:
        return self.labels["tail_probability"]

    @property
    def owner(self) -> tuple[Any, Any]:
        return self.labels.get("ticker"), self.labels.get("book")

    @property
    def breached(self) -> coverage.Breaches:
        return self["outcome"] > self["forecast"]

    @property
    def expected_rate(self) -> float:
        chances = self["breach_probability"]
        return self.tail if (chances == self.tail).all() else float(chances.mean())

    def on(self, rows: np.ndarray | slice) -> "Track":
        return replace(self, columns={name: values[rows] for name, values in self.columns.items()})

    def short_side(self) -> "Track":
        """The forecasts of a rise, on the days that have one."""
        short = {"forecast": self["short_forecast"], "es": self["short_es"]}
        mirrored = replace(self, columns=self.columns | short | {"outcome": -self["outcome"]})
        return mirrored.on(np.isfinite(short["forecast"]))

    def pinball(self) -> Array:
        """Each day's quantile loss; for volatility, on log variance."""
        outcome, forecast = self["outcome"], self["forecast"]
        if self.labels["measure"] in ("volar", "max_volar"):
            outcome, forecast = 2 * np.log(outcome), 2 * np.log(forecast)
        return losses.pinball(outcome, forecast, self.tail)

    def scores(self) -> dict[str, Any]:
        """The tests and losses that make sense on any choice of days."""
        breached, expected = self.breached, self.expected_rate
        outcome, forecast, es = self["outcome"], self["forecast"], self["es"]
        inflation = coverage.overlap_inflation(breached, self.horizon)
        kupiec = coverage.kupiec_statistic(breached, expected)
        has_es = np.isfinite(es).all()
        return {
            "n_days": len(self),
            "breaches": int(breached.sum()),
            "breach_rate": float(breached.mean()),
            "expected_rate": expected,
            "kupiec_pvalue": coverage.chi_square_pvalue(kupiec, 1, inflation),
            "es_pvalue": coverage.shortfall_pvalue(outcome, forecast, es, inflation)
            if has_es
            else np.nan,
            "pinball_loss": float(self.pinball().mean()),
            "fz_loss": float(losses.fissler_ziegel(outcome, forecast, es, self.tail).mean()),
        }


def label_names(forecasts: pd.DataFrame) -> list[str]:
    return [name for name in _LABELS if name in forecasts]


def tracks(forecasts: pd.DataFrame, required: Sequence[str]) -> Iterator[Track]:
    """Each series of a table of forecasts, without the rows whose outcome is unknown."""
    needed = (*required, *QUESTION, "date", "forecast", "outcome")
    if missing := [name for name in needed if name not in forecasts]:
        raise InputError(f"the forecasts lack {', '.join(missing)}; pass what walk_forward returns")
    keys, columns = label_names(forecasts), _columns(forecasts)
    groups = forecasts.groupby(keys, observed=True, dropna=False).ngroup().to_numpy()
    order = np.lexsort((columns["date"], groups))
    order = order[~np.isnan(columns["outcome"][order])]
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    labels = forecasts[keys].iloc[order[starts]].to_dict("records")
    for label, rows in zip(labels, np.split(order, starts)[1:], strict=True):
        track = Track({name: label[name] for name in keys}, columns).on(rows)
        dates = track["date"]
        if not np.isfinite(track["forecast"]).all() or (dates[1:] == dates[:-1]).any():
            raise InputError(f"{label} must have one finite forecast a date; score tickers apart")
        yield track


def _columns(forecasts: pd.DataFrame) -> dict[str, np.ndarray]:
    def numbers(name: str) -> Array:
        if name in forecasts:
            return forecasts[name].to_numpy(float, na_value=np.nan)
        return np.broadcast_to(np.nan, len(forecasts))

    columns = {name: numbers(name) for name in ("forecast", "outcome", *_OPTIONAL)}
    if "breach_probability" not in forecasts:
        columns["breach_probability"] = numbers("tail_probability")
    dates = forecasts["date"]
    numbered = pd.api.types.is_numeric_dtype(dates)
    columns["date"] = dates.to_numpy() if numbered else pd.DatetimeIndex(dates).to_numpy("M8[s]")
    if "event" in forecasts:
        columns["event"] = forecasts["event"].to_numpy(object, na_value="")
    if "outcome_basis" in forecasts:
        columns["outcome_basis"] = forecasts["outcome_basis"].to_numpy(object)
    return columns
