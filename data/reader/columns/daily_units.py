"""The units of daily realized variance and returns, which a file cannot state."""

import numpy as np

from ....models.errors import InputError
from ..rows import Rows

LARGEST_VARIANCE = 0.05
"""A typical day with a volatility of 22% is no market's: such values are in other units."""
_DOUBTFUL_VARIANCE = 0.004
_SQUARED_RETURN_TO_VARIANCE = (0.02, 30)  # of medians; about 0.5 in real data
_ENOUGH_DAYS = 30
_UNITS = (
    "Give rv as the variance of a day's log returns (0.0001 for a volatility of 1%), and ret as "
    "a log return (0.01 for 1%)."
)


def check_units(rows: Rows) -> str:
    """Raises InputError on percentages, volatilities or annual figures; else perhaps a notice."""
    rv = rows.fields["rv"]
    if not (rv > 0).any():
        raise InputError(f"it has no positive rv; logarithms cannot be used. {_UNITS}")
    usual = np.median(rv[rv > 0])
    if usual > LARGEST_VARIANCE:
        raise InputError(f"its rv is typically {usual:.3g}, too large for a day. {_UNITS}")
    returns = abs(rows.fields.get("ret", np.zeros(0)))
    if np.count_nonzero(returns > 0) >= _ENOUGH_DAYS:
        move = np.median(returns[returns > 0])
        low, high = _SQUARED_RETURN_TO_VARIANCE
        if not low < move**2 / usual < high:
            raise InputError(
                f"its rv (typically {usual:.3g}) and ret (typically {move:.3g} in size) are not "
                f"in matching units. {_UNITS}"
            )
    elif usual > _DOUBTFUL_VARIANCE:
        return (
            f"rv is typically {usual:.3g}, a daily volatility of {usual**0.5:.0%}; check that it "
            "is a daily variance, not a volatility or an annual figure"
        )
    return ""
