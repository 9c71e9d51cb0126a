"""How a series of one-day forecasts fared, and how the page tells it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...estimation.evaluation.coverage import BASEL_DAYS, traffic_light
from .drawing import Series, series
from .text import MEASURE_NAMES, Grid, grid, tail_text, zone_cell

_FEWEST_FOR_A_ZONE = 60  # with fewer days, one breach by chance would be yellow or red


@dataclass(frozen=True)
class Record:
    """Forecasts beside their outcomes, oldest first. Losses are positive."""

    measure: str
    tail: float
    dates: np.ndarray
    forecast: np.ndarray
    outcome: np.ndarray
    published: np.ndarray
    """Whether an official report gave the forecast. The others were replayed afterwards."""

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def name(self) -> str:
        return MEASURE_NAMES.get(self.measure, self.measure)

    @property
    def breached(self) -> np.ndarray:
        return self.outcome > self.forecast

    @property
    def zone(self) -> str | None:
        """The Basel zone, or None while the days are too few."""
        enough = len(self) >= _FEWEST_FOR_A_ZONE
        return traffic_light(self.breached, self.tail, 1) if enough else None

    def on(self, rows: np.ndarray | slice) -> "Record":
        arrays = ("dates", "forecast", "outcome", "published")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    def last_year(self) -> "Record":
        return self.on(slice(-BASEL_DAYS, None))

    def source(self, row: int) -> str:
        return "published" if self.published[row] else "replayed"

    def drawn(self, forecast: np.ndarray, outcome: np.ndarray, rows: np.ndarray) -> list[Series]:
        """The lines and breaches of a chart, from values in its units and their `rows` in it."""
        lines, dots, breached = [], [], self.breached
        for days, source, colour, mark in (
            (~self.published, "replayed", "replayed", "rings"),
            (self.published, "published", "forecast", "dots"),
        ):
            if days.any():
                line = np.full(rows[-1] + 1, np.nan)
                line[rows[days]] = forecast[days]
                name = f"{self.name.removesuffix(' of a short')}, {source}"
                lines.append(series(name, "steps", colour, line))
            if (hits := days & breached).any():
                dots.append(series(f"Breach, {source}", mark, "alarm", outcome[hits], rows[hits]))
        return lines + dots


def record_grid(records: Iterable[Record]) -> Grid:
    """The count of breaches. Published days stand apart from those replayed."""
    rows, tail = [], 0.0
    for record in records:
        tail, parts = record.tail, {}
        if record.published.any():
            parts["published"] = record.on(record.published)
        if not record.published.all():
            parts["with replayed" if parts else "replayed"] = record
        for source, part in parts.items():
            counts = [f"{len(part):,}", f"{part.breached.sum():,}", f"{tail * len(part):.1f}"]
            rows.append([record.name, source, *counts, zone_cell(part.zone)])
    header = ["Forecast", "Source", "Days", "Breaches", "Expected", "Basel zone"]
    return grid(f"Track record, one day at {tail_text(tail)}", header, rows, text_columns=2)
