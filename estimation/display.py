"""How fitted results show themselves at a prompt, in a notebook and in a plot."""

import html
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NUMBER_FORMAT: dict[str, Any] = {"float_format": "{:.4g}".format, "na_rep": "-"}


def named_values(values: pd.Series) -> str:
    return ", ".join(f"{name}={value:.3g}" for name, value in values.items())


def html_summary(title: str, table: pd.DataFrame, lines: Iterable[str]) -> str:
    notes = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
    return f"<div><b>{html.escape(title)}</b>{table.to_html(**NUMBER_FORMAT)}{notes}</div>"


def axes(ax: "Axes | None") -> "Axes":
    """`ax`, or the axes of a new figure."""
    if ax is None:
        from matplotlib import pyplot  # slow to import

        _, ax = pyplot.subplots(figsize=(7, 3.8), layout="constrained")
    return ax
