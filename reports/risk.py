"""A ticker's risk tables, from its daily history and fitted models (docs/forecasts.md)."""

from ..estimation.risk.settings import Position, RiskSettings
from .tables.ticker_risk import RiskTables, risk_tables

__all__ = ["Position", "RiskSettings", "RiskTables", "risk_tables"]
