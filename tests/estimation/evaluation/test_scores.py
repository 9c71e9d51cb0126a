import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from volar.estimation.evaluation import coverage as statistics
from volar.estimation.evaluation.dynamic_quantile import dynamic_quantile_test
from volar.estimation.evaluation.scores import score_books
from volar.estimation.evaluation.subsets import score_subsets
from volar.models.errors import InputError
from volar.reports.backtest import score_forecasts


def series(outcome, forecast=0.5, tail=0.01, horizon=1, **columns):
    labels = {"model": "m", "basis": "b", "measure": "var", "recommended": True}
    dates = pd.date_range("1990-01-01", periods=len(outcome))
    numbers = {"forecast": forecast, "outcome": np.asarray(outcome, float)}
    question = {"horizon_days": horizon, "tail_probability": tail}
    return pd.DataFrame({"date": dates, **labels, **question, **numbers, **columns})


def score(*arguments, **options):
    return score_forecasts(series(*arguments, **options)).iloc[0]


@pytest.mark.parametrize(("days", "breaches"), [(250, 0), (250, 7), (10_000, 130), (20, 20)])
def test_kupiec_is_the_binomial_likelihood_ratio(days, breaches):
    ratio = 2 * np.diff(stats.binom.logpmf(breaches, days, [0.01, breaches / days])).item()
    result = score(np.arange(days) < breaches)
    assert result["kupiec_pvalue"] == pytest.approx(stats.chi2.sf(ratio, 1), rel=1e-8)
    assert (result["n_days"], result["breaches"]) == (days, breaches)


def test_christoffersen_is_the_g_test_of_the_transition_table():
    breached = np.random.default_rng(0).random(2000) < 0.05
    breached[100:104] = True
    table = pd.crosstab(breached[:-1], breached[1:])
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").pvalue
    assert score(breached, tail=0.05)["christoffersen_pvalue"] == pytest.approx(expected)


def test_the_traffic_light_has_basels_zones_for_250_days():
    lights = [score(np.arange(250) < breaches)["traffic_light"] for breaches in range(12)]
    assert lights == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    assert score(np.zeros(3))["traffic_light"] == "green"
    late = score(np.arange(10_000) >= 9988)
    assert (late["traffic_light"], late["traffic_light_last_year"]) == ("green", "red")


def test_pinball_loss_of_worked_examples():
    assert score([0.0, 2.5], tail=0.1)["pinball_loss"] == pytest.approx((0.05 + 1.8) / 2)
    in_log_variance = score([np.e], 1.0, tail=0.1, measure="volar")["pinball_loss"]
    assert in_log_variance == pytest.approx(1.8)


def rejections(horizon, days, outcome="sum", scale=1.0, es_scale=1.0, tail=0.01, samples=300):
    """How often Kupiec, Christoffersen and the ES test reject at 5%, on normal daily losses."""
    rng, pvalues = np.random.default_rng(0), []
    var = np.full(
        days, stats.norm.isf(tail if outcome == "sum" else 1 - (1 - tail) ** (1 / horizon))
    )
    es = es_scale * stats.norm.pdf(var) / tail
    for _ in range(samples):
        windows = sliding_window_view(scale * rng.standard_normal(days + horizon - 1), horizon)
        loss = windows.sum(axis=1) / horizon**0.5 if outcome == "sum" else windows.max(axis=1)
        breached = loss > var
        inflation = statistics.overlap_inflation(breached, horizon)
        ratios = (
            statistics.kupiec_statistic(breached, tail),
            statistics.independence_statistic(breached, horizon),
        )
        pvalues.append([statistics.chi_square_pvalue(ratio, 1, inflation) for ratio in ratios])
        pvalues[-1].append(
            statistics.shortfall_pvalue(loss, var, es, inflation) if outcome == "sum" else 1
        )
    return (np.array(pvalues) < 0.05).mean(axis=0)


@pytest.mark.parametrize("outcome", ["sum", "max"])
@pytest.mark.parametrize(("horizon", "days"), [(1, 4000), (10, 500), (10, 4000), (22, 10_000)])
def test_right_forecasts_are_rejected_no_more_than_one_time_in_twenty(horizon, days, outcome):
    assert (rejections(horizon, days, outcome) < 0.05 + 3 * (0.05 / 300) ** 0.5).all()


def test_wrong_forecasts_are_rejected_despite_the_overlap():
    assert rejections(10, 4000, scale=1.25, samples=50)[0] > 0.9
    assert rejections(1, 4000, es_scale=0.93, samples=50)[2] > 0.9


def test_clustering_beyond_the_overlap_is_rejected():
    breached = np.arange(4000) % 1000 < 50
    assert score(breached, tail=0.05, horizon=10)["christoffersen_pvalue"] < 1e-6
    assert score(breached, tail=0.05, horizon=10)["kupiec_pvalue"] == pytest.approx(1)


def test_coverage_on_closes_is_judged_against_the_rate_expected_there():
    breached = np.arange(10_000) % 200 == 0
    assert score(breached)["kupiec_pvalue"] < 1e-6
    assert score(breached, breach_probability=0.005)["kupiec_pvalue"] == pytest.approx(1)


@given(breached=st.lists(st.booleans(), min_size=1, max_size=60), horizon=st.integers(1, 30))
def test_any_breaches_give_probabilities(breached, horizon):
    result = score(breached, horizon=horizon, es=1.2)
    tests = ["kupiec", "christoffersen", "conditional_coverage", "es"]
    assert result[[f"{test}_pvalue" for test in tests]].between(0, 1).all()
    assert result["traffic_light"] in ("green", "yellow", "red")


def test_tickers_are_scored_apart_and_row_order_does_not_matter():
    breached = np.arange(500) % 100 < 2
    both = pd.concat([series(breached, ticker="A"), series([0, np.nan, 0], ticker="B")])
    scores = score_forecasts(both.sample(frac=1, random_state=0)).set_index("ticker")
    assert scores["n_days"].to_dict() == {"A": 500, "B": 2}
    assert scores.loc["A", "christoffersen_pvalue"] == score(breached)["christoffersen_pvalue"]
    with pytest.raises(InputError, match="one finite forecast a date"):
        score_forecasts(both.drop(columns="ticker"))
    with pytest.raises(InputError, match="lack outcome"):
        score_forecasts(both.drop(columns="outcome"))


def changing_volatility(rng, days):
    scale = np.exp(0.5 * np.sin(np.arange(days) / 40))
    return scale, scale * rng.standard_normal(days)


def test_the_dynamic_quantile_test_is_a_wald_test_of_the_hit_regression():
    scale, loss = changing_volatility(np.random.default_rng(0), 2000)
    forecast = 1.7 * scale**0.8
    hits = pd.Series((loss > forecast) - 0.05)
    design = pd.DataFrame({"one": 1, "var": forecast, **{n: hits.shift(n) for n in range(1, 5)}})
    explained = (sm.OLS(hits, design, missing="drop").fit().fittedvalues ** 2).sum()
    statistic, pvalue = dynamic_quantile_test(loss > forecast, forecast, 0.05)
    assert statistic == pytest.approx(explained / (0.05 * 0.95))
    assert pvalue == pytest.approx(stats.chi2.sf(statistic, 6), abs=0.04)
    assert score(loss, forecast, tail=0.05)["dq_pvalue"] == pvalue
    assert np.isnan(score(loss[:90], forecast[:90])["dq_pvalue"])


def test_the_dynamic_quantile_test_keeps_its_level_when_breaches_are_rare():
    rng, pvalues = np.random.default_rng(1), []
    for _ in range(500):
        scale, loss = changing_volatility(rng, 600)
        pvalues.append(dynamic_quantile_test(loss > 2.326 * scale, scale, 0.01)[1])
    assert 0.025 < np.mean(np.array(pvalues) < 0.05) < 0.08


def test_the_dynamic_quantile_test_finds_a_forecast_that_is_right_only_on_average():
    _, loss = changing_volatility(np.random.default_rng(1), 2500)
    result = score(loss, np.quantile(loss, 0.95), 0.05)
    assert result["dq_pvalue"] < 0.01 < 0.9 < result["kupiec_pvalue"]


def test_rivals_are_compared_on_the_days_that_all_forecast():
    scale, loss = changing_volatility(np.random.default_rng(2), 3000)
    var, es = scale * stats.norm.isf(0.05), scale * stats.norm.pdf(stats.norm.isf(0.05)) / 0.05
    flat = series(loss, var.mean(), 0.05, es=es.mean(), model="flat", recommended=False)
    both = pd.concat([series(loss, var, 0.05, es=es), flat[500:]])
    flat, ours = (row for _, row in score_forecasts(both).iterrows())
    same_days = score(loss[500:], var[500:], 0.05)["pinball_loss"]
    assert flat["loss_ratio"] == pytest.approx(flat["pinball_loss"] / same_days)
    assert (ours["loss_ratio"], ours["mcs_pvalue"]) == (1, 1)
    assert max(flat["dm_pvalue"], flat["mcs_pvalue"]) < 0.01
    assert ours["fz_loss"] < flat["fz_loss"]


def test_qlike_judges_the_mean_variance_of_volar_rows():
    result = score([0.02], 0.03, measure="volar", mean_variance=0.0002)
    assert result["qlike"] == pytest.approx(1 - np.log(2))


def test_subsets_show_what_the_average_hides():
    scale, loss = changing_volatility(np.random.default_rng(3), 6000)
    event = np.arange(6000) % 60 == 0
    loss[event] *= 4
    extra = {"event": np.where(event, "earnings", None), "short_forecast": 1.645 * scale}
    forecasts = series(loss, np.quantile(loss, 0.95), 0.05, **extra)
    assert score_forecasts(forecasts)["kupiec_pvalue"].item() > 0.9
    found = score_subsets(forecasts).set_index("subset")
    assert found.loc["event", "breaches"] == (loss > np.quantile(loss, 0.95))[event].sum()
    assert found.loc["short", "breaches"] == (-loss > 1.645 * scale).sum()
    assert found.loc["calm", "breach_rate"] < 0.02 < 0.07 < found.loc["stormy", "breach_rate"]
    assert found.loc[["event:earnings", "no_event", "1990"], "n_days"].tolist() == [100, 5900, 365]


def test_a_day_is_not_called_stormy_because_of_its_own_loss():
    loss = np.random.default_rng(4).standard_normal(40_000)
    found = score_subsets(series(loss, stats.norm.isf(0.05), 0.05)).set_index("subset")
    assert found.loc[["calm", "stormy"], "breach_rate"].tolist() == pytest.approx(
        [0.05, 0.05], abs=0.007
    )


def test_books_are_scored_apart_and_a_flat_one_is_never_breached():
    long = series(np.arange(1000) % 50 == 0, es=1.0, book="long")
    flat = series(np.zeros(1000), 0.0, es=0.0, book="flat")
    forecasts = pd.concat([long, flat]).drop(columns=["model", "basis", "recommended"])
    scores = score_books(forecasts).set_index("book")
    assert scores["breaches"].to_dict() == {"flat": 0, "long": 20}
    assert scores["traffic_light"].to_dict() == {"flat": "green", "long": "yellow"}
