"""Printing tables and errors."""

from collections.abc import Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_WORD_COLUMNS = ("Warnings", "Warnings and labels", "Status", "Result", "Reason")


def printable(text: str) -> str:
    """Text from a file or a vendor, without the control codes that would drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def print_error(message: str) -> None:
    text = Text.assemble(("Error: ", "bold red"), printable(message))
    Console(stderr=True, highlight=False).print(text, soft_wrap=True)


def print_grid(content: Mapping[str, Any]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, name in enumerate(content["header"]):
        words = number < content["text_columns"] or name in _WORD_COLUMNS
        table.add_column(name, justify="left" if words else "right", overflow="fold")
    for row in content["rows"]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 200
    console.print(Text(printable(content["title"]), style="bold"), soft_wrap=True)
    console.print(table, "")
