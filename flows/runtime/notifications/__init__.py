"""Telling people of breaches, failed runs and stale data, once for each event."""

from .alerts import failure_reported, notify, notify_if_stale, send_test

__all__ = ["failure_reported", "notify", "notify_if_stale", "send_test"]
