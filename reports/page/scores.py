"""The recommended method's backtest scores, for a ticker's part of the page and the terminal."""

from collections.abc import Iterable, Mapping
from typing import Any

from .text import MEASURE_NAMES, days_text, p_value, percent, tail_text, zone_cell


def score_rows(
    scores: Iterable[Mapping[str, Any]], owner: str | None = None
) -> tuple[list[str], list[list[str]]]:
    """The header and rows at the smallest tail, led by the column `owner`: ticker or book."""
    chosen = [r for r in scores if r.get("recommended", True) and r["measure"] != "max_volar"]
    tail = min((row["tail_probability"] for row in chosen), default=0)
    owners = [owner] if owner else []
    rows = [
        [
            *(row[name] for name in owners),
            forecast_name(row),
            f"{row['n_days']:,}",
            percent(row["breach_rate"]),
            p_value(row["kupiec_pvalue"]),
            p_value(row["christoffersen_pvalue"]),
            zone_cell(row["traffic_light"]),
        ]
        for row in sorted(chosen, key=lambda r: (r["horizon_days"], *(r[name] for name in owners)))
        if row["tail_probability"] == tail
    ]
    header = ["Forecast", "Days", "Breached", "Kupiec p", "Christoffersen p", "Light"]
    return [name.capitalize() for name in owners] + header, rows


def forecast_name(row: Mapping[Any, Any]) -> str:
    """ "1% VaR, 10 days"."""
    measure = MEASURE_NAMES.get(row["measure"], row["measure"])
    on_closes = row["measure"] == "spr" and row.get("outcome_basis") == "closes"
    return (
        f"{tail_text(row['tail_probability'])} {measure}, {days_text(row['horizon_days'])}"
        + " (closes)" * on_closes
    )
