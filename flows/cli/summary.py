"""A run's outcome in a few lines, for the terminal and for Prefect's artifact."""

import re
from collections.abc import Iterator, Sequence

from ...reports.failures import failure_lines
from ...reports.page.entries import score_rows
from ...reports.page.text import Grid, figure, grid, p_value, percent
from ..demo import TRUTH
from ..outcome import Outcome
from .terminal import print_error, print_grid, printable

_MOST_ROWS = 24


def one_line(outcome: Outcome) -> str:
    count = f"{len(outcome.tickers):,} ticker{'s' * (len(outcome.tickers) != 1)}"
    failed = f", {len(outcome.failures):,} failed" if outcome.failures else ""
    if outcome.folder is None:
        return f"{'Stored' if outcome.tickers else 'Wrote'} {count}{failed}."
    return f"{'Wrote' if outcome.changed else 'Up to date:'} {outcome.folder} ({count}{failed})."


def print_outcome(outcome: Outcome) -> None:
    """Tables and places go to standard output, failures to standard error."""
    print(flush=True)
    for table in _grids(outcome):
        print_grid(table)
    lines = _notes(outcome)
    if outcome.tickers:
        lines.append(one_line(outcome))
    if outcome.entries and outcome.folder:
        lines.append(f"Desk page: {outcome.folder / 'index.html'}")
    for line in lines:
        print(printable(line), flush=True)
    for line in failure_lines(outcome.failures):
        print_error(line)


def markdown(outcome: Outcome) -> str:
    parts = [_escaped(one_line(outcome))]
    parts += [f"**Failed** {_escaped(line)}" for line in failure_lines(outcome.failures)]
    for table in _grids(outcome):
        header, *rows = (map(_escaped, row) for row in [table["header"], *table["rows"]])
        lines = [header, ["---"] * len(table["header"]), *rows]
        parts.append(f"**{_escaped(table['title'])}**")
        parts.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
    return "\n\n".join(parts)


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&])", r"\\\1", " ".join(text.split()))


def _grids(outcome: Outcome) -> Iterator[Grid]:
    grids = [_overview(outcome), _estimates(outcome), _against_truth(outcome), _scores(outcome)]
    for table in grids:
        if hidden := len(table["rows"][_MOST_ROWS:]):
            table["title"] += f" ({hidden:,} more rows in the files)"
            table["rows"] = table["rows"][:_MOST_ROWS]
        if table["rows"]:
            yield table


def _overview(outcome: Outcome) -> Grid:
    rows = [
        [
            entry.ticker,
            entry.card["last_day"],
            percent(entry.card["headline"]["volar"], 1),
            *(percent(entry.card["headline"][measure]) for measure in ("var", "es", "spr")),
            ", ".join([label for label, _ in entry.warnings] + ["simulated"] * entry.simulated),
        ]
        for entry in outcome.entries
    ]
    question = outcome.entries[0].card["headline"]["question"] if rows else ""
    header = ["Ticker", "Last day", "VolaR a year", "VaR", "ES", "SpR", "Warnings"]
    return grid(f"Recommended figures, {question}", header, rows, text_columns=2)


def _notes(outcome: Outcome) -> list[str]:
    """The one warning that changes what the overview's figures mean."""
    return [
        f"{entry.ticker}: {reason}"
        for entry in outcome.entries[:_MOST_ROWS]
        for label, reason in entry.warnings
        if label == "no overnight risk"
    ]


def _parameter_rows(outcome: Outcome) -> list[dict]:
    return outcome.tables["parameters"].to_pylist() if "parameters" in outcome.tables else []


def _estimates(outcome: Outcome) -> Grid:
    """Every fit on one line. A report of many tickers leaves them to its page."""
    rows: list[Sequence[str]] = []
    if "fits" in outcome.tables and len(outcome.entries) <= 2:
        found = {(p["ticker"], p["model"], p["parameter"]): p for p in _parameter_rows(outcome)}
        for fit in outcome.tables["fits"].to_pylist():
            ticker, model = fit["ticker"], fit["model"]
            cells = [
                _estimate_cell(found.get((ticker, model, name)))
                for name in ("hurst", "reversion", "vol_of_vol")
            ]
            rows.append([ticker, model, *cells, p_value(fit["j_pvalue"])])
    header = ["Ticker", "Model", "hurst", "reversion", "vol_of_vol", "J test p"]
    return grid("Estimates (standard errors)", header, rows, text_columns=2)


def _estimate_cell(row: dict | None) -> str:
    if row is None:
        return ""
    free = row["status"] == "free"
    remark = figure(row["std_error"], 2) if free else row["status"].replace("_", " ")
    return f"{figure(row['estimate'])} ({remark})"


def _against_truth(outcome: Outcome) -> Grid:
    simulated = {entry.ticker for entry in outcome.entries if entry.simulated} & set(TRUTH)
    rows = []
    for row in _parameter_rows(outcome) if simulated else ():
        if row["ticker"] in simulated and row["model"] == TRUTH[row["ticker"]][0]:
            # The prices were simulated without measurement noise.
            true = getattr(TRUTH[row["ticker"]][1], row["parameter"], 0.0)
            interval = f"{figure(row['ci_low'])} to {figure(row['ci_high'])}"
            numbers = [figure(true), figure(row["estimate"])]
            fixed = row["status"] == "fixed"
            rows.append([row["ticker"], row["parameter"], *numbers, "fixed" if fixed else interval])
    header = ["Ticker", "Parameter", "True", "Estimated", "95% interval"]
    return grid("Simulated prices: true and estimated parameters", header, rows, text_columns=2)


def _scores(outcome: Outcome) -> Grid:
    scores = outcome.tables["scores"].to_pylist() if "scores" in outcome.tables else []
    header, rows = score_rows(scores, with_ticker=True)
    return grid("Backtest of the recommended figures", header, rows, text_columns=2)
