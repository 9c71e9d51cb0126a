import numpy as np
import pandas as pd
import pytest

from volar.data.reader import ReadOptions, read_prices
from volar.data.realized import MeasureOptions, daily_histories
from volar.estimation import MODELS, fit

pytestmark = pytest.mark.filterwarnings("error")


def read_index(path):
    return pd.read_csv(path, index_col="date", parse_dates=True)


def assert_fits_are_sensible(rv, returns, **grid):
    fits = {model: fit(rv, model, returns=returns, **grid) for model in MODELS}
    for result in fits.values():
        assert result.converged
        assert np.isfinite(result.bse[result.status == "free"]).all()
    assert fits["fou"].j_stat <= min(fits["rfsv"].j_stat, fits["fsv"].j_stat) + 1e-3
    assert (fits["rfsv"].status != "at_bound").all()
    assert fits["rfsv"].params["hurst"] < 0.15
    assert fits["heston"].params["reversion"] < 0.3
    assert fits["heston"].params["correlation"] < 0


@pytest.mark.parametrize("auxiliary", ["har", "extended"])
def test_the_papers_sp500_study_is_reproduced(market, auxiliary):
    rv = read_index(market / "daily" / "sp500.csv").loc["2011-04-28":"2015-04-21", "rv"]
    rfsv, fsv = (fit(rv, model, auxiliary=auxiliary) for model in ("rfsv", "fsv"))
    for result, hurst, mean in ((rfsv, 0.0236, -5.526), (fsv, 0.9276, -5.241)):
        assert result.params["hurst"] == pytest.approx(hurst, abs=result.bse["hurst"])
        assert result.params["mean"] == pytest.approx(mean, abs=0.05)
    np.testing.assert_allclose(rfsv.process.volar([0.05, 0.01]), [0.0165, 0.0298], rtol=0.15)
    # FSV's VolaR does not reproduce: it depends on the bound of reversion, and the fit says so.
    assert fsv.status["reversion"] == "at_bound"
    assert fsv.j_pvalue < 0.01


def test_every_index_fits_in_every_period(market):
    paths = sorted((market / "daily").glob("*.csv"))
    assert paths
    for days in map(read_index, paths):
        for end in range(len(days), 999, -1000):
            assert_fits_are_sensible(days.rv.iloc[end - 1000 : end], days.ret)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("NIFTY.csv.gz", {"calendar": "XBOM"}),
        ("BANKNIFTY.csv.gz", {"calendar": "XBOM"}),
        ("SPY.parquet", {}),
        ("SPY.parquet", {"interval": "1h"}),
        ("AAPL.csv.gz", {"tz": "UTC"}),
        ("SPXL.parquet", {}),
    ],
)
def test_every_long_intraday_file_fits(market, name, options):
    prices = read_prices(market / "intraday" / name, ReadOptions(**options))
    (history,) = daily_histories(prices, MeasureOptions())
    grid = {"returns_per_day": history.returns_per_day, "pattern": history.pattern}
    assert_fits_are_sensible(history.days.variance, history.days.ret, **grid)
