"""Path-dependent volatility: what the recent returns say, beyond realized variance.

There are two kinds of terms, a trend and an activity, each with a short and a long memory. The
trend carries the leverage effect, and the activity sees the overnight moves.
"""

import numpy as np

from .sample import Array, previous
from .tracking import Tracked, decaying_mean

_MEAN_SIZE = 0.75  # of a move, in standard deviations
_FLOOR = 0.1  # of the level, so that a few flat closes do not send the log of the activity far down


def path_terms(days: Tracked) -> dict[str, Array]:
    if not days.sample.has_returns:
        return {}
    moves = days.moves
    terms = {"move": moves, "move_size": np.abs(moves) - _MEAN_SIZE}
    for half_life in (2, 8):
        # Starting from a full weight gives the trend the same spread from the first day on.
        trend = half_life**0.5 * decaying_mean(moves, float(half_life), 0.0, 1.5 * half_life)
        terms |= {f"trend_{half_life}": trend, f"fall_{half_life}": np.minimum(trend, 0)}
    level = np.exp(days.level)
    squares = moves**2 * np.exp(np.nan_to_num(previous(days.baseline), nan=days.level[0]))
    squares = np.where(np.isnan(days.sample.ret), np.exp(days.signal), squares)
    for half_life in (4, 20):
        activity = decaying_mean(squares, float(half_life), level[0], float(half_life))
        terms[f"activity_{half_life}"] = np.log(activity / level + _FLOOR)
    return terms
