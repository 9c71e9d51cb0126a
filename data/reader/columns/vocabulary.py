"""What column names mean, in the spellings and languages that exports use."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# Names are compared in lower case, without accents, spaces or punctuation.
# Within a role, earlier names are preferred.
_NAMES = {
    "time": """tsevent datetime timestamp time date opentime starttime start windowstart begin
        barstart periodstart timeperiodstart ts t dt unix unixtime epoch tradetime tradedate
        dtyyyymmdd dates times hhmm hhmmss minute day year closetime endtime end barend periodend
        timeperiodend msofday datum zeit uhrzeit zeitstempel heure fecha hora data ora tijd tid czas
        tarih saat дата время 日期 时间 時間 交易时间 日付 時刻 日時 일자 날짜 시간 체결시간""",
    "zone": "timezone tz zone",
    "open": """open o opening first firsttrade startprice eroffnung eroffnungskurs erster ouverture
        ouv apertura abertura otwarcie откр открытие открытия 开盘 开盘价 開盤 開盤價 始値 시가""",
    "high": """high h hi max highest hoch hochst hochstkurs haut plushaut maximo maxima massimo
        hoog najwyzszy макс максимум 最高 最高价 最高價 高値 고가""",
    "low": """low l lo min lowest tief tiefst tiefstkurs bas plusbas minimo minima laag
        najnizszy мин минимум 最低 最低价 最低價 安値 저가""",
    "close": """close c closing closelast endprice schluss schlusskurs cloture clot fermeture cierre
        chiusura fechamento slot slotkoers zamkniecie закр закрытие закрытия 收盘 收盘价 收盤
        收盤價 終値 종가""",
    "price": """price last latest px p trade lasttrade lasttraded ltp trdprc1 mid midpoint value
        kurs preis letzter cours prix dernier precio ultimo prezzo preco koers цена 价格 成交价
        最新价 成交價 価格 約定値 現在値 현재가 체결가 settle settlement""",
    "bid": "bid bestbid bidpx00 bid1 bp geld",
    "ask": "ask offer ofr bestask bestoffer askpx00 ask1 ap brief",
    "volume": """volume vol v size qty quantity tickvol tickvolume totalvolume volumen volumeto
        acvoluns amount объем 成交量 出来高 거래량""",
    "ticker": """ticker symbol sym ric tradingsymbol symroot mnemonic instrument security secid
        tscode stock asset pair currencypair productid underlying contract code stockcode isin
        permno name instrumentid securityid stockid orderbookid symbole simbolo wertpapier тикер
        代码 股票代码 证券代码 銘柄 銘柄コード 종목코드""",
    "rv": "rv rv5 rv5min realizedvariance realisedvariance realizedvar rvar",
    "ret": "ret return returns logreturn logreturns logret",
    "dividend": "dividends dividend divcash dividendamount exdividend cashdividend divamt",
    "split": "stocksplits splits split splitfactor splitratio splitcoefficient stocksplit",
    "other": """vwap vw wap average avg n count barcount trades tradecount transactions numtrades
        ticks spread change chg oi openint openinterest per period
        capitalgains turnover index id no seq row bidsize asksize bidsiz asksiz ofrsiz side up down
        exchange""",
}


@lru_cache(maxsize=2**14)
def plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold().replace("ß", "ss"))
    return unicodedata.normalize("NFC", "".join(letter for letter in letters if letter.isalnum()))


_ROLES = {
    plain(name): (role, rank)
    for role, names in _NAMES.items()
    for rank, name in enumerate(names.split())
}
SIDES = ("bid", "ask", "mid", "adj")
PRICE_ROLES = ("open", "high", "low", "close", "price", "bid", "ask")
_TIME_WORDS = {"time", "date", "datetime", "timestamp", "ts", "unix", "epoch"}
_FILLERS = {"price", "px", "prc", "bar", "цена", "usd", "eur", "gbp", "inr", "jpy", "in"}
_SYNONYMS = {"adjusted": "adj", "offer": "ask"}


class Meaning(NamedTuple):
    role: str = ""
    rank: int = 0
    qualifier: str = ""
    """What is left of the name, as written: "Adj" of "Adj Close", "SPY" of "SPY.Open"."""


def names_of(role: str) -> list[str]:
    return _NAMES[role].split()


@lru_cache(maxsize=2**14)
def meaning(name: str) -> Meaning:
    """The role of a column, by its name alone."""
    if known := _ROLES.get(re.sub("(?<=high)1$|(?<=low)1$", "", plain(name))):
        return Meaning(*known)
    if "%" in name:
        return Meaning("other")
    name = re.sub(r"(?<=\w) ?[(\[][^()]*[)\]]$|^\d\. ", "", name)  # "Close (USD)", "4. close"
    name = re.sub(r"(?i)^(bid|ask|adj|mid)(?=open|high|low|close)", r"\1 ", name)
    words = list(re.finditer(r"[^\W_]+", re.sub(r"[^\w]", " ", name)))
    keys = [plain(word[0]) for word in words]
    core = "".join(key for key in keys if key not in _FILLERS)
    if known := _ROLES.get(core) or _ROLES.get(re.sub("(?<=...)(trade)?price$", "", core)):
        return Meaning(*known)
    if _TIME_WORDS.intersection(keys) or plain(name).endswith(("time", "timestamp", "utc")):
        return Meaning("time", len(_ROLES))
    # A role's word at either end. Bar fields come first, for "bid close" and "close bid".
    for roles in (("volume", "open", "high", "low", "close"), ("price", "bid", "ask", "other")):
        for place in (-1, 0) if len(words) > 1 else ():
            role, rank = _ROLES.get(keys[place], ("", 0))
            if role in roles and (len(keys[place]) > 2 or keys[-1 - place] in SIDES):
                rest = name[: words[-1].start()] if place else name[words[0].end() :]
                rest = rest.strip(" _.-:|,'\"()")
                return Meaning(role, rank, _SYNONYMS.get(rest.lower(), rest))
    return Meaning()


def stamp_in_name(name: str) -> str | None:
    """The end of the bar that a time column's name announces, if any."""
    key = plain(name)
    if re.search("start|begin|^open|open$", key):
        return "start"
    return "end" if re.search("^end|end$|endtime|^close|close$", key) else None


def is_symbol(name: str) -> bool:
    """AAPL, BRK.B, ^GSPC, 7203.T or SPX Index."""
    capitals = r"[\^.$@]?[A-Z0-9][A-Z0-9.=/_:&! -]{0,24}( (Equity|Index|Curncy|Comdty))?"
    return bool(re.fullmatch(capitals, name))


def looks_like_ticker(name: str) -> bool:
    """A symbol, or a short word in any case."""
    if plain(name) in (*SIDES, "raw", "prev", "pre", "old", "new", "buy", "sell"):
        return False
    return is_symbol(name) or bool(re.fullmatch(r"[\^.]?[^\W_]{2,9}([.=/-][^\W_]{1,4})?", name))


def heads_a_ticker(name: str) -> bool:
    """Whether a column of a wide table could have this name: C, LOW and Stock can; Close cannot."""
    if meaning(name).role not in ("", "ticker") and plain(name) != "index":
        return is_symbol(name) and len(name) <= 3
    return looks_like_ticker(name) and not re.match("(?i)price|close|value|col", name)
