import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from volar.estimation.forecasters.refits import blocks, refit_rows

DATES = pd.bdate_range("2020-02-10", periods=700).to_numpy("M8[D]")


def test_a_young_ticker_is_refitted_monthly_and_an_older_one_quarterly():
    rows = refit_rows(DATES, np.ones(700, bool), 1000)
    refits = [str(DATES[block.refit]) for block in blocks(rows, 19)]
    assert refits[:3] == [str(DATES[19]), "2020-04-01", "2020-05-01"]
    assert refits[11:14] == [str(DATES[249]), "2021-04-01", "2021-07-01"]


@settings(max_examples=40)
@given(
    seed=st.integers(0, 99),
    missing=st.floats(0, 0.6),
    cut=st.integers(1, 700),
    every=st.none() | st.integers(1, 300),
)
def test_no_later_day_changes_a_days_refit(seed, missing, cut, every):
    usable = np.random.default_rng(seed).random(700) > missing
    rows = refit_rows(DATES, usable, 300, every)
    assert (rows[:cut] == refit_rows(DATES[:cut], usable[:cut], 300, every)).all()
    age = np.arange(700) - rows
    assert (age >= 0).all() and age.max() < (every or 67)
