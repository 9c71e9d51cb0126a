"""Text that stays text when a spreadsheet opens it."""

import re
from typing import Any, TextIO

import pandas as pd

# Spreadsheets skip leading white space, and some take the full-width signs for the plain ones.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_LINE_BREAK = re.compile(r"\r\n?")


def as_plain_text(cell: Any) -> Any:
    """`cell`, with an apostrophe before text that would run as a formula. Numbers are unchanged."""
    if not isinstance(cell, str):
        return cell
    # The csv module leaves a lone carriage return unquoted, where it would start a new row.
    cell = _LINE_BREAK.sub("\n", cell)
    return f"'{cell}" if _FORMULA.match(cell) else cell


def write_csv(table: pd.DataFrame, stream: TextIO) -> None:
    """Write `table` without its index, so that no cell or heading is a formula."""
    text = table.select_dtypes(exclude=["number", "datetime", "datetimetz", "bool"])
    safe = table.assign(**{str(name): column.map(as_plain_text) for name, column in text.items()})
    safe.rename(columns=as_plain_text).to_csv(stream, index=False, lineterminator="\n")
