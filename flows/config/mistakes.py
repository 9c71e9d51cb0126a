"""Pydantic's errors as sentences that name the key and what it takes."""

import difflib
from collections.abc import Iterable
from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails


def mistakes(error: ValidationError, section: type[BaseModel]) -> list[str]:
    """One sentence for each mistake in `section`."""
    # Without "too short" for a list that only lost an item to another error.
    own = [e for e in error.errors() if e["type"] != "too_short" or not e["input"]]
    return [f"{_key(e)}{reason(e, section)}" for e in own]


def near_name(name: str, known: Iterable[str]) -> str:
    """A sentence that suggests what was meant, after a space; empty if nothing is close."""
    folded = {each.casefold(): each for each in known}
    close = difflib.get_close_matches(name.casefold().strip(), folded, n=1)
    return f" Did you mean {folded[close[0]]}?" if close else ""


def _key(error: ErrorDetails) -> str:
    steps = (f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in error["loc"] if s != "[key]")
    return f"{''.join(steps).lstrip('.')}: " if error["loc"] else ""


def reason(error: ErrorDetails, section: type[BaseModel]) -> str:
    if error["type"] == "extra_forbidden":
        if error["loc"][0] == "tickers" and isinstance(error["input"], dict):
            name = ".".join(map(str, error["loc"][1:]))
            return f'unknown key; a ticker with a dot needs quotes: [tickers."{name}"]'
        known = _keys_beside(error["loc"], section)
        close = difflib.get_close_matches(str(error["loc"][-1]), known, n=1)
        hint = f"did you mean `{close[0]}`?" if close else f"the keys here are {', '.join(known)}"
        return f"unknown key; {hint}"
    if error["type"] == "value_error":
        return error["msg"].removeprefix("Value error, ")
    if error["type"] == "missing":
        return "this key is required"
    expected = error["msg"].replace("Input", "it", 1).replace("valid tuple", "list in [brackets]")
    return f"{expected}, not {error['input']!r}"


def _keys_beside(location: tuple[int | str, ...], root: type[BaseModel]) -> list[str]:
    if len(location) == 1:
        return list(root.model_fields)
    annotation = root.model_fields[str(location[0])].annotation
    for section in (annotation, *get_args(annotation)):
        if isinstance(section, type) and issubclass(section, BaseModel):
            return list(section.model_fields)
    return []
