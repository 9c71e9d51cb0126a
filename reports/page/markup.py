"""The templates and assets of the pages. All text is escaped on its way in."""

import base64
import hashlib
import json
from collections.abc import Iterable
from functools import cache
from html import escape
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from .drawing import Chart
from .text import Cell, Grid, counted, loss_percent, percent, points

_WORD_COLUMNS = ("Warnings", "Reason")


def render_file(name: str, **values: Any) -> bytes:
    """A whole page, with its style and script inside it."""
    script = _asset("charts.js") + _asset("page.js")
    return render_part(
        name,
        style=Markup(_asset("page.css")),
        script=Markup(script),
        # The page's policy lets this script run, and no other.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **values,
    ).encode("utf-8", "replace")


def render_part(name: str, **values: Any) -> Markup:
    return Markup(_environment().get_template(name).render(**values))


def table_html(table: Grid) -> Markup:
    """A titled table; nothing for one without rows."""
    if not table["rows"]:
        return Markup()
    words = table["text_columns"]
    header = "".join(
        f"<th{' class=text' * (number < words or name in _WORD_COLUMNS)}>{escape(name)}"
        for number, name in enumerate(table["header"])
    )
    body = "".join([f"<tr>{_cells(row, words)}" for row in table["rows"]])
    note = table.get("note", "")
    return Markup(
        f"<section><h3>{escape(table['title'])}</h3><div class=scroll><table><thead><tr>{header}"
        f"<tbody>{body}</table></div>{note and f'<p class=note>{escape(note)}</p>'}</section>"
    )


def chart_html(chart: Chart | None) -> Markup:
    """A figure that `charts.js` fills once it is shown."""
    if chart is None:
        return Markup()
    data = json.dumps(chart, separators=(",", ":")).replace("<", "\\u003c")
    return Markup(f'<figure><script type="application/json">{data}</script></figure>')


def sentence_html(text: str) -> Markup:
    """A message, in which `backquotes` mark what to type."""
    parts = escape(text).split("`")
    if len(parts) % 2 == 0:
        return Markup(escape(text))
    return Markup("".join(f"<code>{p}</code>" if n % 2 else p for n, p in enumerate(parts)))


def _cells(row: Iterable[str], words: int) -> str:
    cells = []
    for number, cell in enumerate(row):
        style, text = "text" * (number < words), escape(cell)
        if isinstance(cell, Cell):
            style = f"{style} {cell.style}".strip()
            if cell.link:
                text = f'<a href="{escape(cell.link)}">{text}</a>'
            if cell.bar is not None:
                length = f'class="bar{" gain" * (cell.bar < 0)}" style="--of:{abs(cell.bar):.3f}"'
                text = f"<i {length}></i><span class=amount>{text}</span>"
        cells.append(f'<td class="{style}">{text}' if style else f"<td>{text}")
    return "".join(cells)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {
        "chart": chart_html,
        "counted": counted,
        "loss_percent": loss_percent,
        "percent": percent,
        "points": points,
        "sentence": sentence_html,
        "table": table_html,
    }
    return environment


@cache
def _asset(name: str) -> str:
    return files(str(__package__)).joinpath("assets", name).read_text(encoding="utf-8")
