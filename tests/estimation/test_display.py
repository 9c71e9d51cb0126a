import numpy as np
import pytest
from daily_markets import fitted_market
from matplotlib.figure import Figure

from volar.estimation import fit, fit_har
from volar.models.errors import InputError


@pytest.mark.parametrize("model", ["rfsv", "heston", "har"])
def test_a_fit_shows_itself(model):
    days, fits = fitted_market()
    result = fits.get(model) or fit_har(days["variance"])
    first = result.params.index[0]
    assert len(repr(result)) < 170 and f"{first}=" in repr(result)
    assert first in result.summary() and "\\n" not in repr(result.summary())
    assert f"<th>{first}</th>" in result._repr_html_()
    data, fitted = (line.get_ydata() for line in result.plot(Figure().subplots()).lines)
    compared = slice(None if model == "har" else 5)  # a variogram is known well only at short lags
    assert abs(np.log(np.divide(data, fitted))[compared].mean()) < 0.1


@pytest.mark.parametrize("estimate", [fit, fit_har])
@pytest.mark.parametrize("start", [0.05, 1.1, 60_000])
def test_prices_are_not_taken_for_variances(estimate, start):
    prices = start * np.exp(fitted_market()[0]["ret"].cumsum())
    with pytest.raises(InputError, match="looks like prices"):
        estimate(prices)


def test_variances_in_percent_squared_are_not_taken_for_prices():
    assert fit_har(1e4 * fitted_market()[0]["variance"]).n_days == 1250
