"""The errors of the store and the feeds."""

from ..models.errors import VolarError


class StoreError(VolarError):
    """The store or a report folder cannot be read or written."""


class FeedError(VolarError):
    """A feed did not deliver its prices."""
