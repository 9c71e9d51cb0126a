"""Numbers and tables as a reader sees them."""

import math
from collections.abc import Iterable, Sequence
from typing import NotRequired, Self, TypedDict

MISSING = "\N{EN DASH}"
MEASURE_NAMES = {
    "volar": "VolaR",
    "max_volar": "Max VolaR",
    "var": "VaR",
    "var_short": "VaR of a short",
    "es": "ES",
    "spr": "SpR",
    "loss": "Loss",
}
_MODEL_NAMES = {
    "fsv": "FSV",
    "rfsv": "RFSV",
    "heston": "Heston",
    "fou": "fOU",
    "har": "HAR",
    "harq": "HARQ",
    "wiener": "Wiener",
    "garch": "GARCH",
    "gjr_garch": "GJR-GARCH",
    "realized_garch": "Realized GARCH",
}


class Cell(str):
    """A table's text, with how the page dresses it. The terminal prints just the text."""

    style: str
    """CSS classes."""
    link: str | None
    bar: float | None
    """The length of a bar beside the text, from -1 to 1."""

    def __new__(
        cls, text: str, style: str = "", link: str | None = None, bar: float | None = None
    ) -> Self:
        cell = super().__new__(cls, text)
        cell.style, cell.link, cell.bar = style, link, bar
        return cell


class Grid(TypedDict):
    """A table of text. Its first `text_columns` columns are words, the rest numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int
    note: NotRequired[str]


def grid(
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    text_columns: int = 1,
    note: str = "",
) -> Grid:
    cells = [list(row) for row in rows]
    return Grid(title=title, header=list(header), rows=cells, text_columns=text_columns, note=note)


def percent(value: float | None, digits: int = 2) -> str:
    return MISSING if value is None or math.isnan(value) else f"{100 * value:z,.{digits}f}%"


def price_fall(log_loss: float) -> float:
    """The share of its price that a ticker loses with this loss in log price."""
    return -math.expm1(-log_loss)


def loss_percent(log_loss: float | None, digits: int = 2) -> str:
    """A loss in log price, as a percentage of the price."""
    return MISSING if log_loss is None else percent(price_fall(log_loss), digits)


def money(value: float | None, *, signed: bool = False) -> str:
    """Whole units, or four digits of a small amount."""
    if value is None or math.isnan(value):
        return MISSING
    if abs(value) < 5e-7:
        return "0"
    digits = max(2 - math.floor(math.log10(abs(value))), 0)
    return f"{value:{'+' * signed},.{digits}f}"


def chance(value: float | None) -> str:
    """A probability, without digits that it cannot have."""
    if value is not None and value < 1e-4:
        return "<0.01%"
    return percent(value, 2 if value is None or value < 0.1 else 1)


def tail_text(tail: float) -> str:
    return f"{100 * tail:g}%"


def points(change: float | None) -> str:
    """A change, in percentage points."""
    return MISSING if change is None else f"{100 * change:+z.2f}"


def figure(value: float | None, digits: int = 3) -> str:
    return MISSING if value is None or math.isnan(value) else f"{value:.{digits}g}"


def p_value(value: float | None) -> str:
    if value is None or math.isnan(value):
        return MISSING
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def counted(number: int, noun: str) -> str:
    """ "1 breach", "2,000 days"."""
    ending = "" if number == 1 else "es" if noun.endswith("ch") else "s"
    return f"{number:,} {noun}{ending}"


def listed(names: Sequence[str], most: int) -> str:
    """ "A, B, C and 9 more"."""
    others = len(names[most:])
    return ", ".join(names[:most]) + f" and {others:,} more" * bool(others)


def days_text(days: int) -> str:
    return counted(days, "day")


def question_text(horizon: int, tail: float) -> str:
    return f"{days_text(horizon)} ahead at {tail_text(tail)}"


def model_name(model: str) -> str:
    return _MODEL_NAMES.get(model, model.replace("_", " "))


def zone_cell(zone: str | None) -> str:
    return Cell(zone, f"light {zone}") if zone else MISSING
