"""A run's outcome in a few lines, for the terminal and for Prefect's artifact."""

import re
from collections.abc import Iterator, Sequence

from ...reports.failures import failure_lines
from ...reports.page import book_tables
from ...reports.page.attention import attention
from ...reports.page.books import BookFigures, books_grid
from ...reports.page.lookup import Lookup
from ...reports.page.render import report_books
from ...reports.page.scores import score_rows
from ...reports.page.text import Grid, counted, figure, grid, loss_percent, p_value, percent
from ..demo import SHOWN_AGAINST_TRUTH, TRUTH
from ..outcome import Outcome
from .terminal import print_error, print_grid, printable

_MOST_ROWS = 24
_CONTRIBUTORS = 5


def one_line(outcome: Outcome) -> str:
    count = counted(len(outcome.tickers), "ticker")
    failed = f", {len(outcome.failures):,} failed" if outcome.failures else ""
    if outcome.folder is None:
        return f"{'Stored' if outcome.tickers else 'Wrote'} {count}{failed}."
    return f"{'Wrote' if outcome.changed else 'Up to date:'} {outcome.folder} ({count}{failed})."


def print_outcome(outcome: Outcome) -> None:
    """Tables and places go to standard output, failures to standard error."""
    print(flush=True)
    books = report_books(outcome.entries, Lookup(outcome.tables))
    for table in _grids(outcome, books):
        print_grid(table)
    lines = _warnings(outcome, books)
    if lines:
        lines = ["Needs attention", *(f"  {line}" for line in lines), ""]
    if outcome.tickers:
        lines.append(one_line(outcome))
    if outcome.folder and (page := outcome.folder / "index.html").exists():
        lines.append(f"{'Desk' if outcome.entries else 'Backtest'} page: {page}")
    for line in lines:
        print(printable(line), flush=True)
    for line in failure_lines(outcome.failures):
        print_error(line)


def markdown(outcome: Outcome) -> str:
    books = report_books(outcome.entries, Lookup(outcome.tables))
    parts = [_escaped(one_line(outcome))]
    parts += [f"**Failed** {_escaped(line)}" for line in failure_lines(outcome.failures)]
    for table in _grids(outcome, books):
        header, *rows = (map(_escaped, row) for row in [table["header"], *table["rows"]])
        lines = [header, ["---"] * len(table["header"]), *rows]
        parts.append(f"**{_escaped(table['title'])}**")
        parts.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
    parts += [f"**Needs attention** {_escaped(line)}" for line in _warnings(outcome, books)]
    return "\n\n".join(parts)


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&])", r"\\\1", " ".join(text.split()))


def _grids(outcome: Outcome, books: Sequence[BookFigures]) -> Iterator[Grid]:
    grids = [
        *_book_grids(books),
        _overview(outcome),
        _estimates(outcome),
        _against_truth(outcome),
        _scores(outcome, "book_scores", "book", "Backtest of the books"),
        _scores(outcome, "scores", "ticker", "Backtest of the recommended figures"),
    ]
    for table in grids:
        if hidden := len(table["rows"][_MOST_ROWS:]):
            table["title"] += f" ({hidden:,} more rows in the files)"
            table["rows"] = table["rows"][:_MOST_ROWS]
        if table["rows"]:
            yield table


def _book_grids(books: Sequence[BookFigures]) -> Iterator[Grid]:
    """Every book's totals and limits; what is left out of the first, and what drives it."""
    if not books:
        return
    yield books_grid(books)
    yield book_tables.unmeasured_grid(books[0])
    yield book_tables.limit_grid(books)
    yield book_tables.contributor_grid(books[0], {}, _CONTRIBUTORS)


def _overview(outcome: Outcome) -> Grid:
    rows = [
        [
            entry.ticker,
            entry.card["last_day"],
            percent(entry.card["headline"]["volar"], 1),
            *(loss_percent(entry.card["headline"][measure]) for measure in ("var", "es", "spr")),
            ", ".join([*dict(entry.warnings), *entry.labels]),
        ]
        for entry in outcome.entries
    ]
    question = outcome.entries[0].card["headline"]["question"] if rows else ""
    header = ["Ticker", "Last day", "VolaR a year", "VaR", "ES", "SpR", "Warnings and labels"]
    return grid(f"Recommended figures, {question}", header, rows, text_columns=2)


def _warnings(outcome: Outcome, books: Sequence[BookFigures]) -> list[str]:
    items = attention(books, outcome.entries, outcome.failures)
    lines = [f"{item.subject}: {item.reason}" for item in items[:_MOST_ROWS]]
    hidden = len(items) - len(lines)
    return lines + [f"The page lists {hidden:,} more."] * bool(hidden)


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
    simulated = {entry.ticker for entry in outcome.entries if entry.simulated}
    simulated &= set(SHOWN_AGAINST_TRUTH)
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
    title = "Simulated prices: true and estimated parameters (one interval in twenty misses)"
    return grid(title, header, rows, text_columns=2)


def _scores(outcome: Outcome, name: str, owner: str, title: str) -> Grid:
    scores = outcome.tables[name].to_pylist() if name in outcome.tables else []
    return grid(title, *score_rows(scores, owner), text_columns=2)
