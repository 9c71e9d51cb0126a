"""From Yahoo's adjusted bars to prices as traded, with the splits and dividends beside them."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...prices import Action, Finding
from ..request import PRICE_COLUMNS

_PLAIN_SPLIT = math.log(1.25)
"""A split of this size or more stands out from an ordinary night's move."""
_PLAIN_DIVIDEND = 0.1
"""So does a dividend of this share of the price."""


class Traded(NamedTuple):
    bars: pd.DataFrame
    actions: tuple[Action, ...]
    findings: tuple[Finding, ...]


def as_traded(bars: pd.DataFrame) -> Traded:
    """Undo Yahoo's adjustment, so that bars fetched after a split agree with those stored before.

    Yahoo lists a spin-off as a split with an odd ratio, such as 1.253, and adjusts for it alike.
    """
    ratios, paid = bars["split"].to_numpy(), bars["dividend"].to_numpy()
    closes = bars["close"].where(bars["close"] > 0)
    before = closes.shift().ffill().to_numpy()
    after = bars["open"].where(bars["open"] > 0, closes).bfill().to_numpy()
    factors = np.ones(len(bars))
    actions, findings = [], []
    for row in np.flatnonzero(ratios > 0).tolist():
        day, ratio = bars.index[row].date(), float(ratios[row])
        actions.append(Action(day, "split", ratio))
        if _is_adjusted(before[row], after[row], ratio):
            factors[:row] *= ratio
            detail = f"Yahoo's adjustment for a split of {ratio:g} for 1 was undone"
            findings.append(Finding(day, "feed_split", "restored", detail))
    for row in np.flatnonzero(paid > 0).tolist():
        day, cash = bars.index[row].date(), float(paid[row] * factors[row])
        # Yahoo sometimes gives a dividend in another unit or currency than the prices.
        if paid[row] > _PLAIN_DIVIDEND * before[row] and before[row] - after[row] < paid[row] / 2:
            detail = (
                f"Yahoo's dividend of {cash:g} on {day} was left out, as the price did not fall "
                "by half as much. If one was paid, declare it in the events file."
            )
            findings.append(Finding(day, "feed_dividend", "warning", detail))
        else:
            actions.append(Action(day, "dividend", cash))
    # A bar without trades survives in yfinance only where it carries a split or a dividend.
    traded = bars[PRICE_COLUMNS].mul(factors, axis=0).dropna(how="all")
    return Traded(traded, tuple(sorted(actions)), tuple(findings))


def _is_adjusted(before: float, after: float, ratio: float) -> bool:
    """Whether the prices before a split were rescaled: they were, unless its step still shows."""
    if math.isnan(before):
        return False
    if math.isnan(after) or abs(math.log(ratio)) < _PLAIN_SPLIT:
        return True
    step = math.log(before / after)
    return abs(step) < abs(step - math.log(ratio))
