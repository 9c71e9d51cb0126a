"""Scores on the days that an average hides: events, calm and stormy markets, and rises."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .track import Track, label_names, tracks

_SCORES = [
    "subset",
    "n_days",
    "breaches",
    "breach_rate",
    "expected_rate",
    "kupiec_pvalue",
    "es_pvalue",
    "pinball_loss",
    "fz_loss",
]
_RECENT_DAYS = 10
_SHARE = 0.2  # of all days that are calm, and that are stormy


def score_subsets(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Score each series of a ticker's or a book's forecasts on parts of its days.

    The subsets are `event`, each kind such as `event:earnings`, and `no_event` (if any row has an
    `event`); `calm` and `stormy` (the lowest and highest fifth by the variance of the ten days
    before); `short` (if there is a `short_forecast`); and for the recommended one-day forecasts
    each year, such as `2020`.

    No subset is chosen by its own outcomes, so a right forecast has the expected rate in each.
    """
    every = list(tracks(forecasts, required=()))
    owners = {track.owner for track in every}
    variances = {one: _recent_variance([t for t in every if t.owner == one]) for one in owners}
    rows = [
        track.labels | {"subset": name} | part.scores()
        for track in every
        for name, part in _subsets(track, variances[track.owner])
        if len(part)
    ]
    return pd.DataFrame(rows, columns=[*label_names(forecasts), *_SCORES])


def _subsets(track: Track, recent: pd.Series) -> Iterator[tuple[str, Track]]:
    if kinds := set(track.columns.get("event", ())) - {""}:
        ordinary = track["event"] == ""
        yield "event", track.on(~ordinary)
        yield from ((f"event:{kind}", track.on(track["event"] == kind)) for kind in sorted(kinds))
        yield "no_event", track.on(ordinary)
    if recent.notna().any():
        # The last day before the horizon's first is the latest that the forecast knew.
        known = np.append(np.nan, recent.to_numpy())[recent.index.searchsorted(track["date"])]
        low, high = np.nanquantile(recent, [_SHARE, 1 - _SHARE])
        yield "calm", track.on(known < low)
        yield "stormy", track.on(known > high)
    yield "short", track.short_side()
    if track.horizon == 1 and track.labels.get("recommended", True):
        years = track["date"].astype("M8[Y]") if track["date"].dtype.kind == "M" else np.array([])
        for year in np.unique(years):
            yield str(year), track.on(years == year)


def _recent_variance(own: Sequence[Track]) -> pd.Series:
    """The mean variance up to each day: realized if it was forecast, else from daily losses."""
    daily = [t for t in own if t.horizon == 1 and t.labels["measure"] in ("volar", "var")]
    if not daily:
        return pd.Series([], dtype=float)
    best = max(daily, key=lambda track: (track.labels["measure"] == "volar", len(track)))
    return pd.Series(best["outcome"] ** 2, best["date"]).rolling(_RECENT_DAYS).mean()
