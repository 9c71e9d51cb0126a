"""The compact description of a chart that `assets/charts.js` draws."""

import base64
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Chart = dict[str, Any]
"""`title`, `caption`, the axes `x` and `y`, and `series`."""
Series = dict[str, Any]

_PACKED_FROM = 30  # values
_UNKNOWN = 255


def series(
    name: str,
    kind: str,
    colour: str,
    y: ArrayLike,
    x: ArrayLike | None = None,
    *,
    start: float = 0,
    step: float = 1,
) -> Series:
    """Values `y` at `x`, or evenly spaced from `start`. NaN leaves a gap."""
    described = {"name": name, "kind": kind, "colour": colour}
    y = np.asarray(y, float)
    if x is not None:
        return described | {"y": _rounded(y), "x": _rounded(x)}
    first = int(np.isfinite(y).argmax())
    y, start = y[first:], start + first * step
    place = {"start": float(f"{start:.6g}"), "step": float(f"{step:.6g}")}
    return described | place | {"y": _packed(y) if len(y) >= _PACKED_FROM else _rounded(y)}


def date_ticks(dates: np.ndarray, most: int = 4) -> list[list[Any]]:
    """The rows at which months begin, or years in a long series, each with its label."""
    months = dates.astype("M8[M]")
    by_year = len(dates) > 1000
    starts = np.flatnonzero(np.diff(months.astype("M8[Y]") if by_year else months)) + 1
    if not len(starts):
        return [[row, str(dates[row].astype("M8[D]"))] for row in sorted({0, len(dates) - 1})]
    chosen = starts[:: math.ceil(len(starts) / most)].tolist()
    return [[row, f"{months[row].item():{'%Y' if by_year else '%b %Y'}}"] for row in chosen]


def _packed(values: np.ndarray) -> dict[str, Any]:
    """One byte a value, which is finer than a pixel of the chart."""
    known = np.isfinite(values)
    low, high = (values[known].min(), values[known].max()) if known.any() else (0, 0)
    unit = (high - low) / (_UNKNOWN - 1) or 1
    codes = np.where(known, np.rint((values - low) / unit), _UNKNOWN).astype(np.uint8)
    return {
        "low": float(f"{low:.5g}"),
        "unit": float(f"{unit:.5g}"),
        "codes": base64.b64encode(codes.tobytes()).decode(),
    }


def _rounded(values: ArrayLike) -> list[float | None]:
    numbers = np.asarray(values, float).tolist()
    return [float(f"{value:.4g}") if math.isfinite(value) else None for value in numbers]
