from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from daily_markets import fit_models, fitted_market, index_days, simulated_days, with_quiet_weekends
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from volar.data.reader import ReadOptions, read_prices
from volar.data.realized import daily_histories
from volar.estimation import MINIMUM_DAYS
from volar.models import Heston, Wiener
from volar.models.errors import InputError
from volar.reports.risk import RiskSettings, risk_tables

METHOD = ["model", "basis"]
QUESTIONS = {
    "volar": ["quantity", "horizon_days", "tail_probability"],
    "first_passage": ["horizon_days", "level"],
    "return_risk": ["horizon_days", "tail_probability"],
}


@pytest.fixture(scope="module")
def report():
    return risk_tables(*fitted_market(), RiskSettings(), days_per_year=365)


def rows(report, name, model, basis):
    table = report.tables[name]
    return table[(table["model"] == model) & (table["basis"] == basis)]


def assert_rises(table, value, along, within):
    steps = table.sort_values(along).groupby([*METHOD, *within])[value].diff().dropna()
    assert (steps >= -1e-12).all(), table.loc[steps.idxmin()]


def assert_coherent(report):
    volar, passage, risk = (report.tables[name] for name in QUESTIONS)
    for name, question in QUESTIONS.items():
        table = report.tables[name]
        figures = table.select_dtypes("number")
        errors = figures.filter(regex="_(low|high|std_error)$")
        assert np.isfinite(figures.drop(columns=errors.columns)).all(axis=None)
        stated = table["recommended"] & table.get("testable", True)
        assert np.isfinite(errors[stated]).all(axis=None) and errors[~stated].isna().all(axis=None)
        assert (table.groupby(question)["recommended"].sum() == 1).all()
        assert not table.duplicated(METHOD + question).any()

    assert (risk["spr"] >= risk["var"]).all() and (risk["es"] >= risk["var"]).all()
    for measure in ("var", "es", "spr"):
        assert_rises(risk.assign(x=-risk[measure]), "x", "tail_probability", ["horizon_days"])
    assert_rises(risk, "spr", "horizon_days", ["tail_probability"])

    assert_rises(volar.assign(x=-volar["daily"]), "x", "tail_probability", QUESTIONS["volar"][:2])
    highest, realized = (volar[volar["quantity"] == each] for each in ("max_realized", "realized"))
    assert_rises(highest, "daily", "horizon_days", ["tail_probability"])
    assert (highest["daily"].to_numpy() >= realized["daily"].to_numpy()).all()

    assert passage["probability"].between(0, 1).all()
    assert_rises(passage, "probability", "horizon_days", ["level"])
    sides = passage.assign(loss=passage["level"] < 0, nearness=-passage["level"].abs())
    assert_rises(sides, "probability", "nearness", ["horizon_days", "loss"])
    best = risk[risk["recommended"]]
    for measure in ("var", "es", "spr"):
        assert best[measure].between(best[f"{measure}_low"], best[f"{measure}_high"]).all()
    at_spr = best.assign(level=-best["spr"]).merge(passage, on=[*METHOD, "horizon_days", "level"])
    assert len(at_spr) == len(best)
    assert_allclose(at_spr["probability"], at_spr["tail_probability"], rtol=1e-6)


def test_every_models_figures_are_coherent(report):
    assert_coherent(report)
    assert report.notes == ()


def test_each_methods_spr_is_touched_with_its_tail_probability(report):
    risk = report.tables["return_risk"]
    asked = RiskSettings(levels=tuple(-risk["spr"]))
    passage = risk_tables(*fitted_market(), asked).tables["first_passage"]
    at_spr = risk.assign(level=-risk["spr"]).merge(passage, on=[*METHOD, "horizon_days", "level"])
    assert len(at_spr) == len(risk)
    assert_allclose(at_spr["probability"], at_spr["tail_probability"], rtol=1e-6)


@settings(max_examples=12)
@given(
    seed=st.integers(0, 100),
    length=st.integers(30, 700),
    horizons=st.lists(st.integers(1, 40), min_size=1, max_size=3),
    tails=st.lists(st.floats(1e-5, 0.45), min_size=1, max_size=3),
    absent=st.sets(st.sampled_from(["ret", "gap", "low_return", "high_return"])),
    leverage=st.floats(-0.9, 0.9),
)
def test_any_question_on_any_market_has_a_coherent_answer(
    seed, length, horizons, tails, absent, leverage
):
    days = simulated_days(length, seed, leverage=leverage, jump_every=63)
    days = days.mask(np.random.default_rng(seed).random(days.shape) < 0.03).drop(columns=[*absent])
    asked = RiskSettings(horizons, np.round(tails, 5), levels=(-0.5, -0.03, -1e-4, 0.02), seed=seed)
    assert_coherent(
        risk_tables(days, fit_models(days) if length > MINIMUM_DAYS + 30 else {}, asked)
    )


@pytest.mark.parametrize("models", [(), *combinations(["fsv", "rfsv", "heston"], 1)])
def test_any_subset_of_models_recommends_about_the_same(report, models):
    days, fits = fitted_market()
    subset = risk_tables(days, {model: fits[model] for model in models}, RiskSettings())
    assert_coherent(subset)
    figures = [
        rows(each, "return_risk", "combined", "calibrated")["spr"] for each in (subset, report)
    ]
    assert_allclose(*figures, rtol=0.1)
    assert subset.tables["crossing_levels"].empty == ("heston" not in models)


@pytest.mark.parametrize("model", ["fsv", "rfsv", "fou"])
def test_stationary_spot_volar_is_the_papers_formula(report, model):
    table = rows(report, "volar", model, "stationary").query("quantity == 'spot'")
    expected = fitted_market()[1][model].process.volar(table["tail_probability"])
    assert_allclose(table["daily"], expected, rtol=1e-7)
    assert_allclose(table["annualized"], table["daily"] * 365**0.5)


def test_stationary_heston_is_the_exact_integral_at_the_variance_of_returns(report):
    days, fits = fitted_market()
    fitted, variance = fits["heston"].process, (days["ret"].iloc[-1000:] ** 2).mean()
    assert variance > 1.2 * fitted.mean_variance
    vol_of_vol = fitted.vol_of_vol * (variance / fitted.mean_variance) ** 0.5
    heston, wiener = Heston(fitted.reversion, variance, vol_of_vol), Wiener(variance)
    table = rows(report, "first_passage", "heston", "stationary")
    question = table["level"], table["horizon_days"]
    assert_allclose(table["probability"], heston.hitting_probability(*question), rtol=1e-9)
    assert_allclose(table["wiener_probability"], wiener.hitting_probability(*question), rtol=1e-9)

    crossings = report.tables["crossing_levels"]
    exact = crossings[crossings["method"] == "exact"]
    assert_allclose(heston.risk_ratio(exact["level"], exact["horizon_days"]), 1, rtol=1e-6)
    assert crossings.loc[crossings["level"].isna(), "note"].str.contains("no root").all()


def test_a_stormy_week_raises_every_forecast_that_looks_at_the_history(report):
    days, fits = fitted_market()
    stormy = days.copy()
    stormy.iloc[-5:] *= [16, 4, 4, 4, 4]
    before, now = (each.iloc[-1000:].assign(square=each["ret"] ** 2) for each in (days, stormy))
    mean_growth = (now.mean() / before.mean())[["variance", "square"]].max()
    after = risk_tables(stormy, fits, RiskSettings())
    for name, value in (("volar", "daily"), ("return_risk", "spr")):
        table = report.tables[name]
        ratio = (after.tables[name][value] / table[value])[table["horizon_days"] == 1]
        # Stationary figures move only with the window's mean variance.
        assert ratio[table["basis"] != "stationary"].min() > 1.4
        assert ratio[table["basis"] == "stationary"].max() <= mean_growth**0.5 + 1e-6


def test_without_returns_the_risk_is_lower_and_says_that_it_lacks_the_gap():
    days = simulated_days(600, gap_share=0.5)
    fits = fit_models(days)
    whole, partial = (
        risk_tables(each, fits, RiskSettings()) for each in (days, days[["variance"]])
    )
    assert "cannot include the overnight gap" in partial.notes[0]
    assert whole.tables["return_risk"]["includes_gap"].all()
    assert not partial.tables["return_risk"]["includes_gap"].any()
    assert (whole.tables["return_risk"]["var"] > 1.15 * partial.tables["return_risk"]["var"]).all()
    assert set(partial.recent["measure"]) == {"volar"}


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda days: days[["variance", "ret"]], "no intraday lows"),
        (lambda days: days.assign(ret=100 * days["ret"]), "neither in percent"),
        (lambda days: days.assign(variance=days["variance"].iloc[:-2]), "last 2 days have no"),
        (lambda days: days.iloc[:120], "Short history"),
    ],
)
def test_notes_name_what_is_missing(change, note):
    result = risk_tables(change(simulated_days(600)), {}, RiskSettings())
    assert_coherent(result)
    assert [note in each for each in result.notes] == [True]


def test_only_the_memory_and_the_seed_decide_the_tables(report):
    days, fits = fitted_market()
    backwards = dict(reversed(fits.items()))
    longer = pd.concat([days.iloc[:50].shift(-200, freq="B"), days])
    again = risk_tables(longer, backwards, RiskSettings(memory=len(days)), days_per_year=365)
    for name, table in report.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table, check_exact=True)
    other = risk_tables(days, fits, RiskSettings(seed=1)).tables["first_passage"]
    both = report.tables["first_passage"].merge(other, on=[*METHOD, "horizon_days", "level"])
    change = (both["probability_x"] - both["probability_y"]).abs()
    assert change.max() > 0
    assert (change <= 4 * np.hypot(both["std_error_x"], both["std_error_y"]) + 1e-9).all()


def test_recent_forecasts_cover_the_last_year_or_what_there_is(report):
    days, _ = fitted_market()
    var = report.recent.query("measure == 'var' and tail_probability == 0.05")
    assert var["date"].tolist() == days.index[-250:].tolist()
    assert_allclose(var["outcome"], -days["ret"].iloc[-250:])
    assert 3 <= (var["outcome"] > var["forecast"]).sum() <= 24
    assert risk_tables(days.iloc[:250], {}, RiskSettings()).recent["date"].nunique() == 230
    assert risk_tables(days.iloc[:20], {}, RiskSettings()).recent.empty


@pytest.mark.parametrize(
    ("as_of", "longest"), [("2008-10-10", 22), ("2017-10-05", 250), ("2020-03-16", 60)]
)
def test_the_sp500_is_coherent_in_crashes_and_in_calm(market, as_of, longest):
    days = index_days(market, "sp500").loc[:as_of]
    asked = RiskSettings(horizons=(1, 10, longest), tails=(0.05, 0.001), levels=(-0.3, -0.05, 0.05))
    assert_coherent(risk_tables(days, fit_models(days.iloc[-1000:]), asked))


@pytest.mark.parametrize(
    "wrong",
    [
        {"horizons": ()},
        {"horizons": 10},
        {"horizons": (1.5,)},
        {"horizons": (251,)},
        {"tails": (0.99,)},
        {"tails": (np.nan,)},
        {"levels": (0,)},
        {"levels": ("5%",)},
        {"window": 10},
        {"seed": -1},
        {"memory": 10},
    ],
)
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(InputError, match=f"^{next(iter(wrong))} must"):
        RiskSettings(**wrong)


def test_a_history_brings_its_calendars_days_a_year(tmp_path):
    days = with_quiet_weekends(simulated_days(300)).shift(20 * 365, freq="D")
    days.rename(columns={"variance": "rv"})[["rv", "ret"]].to_csv(tmp_path / "BTC.csv")
    (history,) = daily_histories(read_prices(tmp_path / "BTC.csv", ReadOptions(calendar="24/7")))
    table = risk_tables(history, {}, RiskSettings()).tables["volar"]
    assert_allclose(table["annualized"], table["daily"] * 365**0.5)
    assert (table["testable"] == (table["quantity"] != "spot")).all()


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"days": "SPY.csv"}, "days must be a History or a DataFrame .* not str"),
        ({"days": pd.DataFrame({"close": [1.0, 2.0]})}, "no 'variance' column"),
        ({"fits": ["rfsv"]}, "fits must be a dict"),
        ({"fits": {"rfsv": 0.1}}, "each of fits must be a result"),
        ({"settings": {"tails": [0.01]}}, "settings must be a RiskSettings"),
        ({"positions": {"SPY": 1e6}}, "positions must be a list"),
        ({"positions": [1e6]}, "positions must be a list of Position"),
    ],
)
def test_wrong_input_is_told_what_was_expected(wrong, message):
    arguments = {"days": simulated_days(50), "fits": {}, "settings": RiskSettings()} | wrong
    with pytest.raises(InputError, match=message):
        risk_tables(**arguments)
