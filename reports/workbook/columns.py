"""The columns of each sheet: a title, the row's key, and how Excel shows it."""

from .xlsx import TEXT, Column

_MONEY, _PERCENT, _DATE = "#,##0", "0.00%", "yyyy-mm-dd"


def _money(**titles: str) -> list[Column]:
    return [Column(title, key, _MONEY, 14) for key, title in titles.items()]


def _percent(**titles: str) -> list[Column]:
    return [Column(title, key, _PERCENT, 11) for key, title in titles.items()]


_BOOK, _TICKER = Column("Book", "book", width=16), Column("Ticker", "ticker", width=16)
_TAIL = Column("Tail", "tail_probability", "0.0#%", 9)
_QUESTION = [Column("Horizon, days", "horizon_days", "0", 10), _TAIL]

BOOKS = [
    _BOOK,
    Column("Currency", "currency", width=11),
    Column("Complete", "complete", width=11),
    *_QUESTION,
    *_money(var="VaR", es="ES", spr="SpR", stressed_es="Stressed ES", volar="VolaR"),
    *_money(undiversified_var="Sum of VaRs", gross="Gross", net="Net"),
    *_money(unmeasured_gross="Gross not measured"),
    *_money(var_low="VaR low", var_high="VaR high", es_low="ES low", es_high="ES high"),
]
ATTENTION = [
    Column("Of", "subject", width=18),
    Column("Warning", "label", width=24),
    Column("Detail", "reason", width=110),
]
UNMEASURED = [
    _BOOK,
    _TICKER,
    *_money(size="Size"),
    Column("Quantity", "quantity", "General"),
    Column("Reason", "reason", width=90),
]
LIMITS = [
    _BOOK,
    Column("Limit on", "name", width=22),
    *_money(value="Now", limit="Limit"),
    Column("Used", "usage", "0%", 9),
    Column("Status", "status"),
    *_percent(touch_probability="Chance of touching"),
]
CHANGES = [
    _BOOK,
    Column("Since", "previous_day", _DATE),
    *_QUESTION,
    *_money(previous_var="VaR then", trades="Trades", markets="Markets", var="VaR now"),
]
CONTRIBUTIONS = [
    _BOOK,
    _TICKER,
    *_QUESTION,
    *_money(size="Size", var="VaR", es="ES"),
    *_money(standalone_var="VaR alone", incremental_var="Incremental VaR"),
]
DISTRIBUTION = [
    _BOOK,
    _QUESTION[0],
    Column("Chance of less", "probability", "0.0#%"),
    *_money(pnl="P&L"),
]
STRESS = [
    _BOOK,
    Column("Scenario", "scenario", width=34),
    Column("First day", "first_day", _DATE),
    Column("Last day", "last_day", _DATE),
    *_money(loss="Loss"),
    *_percent(estimated_share="Share estimated"),
]
TRACK_RECORD = [
    _BOOK,
    Column("Day", "date", _DATE),
    Column("Measure", "measure", width=11),
    _TAIL,
    *_money(forecast="Forecast", outcome="Loss"),
    Column("Breached", "breached"),
    Column("Published", "published"),
]
TICKERS = [
    _TICKER,
    Column("Question", "question", width=20),
    *_percent(var="VaR", var_change="VaR change", es="ES", spr="SpR"),
    *_percent(volar="VolaR", volar_change="VolaR change", volatility="Volatility, last month"),
    Column("Last day", "last_day", TEXT),
    Column("Rests on", "rests_on", width=34),
    Column("Warnings and labels", "labels", width=40),
]
TICKER_RISK = [_TICKER, *_QUESTION, *_percent(var="VaR", es="ES", spr="SpR", volar="VolaR")]
ORDERS = [
    _TICKER,
    Column("Position", "name", width=22),
    *_money(size="Size"),
    _QUESTION[0],
    *_percent(stop_loss="Stop-loss", stop_probability="Chance of it"),
    *_percent(take_profit="Take-profit", take_profit_probability="Chance of that"),
]
EVENTS = [
    _TICKER,
    Column("Date", "date", _DATE),
    Column("Event", "kind"),
    Column("When", "when"),
    *_QUESTION,
    *_percent(var_added="Adds to VaR", volar_added="To the highest VolaR"),
]
ABOUT = [Column("Topic", "topic", width=20), Column("Note", "text", width=120)]
