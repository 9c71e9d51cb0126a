"""The forecasters. A new one is a file in this folder and a line here."""

from typing import Protocol

from .har import har_terms
from .path_dependent import path_terms
from .realized_garch import realized_garch_terms
from .sample import Array
from .tracking import Tracked


class Forecaster(Protocol):
    """Turns the days into predictors of log variance, which the combiner weighs for each lead."""

    def __call__(self, days: Tracked, /) -> dict[str, Array]:
        """Series of shape (days,), each under a name that no other forecaster uses.

        A day's value may depend on the days up to it and on the window, and on no other day. It
        must not change with the unit of variance: give a log variance less `days.level`.
        """
        ...


FORECASTERS: dict[str, Forecaster] = {
    "har": har_terms,
    "path_dependent": path_terms,
    "realized_garch": realized_garch_terms,
}

IN_EVERY_ROW = "path_dependent"
"""This one has no rows of its own in a report. It gives every other one its leverage effect."""
