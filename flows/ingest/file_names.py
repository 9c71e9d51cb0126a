"""What a file's name says about its ticker. No answer depends on which other files exist."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

from ...data.reader import Source
from ...data.reader.sources import stem

_GAP = r"[-_., ]"
_YEAR = r"(?:19[5-9]|20[0-4])\d"
_MM, _DD = r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_D = r"(?:[0-2]?\d|3[01])(?:st|nd|rd|th)?"
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_CLOCK = r"(?:(?:[-_. T]| at )?[0-2]\d[-_.:h]?[0-5]\d(?:[-_.:]?[0-5]\d(?:\.\d+)?)?(?: ?[ap]m|Z)?)?"
_DAY = (
    rf"(?:{_YEAR}{_GAP}{_D}{_GAP}{_D}|{_YEAR}{_MM}{_DD}|{_D}{_GAP}{_D}{_GAP}(?:{_YEAR}|[0-4]\d)"
    rf"|(?:{_DD}{_MM}|{_MM}{_DD}){_YEAR}|{_D}{_GAP}?{_MONTH}{_GAP}?(?:{_YEAR}|[0-4]\d)"
    rf"|{_MONTH}{_GAP}?{_D}{_GAP}*{_YEAR}|{_YEAR}{_GAP}?{_MONTH}{_GAP}?{_D}){_CLOCK}"
    r"|1[3-9]\d{8}(?:\d{3})?"  # seconds or milliseconds since 1970
)
_PERIOD = (
    rf"{_YEAR}{_GAP}?(?:{_MM}|{_MONTH}|[QH][1-4]|W\d\d?)|(?:{_MM}{_GAP}|(?:{_MONTH}|Q[1-4]){_GAP}?)?"
    rf"{_YEAR}|[12]\d{_MM}{_DD}|(?:{_DD}{_MM}|{_MM}{_DD})[12]\d"
)
_UNTIL = rf"{_GAP}*(?:to)?{_GAP}*"
_DAYS = re.compile(
    rf"[(\[]?(?:date=|from{_GAP})?(?<!\d)(?:{_DAY})(?:{_UNTIL}(?:{_DAY}))?(?:(?![^\W_])[)\]]?)",
    re.IGNORECASE,
)
_PERIODS = re.compile(
    rf"(?<![^\W_])[(\[]?(?:{_PERIOD})(?:{_UNTIL}(?:{_PERIOD}))?(?![^\W_]|\.[a-z]{{1,3}}$)[)\]]?",
    re.IGNORECASE,
)
_LAST_DATE = re.compile(rf"(?<=[^\W\d][-_])20[0-4]\d(-?){_MM}\1{_DD}$")
_COPY = re.compile(r"(?: ?\(\d{1,2}\)|(?: -)? copy(?: \d+)?)+$", re.IGNORECASE)
_NUMBERED = re.compile(
    r"(?:s[hzs]|shse|sz?se|bj|krx|k[sq]|bse|bom|tse|tyo|twse|hk(?:ex)?|tadawul|russell)[-_. ]\d+",
    re.IGNORECASE,
)
"""Names whose number is no date: share codes behind their exchange, and the Russell 2000."""
_WORD = re.compile(r"[^\W\d_]+|\d+")
_FILLER = re.compile(
    r"\d{1,3}|[dhmsv]|adj(usted)?|all|archive|ask|backup|bars?|bid|candles|chunk|csv|current|daily"
    r"|dat[ae]|day|downloads?|drop|eod|exports?|files?|final|full|hist(orical|ory)?|hour(ly)?|in"
    r"|inbox|incoming|intraday|latest|min(ute)?s?|month|new|ohlcv?|old|out(put)?|parquet|part"
    r"|prices?|quotes?|raw|recent|rv|sec|table|ticks?|today|trades?|updates?|year"
)
_SHORT_TICKER = re.compile(r"[A-Z]{1,4}|[a-z]")
"""V, M and ALL are shares, though they look like the words above."""
_DATE_AS_FOLDERS = re.compile(rf"[/\\]{_YEAR}(?:[/\\]\d\d?){{1,2}}\.[^/\\\d]+$")

Words = tuple[str, ...]


def without_dates(name: str, *, periods: bool = True) -> str:
    """SPY for SPY_2020-09-03, 20200903-SPY or SPY (1). With `periods`, also for SPY_2020Q3."""
    # A folder may hold thousands of names that differ only in this, and the full search is slow.
    return _without_dates(_LAST_DATE.sub("2000-01-01", name), periods)


@lru_cache(maxsize=2**15)
def _without_dates(name: str, periods: bool) -> str:
    shorter = _joined(_DAYS.split(_COPY.sub("", name)))
    if periods and not _NUMBERED.fullmatch(shorter):
        shorter = _joined(_PERIODS.split(shorter))
    return shorter


def ticker_of(source: Source, known: Collection[str], *, root: str | None = None) -> str | None:
    """The ticker that a file's name gives to prices which name none themselves.

    A name that is `known` as a ticker stays whole. Otherwise its dates go, and if that leaves no
    name, the nearest folder that has one gives it. `root` is the drop folder of the file, if any.
    Outside one, a year or month is taken for a date only after a known ticker. A dated name also
    goes to a known ticker that it spells in another case, or follows with a word such as `5min`.
    """
    name = source.default_ticker
    if name in known or name != stem(source.name):
        return name
    if (undated := without_dates(name, periods=False)) in known:
        return undated
    shorter = "" if _DATE_AS_FOLDERS.search(source.name) else without_dates(name)
    if root is None and shorter not in known:
        shorter = undated
    if shorter != name and shorter not in known and (ticker := _respelt(shorter, known)):
        return ticker
    if shorter == name or shorter in known or is_name(shorter) or (shorter and root is None):
        return shorter
    named = (without_dates(folder) for folder in reversed(folders(source, root or "")))
    folder = next((one for one in named if one in known or is_name(one)), None)
    may_be_a_code = name.isdigit() and len(name) < 7
    return folder or shorter or (name if root is None or may_be_a_code else None)


def _respelt(name: str, known: Collection[str]) -> str | None:
    """The one known ticker that `name` gives in another case, or before words like `5min`."""
    name = name.casefold()
    found = [
        ticker
        for ticker in known
        if (rest := name.removeprefix(ticker.casefold())) != name
        and (not rest or (rest[0] in "_ " and _is_only_filler(rest)))
    ]
    return found[0] if len(found) == 1 else None


def _is_only_filler(text: str) -> bool:
    """A lone letter or number may be a share class or a contract, as in BRK_A or CL_2."""
    found = words(text)
    return not _says_something(found) and len("".join(found)) > 1 and not text[1:].isdigit()


def folders(source: Source, root: str) -> list[str]:
    """The folders between `root` and the file."""
    return re.split(r"[/\\]", source.name.removeprefix(root))[:-1]


def words(text: str) -> Words:
    return tuple(_WORD.findall(text.casefold()))


def is_name(text: str, but: Collection[str] = ()) -> bool:
    """Whether `text` could name an instrument, as `prices_5min` could not, leaving out `but`."""
    found = [word for word in words(text) if word not in but]
    return bool(found) and (bool(_SHORT_TICKER.fullmatch(text)) or _says_something(found))


class Names:
    """Finds tickers in text as whole words: SPY in spy_2024, but not in SPYG."""

    def __init__(self, spellings: Mapping[str, Collection[str]]) -> None:
        self._tickers: dict[Words, set[str]] = {}
        for ticker, names in spellings.items():
            for name in names:
                self._tickers.setdefault(words(name), set()).add(ticker)
        self._longest = max(map(len, self._tickers), default=0)

    def found_in(self, text: str) -> list[set[str]]:
        """The tickers of each name in `text`. Of BRK and BRK.B, BRK.B.csv names only the longer."""
        whole = words(text)
        if whole in self._tickers:
            return [self._tickers[whole]]
        found, start = [], 0
        # The year in SPY_2020 is a date, but that in RUSSELL_2000 may belong to a listed name.
        whole = words(without_dates(text, periods=False))
        while start < len(whole):
            lengths = range(min(self._longest, len(whole) - start), 0, -1)
            spans = (whole[start : start + length] for length in lengths)
            name = next((span for span in spans if span in self._tickers), None)
            # Tickers such as M, L and B are also how names end: SPY_5m, VOD.L, BRK.B.
            if name and (len("".join(name)) > 2 or _leads(whole, start)):
                found.append(self._tickers[name])
            start += len(name or " ")
        return [tickers for place, tickers in enumerate(found) if tickers not in found[:place]]


def _says_something(found: Iterable[str]) -> bool:
    return not all(map(_FILLER.fullmatch, found))


def _leads(whole: Words, start: int) -> bool:
    """Whether the word at `start` is the first that could be a name, and no unit as in 5m."""
    return not start or not (_says_something(whole[:start]) or whole[start - 1].isdigit())


def _joined(pieces: list[str]) -> str:
    if len(pieces) == 1:
        return pieces[0]
    return "_".join(filter(None, (piece.strip("-_., ") for piece in pieces)))
