"""`volar.risk`: from one ticker's prices to its recommended figures, with no store."""

from .from_prices import risk
from .result import Risk

__all__ = ["Risk", "risk"]
