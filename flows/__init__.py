"""Prefect flows, settings and the command line."""

from .runtime.environment import turn_telemetry_off

turn_telemetry_off()
