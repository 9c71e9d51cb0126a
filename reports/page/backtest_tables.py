"""The tables of the backtest's page."""

import math
from collections.abc import Iterator

import pandas as pd

from .scores import forecast_name
from .text import MISSING, Cell, Grid, grid, model_name, p_value, percent, zone_cell

LATER_COLUMNS = ["dq_pvalue", "fz_loss", "qlike", "loss_ratio", "dm_pvalue", "mcs_pvalue"]

_LEVEL = 0.05
_SET_LEVEL = 0.1
_SHOWN_KINDS = 3
_MEASURES = ("var", "var_short", "spr", "volar", "max_volar")
_TESTS = {
    "Kupiec": "kupiec_pvalue",
    "Christoffersen": "christoffersen_pvalue",
    "Dynamic quantile": "dq_pvalue",
    "ES": "es_pvalue",
}
_SUBSETS = {
    "no_event": "No event",
    "calm": "Calm",
    "stormy": "Stormy",
    "short": "Short side",
}


def by_question(scores: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows of each question: the smallest tail first, then by horizon and measure."""
    order = {measure: number for number, measure in enumerate(_MEASURES)}
    measure = scores["measure"].astype(str).map(order).fillna(len(order))
    return [rows for _, rows in scores.groupby(["tail_probability", "horizon_days", measure])]


def pooled(rows: pd.DataFrame) -> tuple[int, float, float]:
    """The days of these rows together, their breach rate and the expected one."""
    days = int(rows["n_days"].sum())
    return days, rows["breaches"].sum() / days, rows["n_days"] @ rows["expected_rate"] / days


def coverage_grid(title: str, scores: pd.DataFrame) -> Grid:
    rows = []
    for own in by_question(scores):
        days, rate, expected = pooled(own)
        passes = [_share(own[column] >= _LEVEL, own[column]) for column in _TESTS.values()]
        green = _share(own["traffic_light"] == "green", own["traffic_light"])
        rates = [Cell(percent(rate), "lead"), percent(expected)]
        rows.append([_name(own), f"{days:,}", *rates, *passes, green])
    header = ["Forecast", "Days", "Breached", "Expected", *_TESTS, "Green zone"]
    note = "Under each test, the tickers that pass it at 5%. One in twenty fails by chance."
    return grid(title, header, rows, note=note)


def verdict_grid(title: str, scores: pd.DataFrame, owner: str | None = None) -> Grid:
    """Every test of every row, named by the column `owner` or else by its question."""
    rows = [
        [
            row[owner] if owner else forecast_name(row),
            f"{row['n_days']:,}",
            f"{row['breaches']:,}",
            Cell(percent(row["breach_rate"]), "lead"),
            percent(row["expected_rate"]),
            *(_tested(row.get(column)) for column in _TESTS.values()),
            _decimal(row.get("fz_loss")),
            zone_cell(row["traffic_light"]),
            zone_cell(row["traffic_light_last_year"]),
        ]
        for own in by_question(scores)
        for row in own.to_dict("records")
    ]
    tests = [f"{name} p" for name in _TESTS]
    header = [(owner or "forecast").capitalize(), "Days", "Breaches", "Rate", "Expected", *tests]
    return grid(title, [*header, "FZ loss", "Basel zone", "Last year"], rows)


def event_kinds(subsets: pd.DataFrame) -> dict[str, str]:
    """The subsets of the commonest kinds of event, earnings first, each with its name."""
    own = subsets[subsets["subset"].str.startswith("event:")]
    commonest = own.groupby("subset")["n_days"].sum().sort_values(ascending=False).index
    chosen = sorted(commonest, key=lambda subset: subset != "event:earnings")[:_SHOWN_KINDS]
    return {subset: subset.removeprefix("event:") for subset in chosen}


def subset_grid(subsets: pd.DataFrame) -> Grid:
    titles = {subset: f"With {kind}" for subset, kind in event_kinds(subsets).items()}
    titles |= {name: title for name, title in _SUBSETS.items() if (subsets["subset"] == name).any()}
    rows = []
    for own in by_question(subsets[subsets["subset"].isin(list(titles))]):
        cells = [percent(pooled(own)[2])]
        for name in titles:
            part = own[own["subset"] == name]
            days, rate, _ = pooled(part) if len(part) else (0, None, None)
            cells.append(f"{percent(rate)} of {days:,}" if days else MISSING)
        rows.append([_name(own), *cells])
    note = (
        "The share of days breached. Calm and stormy days are the lowest and highest fifth by the "
        "variance of the ten days before. An event counts for each horizon that holds it."
    )
    return grid("The hard days", ["Forecast", "Expected", *titles.values()], rows, note=note)


def method_grids(scores: pd.DataFrame) -> Iterator[Grid]:
    """For each question that several methods answer, the methods from best to worst."""
    # A ticker that was run with `--only recommended` has nothing to compare.
    compared = scores["ticker"].isin(scores.loc[~scores["recommended"], "ticker"])
    for answers in by_question(scores[compared]):
        methods = [rows for _, rows in answers.groupby(["model", "basis"], observed=True)]
        if len(methods) < 2:
            continue
        ours = answers[answers["recommended"]].set_index("ticker")
        other = "qlike" if answers["measure"].iloc[0] == "volar" else "fz_loss"
        others = [other] if answers[other].notna().any() else []
        methods.sort(key=lambda rows: rows["loss_ratio"].fillna(math.inf).median())
        rows = [_method_row(own.set_index("ticker"), ours, others) for own in methods]
        names = [{"qlike": "QLIKE", "fz_loss": "FZ loss, less ours"}[name] for name in others]
        header = ["Method", "Breached", "Loss ratio", *names, "Better", "Worse", "In the 90% set"]
        yield grid(f"Methods: {_name(answers)}", header, rows)


def _method_row(own: pd.DataFrame, ours: pd.DataFrame, others: list[str]) -> list[str]:
    first = own.iloc[0]
    name = f"{model_name(first['model'])}, {first['basis']}"
    different = own["dm_pvalue"] < _LEVEL
    verdicts = [different & (own["loss_ratio"] < 1), different & (own["loss_ratio"] > 1)]
    losses = {"qlike": own["qlike"], "fz_loss": own["fz_loss"] - ours["fz_loss"]}
    return [
        Cell("Recommended", "lead") if first["recommended"] else name,
        percent(pooled(own)[1]),
        Cell(_decimal(own["loss_ratio"].median()), "lead"),
        *(_decimal(losses[column].median()) for column in others),
        *(_share(verdict, own["dm_pvalue"]) for verdict in verdicts),
        _share(own["mcs_pvalue"] >= _SET_LEVEL, own["mcs_pvalue"]),
    ]


def _name(rows: pd.DataFrame) -> str:
    basis = set(rows["outcome_basis"]) if "outcome_basis" in rows else set()
    on_closes = {"outcome_basis": "closes" if basis == {"closes"} else None}
    return forecast_name(rows.iloc[0].to_dict() | on_closes)


def _share(chosen: pd.Series, values: pd.Series) -> str:
    return f"{chosen.sum():,} of {values.count():,}" if values.count() else MISSING


def _tested(pvalue: float | None) -> Cell:
    return Cell(p_value(pvalue), "up" * (pvalue is not None and pvalue < _LEVEL))


def _decimal(value: float | None) -> str:
    return MISSING if value is None or math.isnan(value) else f"{value:z.3f}"
