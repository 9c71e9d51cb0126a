"""Currency codes, and the FX tickers that convert one to another."""

import re
from collections.abc import Collection, Mapping

Route = tuple[tuple[str, int], ...]
"""FX tickers, each with the power of its price: 1 to multiply by it, -1 to divide."""

Pairs = Mapping[tuple[str, str], str]
"""The FX ticker that quotes each (base, quote)."""

_MINOR_UNITS = {
    "GBp": ("GBP", 0.01),
    "GBX": ("GBP", 0.01),
    "ZAc": ("ZAR", 0.01),
    "ZAC": ("ZAR", 0.01),
    "ILA": ("ILS", 0.01),
    "USX": ("USD", 0.01),
    "KWF": ("KWD", 0.001),
}
_WELL_KNOWN = frozenset(
    "AED ARS AUD BRL BTC CAD CHF CLP CNH CNY COP CZK DKK EGP ETH EUR GBP HKD HUF IDR ILS INR ISK "  # noqa: SIM905
    "JPY KRW KWD MXN MYR NOK NZD PEN PHP PKR PLN QAR RON RUB SAR SEK SGD THB TRY TWD USD USDC USDT "
    "VND XAG XAU ZAR".split()
)
_YAHOO_DOLLAR_RATE = re.compile(r"([A-Z]{3})=X")
_DECORATION = re.compile(r"^C:|=X$|[-/_. ]")


def major_unit(code: str) -> tuple[str, float]:
    """The currency, and the worth in it of one unit of `code`: ("GBP", 0.01) for pence."""
    code = code.strip()
    return _MINOR_UNITS.get(code) or _MINOR_UNITS.get(code.upper(), (code.upper(), 1.0))


def pair_of(ticker: str, also: Collection[str] = ()) -> tuple[str, str] | None:
    """The base and quote of a name like EURUSD, EUR/USD, EURUSD=X or JPY=X (dollars in yen).

    `also` names currencies beside the well-known ones.
    """
    if match := _YAHOO_DOLLAR_RATE.fullmatch(ticker.upper()):
        return "USD", match[1]
    letters = _DECORATION.sub("", ticker.upper())
    for split in (3, 4):
        base, quote = letters[:split], letters[split:]
        if base != quote and all(code in _WELL_KNOWN or code in also for code in (base, quote)):
            return base, quote
    return None


def route(currency: str, target: str, pairs: Pairs) -> Route | None:
    """How to convert `currency` to `target`: directly, or through one other, the dollar first."""

    def step(source: str, goal: str) -> Route | None:
        if (source, goal) in pairs:
            return ((pairs[source, goal], 1),)
        return ((pairs[goal, source], -1),) if (goal, source) in pairs else None

    if currency == target:
        return ()
    if direct := step(currency, target):
        return direct
    for middle in ("USD", *sorted({code for pair in pairs for code in pair})):
        if (first := step(currency, middle)) and (second := step(middle, target)):
            return first + second
    return None
