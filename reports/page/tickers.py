"""A ticker's part of the page: its sentences, charts and tables."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import product

from .alerts import older_corrections
from .cards import rests_on
from .charts import return_chart, volar_chart, worded
from .drawing import Chart
from .entries import Entry, headline_tail
from .events import event_grid
from .figures import Figures, is_far, question_of
from .lookup import Lookup, Row
from .models import model_grids, model_notes
from .record import record_grid
from .scores import score_rows
from .text import Grid, chance, days_text, grid, loss_percent, money, percent, tail_text

FAR = "\N{DAGGER}"
_LOSSES = ("var", "es", "spr")


@dataclass
class TickerView:
    subtitle: str
    sentences: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    grids: list[Grid] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    model_charts: list[Chart] = field(default_factory=list)
    model_grids: list[Grid] = field(default_factory=list)
    model_notes: list[str] = field(default_factory=list)


def ticker_view(entry: Entry, lookup: Lookup) -> TickerView:
    ticker, card = entry.ticker, entry.card
    view, figures = _from_card(entry), Figures.of(ticker, lookup)
    if not figures.return_risk:
        return view
    tail, positions = headline_tail(card), lookup.of_ticker("positions", ticker)
    view.sentences[:0] = _sentences(figures, card["headline"]["volatility"], positions)
    long, short, volar = (
        lookup.record(measure, tail, ticker=ticker) for measure in ("var", "var_short", "volar")
    )
    if long:
        view.charts.append(return_chart(long, short))
    if volar:
        row = figures.volar["realized", *figures.headline]
        view.charts.append(volar_chart(volar, (row["annualized"] / row["daily"]) ** 2))
    scores = lookup.of_ticker("scores", ticker)
    view.grids = [
        _risk_grid(figures, card.get("usable_days")),
        _interval_grid(figures),
        _touch_grid(lookup, ticker, figures),
        event_grid(lookup, ticker),
        _position_grid(positions, tail),
        record_grid(filter(None, (long, short, volar))),
        grid(f"Walk-forward backtest, to {scores and scores[0]['as_of']}", *score_rows(scores)),
    ]
    view.notes += older_corrections(lookup, ticker, date.fromisoformat(card["last_day"]))
    if "layout" in card:
        view.notes += _cleaning_note(lookup.of_ticker("quality", ticker, ("check",)))
    fits = lookup.of_ticker("fits", ticker)
    view.model_grids = model_grids(fits, lookup, figures.headline)
    view.model_notes = model_notes(fits, card)
    return view


def far_tail_note(usable_days: int | None, tails: Sequence[float]) -> str:
    far = [tail for tail in tails if is_far(tail, usable_days)]
    if not far or usable_days is None:
        return ""
    return (
        f"{FAR} The {days_text(usable_days)} of history hold about "
        f"{usable_days * max(far):.2g} beyond the {tail_text(max(far))} tail. These figures are "
        "extrapolated from milder days, and the history cannot confirm them."
    )


def _from_card(entry: Entry) -> TickerView:
    card = entry.card
    if "layout" not in card:
        # The first layout drew its other charts in log returns, or as a replay with later fits.
        charts = [chart for chart in card["charts"] if "volatility" in chart["title"]]
        note = "An earlier release of volar made these figures. Run `volar report` to renew them."
        notes = [note, *card["notes"]]
        return TickerView(card["subtitle"], charts=charts[:1], notes=notes, model_charts=charts[1:])
    basis = f"The figures rest on {rests_on(card)}."
    if card["proxy"]:
        basis += f" The shocks of {card['proxy']} stand in for the missing past."
    elif card["young"]:
        basis += " That is a short history, so they lean on values common to all tickers."
    return TickerView(
        f"{'Simulated, ' * card['simulated']}{card['first_day']} to {card['last_day']}, "
        f"{card['calendar']}",
        sentences=[basis],
        charts=[worded(card["fan"])],
        notes=[
            note for note in card["notes"] if all(note not in told for _, told in entry.warnings)
        ],
        model_charts=[worded(chart) for chart in card["model_charts"]],
    )


def _sentences(figures: Figures, volatility: float, positions: Sequence[Row]) -> Iterator[str]:
    first, tail = figures.headline
    odds = f"a {tail_text(tail)} chance"
    var, es, spr = (loss_percent(figures.return_risk[first, tail][name]) for name in _LOSSES)
    span = "the next trading day" if first == 1 else f"the next {days_text(first)}"
    yield (
        f"Over {span} there is {odds} of closing more than {var} lower (VaR); such losses "
        f"average {es} (ES). There is the same chance of touching a loss of {spr} on the way (SpR)."
    )
    volar = figures.volar["realized", first, tail]
    when = "on the next trading day" if first == 1 else f"{days_text(first)} from now"
    yield (
        f"Volatility was {percent(volatility, 1)} a year over the last month. There is {odds} "
        f"that {when} it exceeds {percent(volar['annualized'], 1)} a year, or "
        f"{percent(volar['daily'])} a day (VolaR)."
    )
    horizon = figures.horizons[:2][-1]
    if horizon != first:
        highest = figures.volar["max_realized", horizon, tail]["annualized"]
        yield (
            f"Within {days_text(horizon)} there is {odds} of touching a loss of "
            f"{loss_percent(figures.return_risk[horizon, tail]['spr'])}, and the same of a day "
            f"with volatility above {percent(highest, 1)} a year."
        )
    for row in positions:
        if question_of(row) == (horizon, tail):
            yield _position_sentence(row, f"Within {days_text(horizon)} it has {odds}")


def _position_sentence(row: Row, opening: str) -> str:
    held = f"{row['name']} is {'long' if row['size'] > 0 else 'short'} {money(abs(row['size']))}."
    stop = ""
    if row["stop_loss"] is not None:
        stop = (
            f" Its {tail_text(row['stop_loss'])} stop-loss has a "
            f"{chance(row['stop_probability'])} chance of closing it."
        )
    return f"{held} {opening} of being down {money(row['spr_money'])} in money.{stop}"


def _risk_grid(figures: Figures, usable_days: int | None) -> Grid:
    rows = [
        [
            days_text(horizon),
            FAR * is_far(tail, usable_days) + tail_text(tail),
            *(loss_percent(figures.return_risk[horizon, tail][name]) for name in _LOSSES),
            percent(figures.volar["realized", horizon, tail]["annualized"], 1),
            percent(figures.volar["max_realized", horizon, tail]["annualized"], 1),
        ]
        for horizon, tail in product(figures.horizons, figures.tails)
    ]
    header = ["Horizon", "Tail", "VaR", "ES", "SpR", "VolaR", "Highest day"]
    return grid("Recommended figures", header, rows, note=far_tail_note(usable_days, figures.tails))


def _interval_grid(figures: Figures) -> Grid:
    tail, rows, errors = figures.tails[-1], [], []
    for horizon in figures.horizons:
        loss, volar = figures.return_risk[horizon, tail], figures.volar["realized", horizon, tail]
        if loss.get("var_low") is not None:
            ends = [
                *(
                    [loss_percent(loss[f"{m}_{end}"]) for end in ("low", "high")]
                    for m in ("var", "es")
                ),
                [percent(volar[f"annualized_{end}"], 1) for end in ("low", "high")],
            ]
            rows.append([days_text(horizon), *map(" to ".join, ends)])
            errors.append((loss["es_std_error"] or 0) / (loss["es"] or 1))
    note = "They allow for a finite history."
    if any(errors):
        note += f" Simulation adds a standard error of at most {percent(max(errors), 1)} of ES."
    header = ["Horizon", "VaR", "ES", "VolaR"]
    return grid(f"90% intervals at {tail_text(tail)}", header, rows, note=note)


def _touch_grid(lookup: Lookup, ticker: str, figures: Figures) -> Grid:
    found = lookup.of_ticker("first_passage", ticker, ("horizon_days", "level", "probability"))
    chances = {(row["horizon_days"], row["level"]): row["probability"] for row in found}
    # The table also has each SpR as a level.
    levels = {level for _, level in chances} - {-row["spr"] for row in figures.return_risk.values()}
    rows = [
        [f"{100 * math.expm1(level):+.2f}%"]
        + [chance(chances[horizon, level]) for horizon in figures.horizons]
        for level in sorted(levels, reverse=True)
        if all((horizon, level) in chances for horizon in figures.horizons)
    ]
    return grid("Chance of touching a level", ["Move", *map(days_text, figures.horizons)], rows)


def _position_grid(positions: Sequence[Row], tail: float) -> Grid:
    orders = {"stop_probability": "Stopped out", "take_profit_probability": "Profit taken"}
    used = [name for name in orders if any(row[name] is not None for row in positions)]
    rows = [
        [
            row["name"],
            money(row["size"], signed=True),
            days_text(row["horizon_days"]),
            *(money(row[name]) for name in ("var_money", "spr_money")),
            *(chance(row[name]) for name in used),
        ]
        for row in positions
        if row["tail_probability"] == tail
    ]
    header = ["Position", "Size", "Horizon", "VaR", "SpR", *(orders[name] for name in used)]
    return grid(f"Positions alone, in money at {tail_text(tail)}", header, rows)


def _cleaning_note(quality: Sequence[Row]) -> Iterator[str]:
    if quality:
        counts = sorted(Counter(row["check"] for row in quality).items())
        found = (f"{check.replace('_', ' ')} {count:,}" for check, count in counts)
        yield f"Rows in the quality table: {', '.join(found)}."
