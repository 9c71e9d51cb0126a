"""A ticker's fitted models and their diagnostics, which nobody needs to act on in the morning."""

from collections.abc import Sequence

from ...estimation import MINIMUM_DAYS
from ..archive.results import Card
from .figures import Question, question_of
from .lookup import QUESTION, Lookup, Row
from .text import MISSING, Grid, days_text, figure, grid, model_name, p_value, percent, tail_text

_REJECTED_BELOW = 0.01
_VOLAR = (*QUESTION, "model", "basis", "quantity", "annualized")


def model_grids(fits: Sequence[Row], lookup: Lookup, question: Question) -> list[Grid]:
    """The estimates, and what each model says alone."""
    if not fits:
        return []
    ticker = fits[0]["ticker"]
    estimates = [
        [model_name(row["model"]), row["parameter"], figure(row["estimate"]), _interval(row)]
        for row in lookup.of_ticker("parameters", ticker)
    ]
    horizon, tail = question
    volar = {
        (row["model"], row["basis"], row["quantity"]): row["annualized"]
        for row in lookup.of_ticker("model_volar", ticker, _VOLAR)
        if question_of(row) == question
    }
    columns = (("stationary", "realized"), ("conditional", "realized"), ("conditional", "spot"))
    alone = [
        [
            model_name(row["model"]),
            p_value(row["j_pvalue"]),
            *(percent(volar.get((row["model"], *column)), 1) for column in columns),
        ]
        for row in fits
    ]
    return [
        grid(
            f"Estimates, on {days_text(fits[0]['n_days'])} to {fits[0]['last_day']}",
            ["Model", "Parameter", "Estimate", "95% interval"],
            estimates,
            text_columns=2,
        ),
        grid(
            f"Each model's own {tail_text(tail)} VolaR, {days_text(horizon)} ahead",
            ["Model", "J test p", "Stationary", "Given the history", "Spot"],
            alone,
            note="Spot volatility is never observed, so its VolaR cannot be tested, and it "
            "changes much with the choice of models. Do not set a limit on it.",
        ),
    ]


def model_notes(fits: Sequence[Row], card: Card) -> list[str]:
    if not fits:
        why = f": they need {MINIMUM_DAYS} days" if card.get("young") else ""
        return [f"No volatility model was fitted{why}. The recommended figures do not need one."]
    notes = [f"{model_name(row['model'])}: {row['notes']}" for row in fits if row["notes"]]
    if any(not row["converged"] or (row["j_pvalue"] or 0) < _REJECTED_BELOW for row in fits):
        notes.append(
            "A small J test p-value is usual on real prices. The recommended figures are "
            "calibrated on past errors, so judge them by their track record."
        )
    return notes


def _interval(row: Row) -> str:
    if row["status"] == "fixed":
        return "fixed"
    known = row["ci_low"] is not None or row["ci_high"] is not None
    interval = f"{figure(row['ci_low'])} to {figure(row['ci_high'])}" if known else MISSING
    return f"at bound; {interval}" if row["status"] == "at_bound" else interval
