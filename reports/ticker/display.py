"""How a ticker's risk shows itself: as text, in a notebook and as a figure."""

from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .result import Risk

_KEY = (
    "VaR, ES and SpR are falls in price. VolaR is realized volatility a year, on the last day. "
    "Each is exceeded with the tail's probability."
)
_LOSS, _QUIET = "#b5382e", "0.6"


def heading(risk: "Risk") -> str:
    return f"{risk.ticker}, after the close of {risk.as_of}"


def figures(risk: "Risk") -> pd.DataFrame:
    """The figures of every horizon and tail, as text."""
    asked = risk.settings.risk
    rows = [
        [
            str(days),
            f"{100 * tail:g}%",
            *(f"{-np.expm1(-loss(days, tail)):.2%}" for loss in (risk.var, risk.es, risk.spr)),
            f"{risk.volar(days, tail, annualized=True):.1%}",
        ]
        for days in asked.horizons
        for tail in asked.tails
    ]
    return pd.DataFrame(rows, columns=["Days", "Tail", "VaR", "ES", "SpR", "VolaR"])


def risk_text(risk: "Risk") -> str:
    table = figures(risk).to_string(index=False, col_space=7)
    return "\n".join([heading(risk), table, _KEY, *risk.notes])


def risk_html(risk: "Risk") -> str:
    notes = (f"<p><small>{escape(note)}</small></p>" for note in (_KEY, *risk.notes))
    table = figures(risk).to_html(index=False, border=0)
    return "".join([f"<p><b>{escape(heading(risk))}</b></p>", table, *notes])


def risk_figure(risk: "Risk", replayed: pd.DataFrame) -> "Figure":
    from matplotlib import dates, pyplot

    figure, (past, ahead) = pyplot.subplots(
        1, 2, figsize=(11, 4), width_ratios=(2, 1), layout="constrained"
    )
    tail, longest = min(risk.settings.risk.tails), risk.settings.risk.horizons[-1]
    level = f"{100 * tail:g}%"
    returns = risk.history.days["ret"].tail(250)
    past.vlines(returns.index, 0, 100 * np.expm1(returns), color=_QUIET, label="Return")
    rows = replayed[(replayed["measure"] == "var") & (replayed["tail_probability"] == tail)]
    past.plot(
        rows["date"], 100 * np.expm1(-rows["forecast"]), color=_LOSS, label=f"{level} VaR, replayed"
    )
    breaches = rows[rows["outcome"] > rows["forecast"]]
    past.plot(breaches["date"], 100 * np.expm1(-breaches["outcome"]), "o", color=_LOSS)
    past.xaxis.set_major_formatter(dates.ConciseDateFormatter(past.xaxis.get_major_locator()))
    past.set(ylabel="Daily change in price, %")

    horizons = sorted({1, *risk.settings.risk.horizons, *(d for d in (2, 5) if d < longest)})
    for name, style in (("VaR", "o-"), ("ES", "s--"), ("SpR", "^:")):
        losses = np.array([getattr(risk, name.lower())(days, tail) for days in horizons])
        ahead.plot(horizons, -100 * np.expm1(-losses), style, color=_LOSS, label=f"{level} {name}")
    ahead.set(xlabel="Trading days ahead", ylabel="Fall in price, %", xticks=horizons, ylim=0)
    for axes in (past, ahead):
        axes.legend(frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle(heading(risk), parse_math=False)
    return figure
