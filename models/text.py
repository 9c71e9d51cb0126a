"""The text of a `summary()`."""


class Text(str):
    """A string that a prompt shows as it is, without quotes or escaped line ends."""

    __repr__ = str.__str__
