import pytest
from book_markets import correlated, daily, intraday, sessions

from volar.reports.books import book


def _legs(histories):
    """Forecast once, for every test."""
    market = book(dict.fromkeys(histories, 1.0), histories).market
    return {name: market.leg(name) for name in histories}


@pytest.fixture(scope="package")
def dates():
    return sessions(1250).index


@pytest.fixture(scope="package")
def returns(dates):
    """Of A, B, C and D, whose correlation is 0.5."""
    return correlated(len(dates), 4, 0.5)


@pytest.fixture(scope="package")
def histories(dates, returns):
    return {name: daily(name, returns[:, i], dates, seed=i) for i, name in enumerate("ABCD")}


@pytest.fixture(scope="package")
def legs(histories):
    return _legs(histories)


@pytest.fixture(scope="package")
def five_minutes():
    """Histories of X, Y and Z, whose correlation is 0.3; their paths, dates and legs."""
    histories, paths, days = intraday("XYZ", 0.3)
    return histories, paths, days, _legs(histories)
