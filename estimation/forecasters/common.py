"""Values common to all tickers, from which each one's own estimates start.

`benchmarks/common_values.py` estimates them once, on the design markets. They are shipped as
constants, so a ticker's figures do not depend on what else is stored.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from .sample import Array

FILE = Path(__file__).with_name("common_values.json")


@dataclass(frozen=True)
class CommonValues:
    terms: tuple[str, ...]  # the regressors, of which the first is the constant
    gram: Array  # (terms, terms): the mean of their products
    cross: Array  # (terms, 22): the mean of their products with log variance, by lead
    scale_terms: tuple[str, ...]
    scale: Array  # (scale terms, 22): the coefficients of the log return variance, by lead
    realized_garch: tuple[float, ...]


@cache
def common_values() -> CommonValues:
    stored = json.loads(FILE.read_text(encoding="utf-8"))
    gram, cross, scale = (stored[name] for name in ("gram", "cross", "scale"))
    return CommonValues(
        tuple(gram),
        np.array(list(gram.values())),
        np.array(list(cross.values())),
        tuple(scale),
        np.array(list(scale.values())),
        tuple(stored["realized_garch"]),
    )
