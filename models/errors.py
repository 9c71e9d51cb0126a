"""The errors that volar raises on purpose. Each message names the cause and the remedy."""


class VolarError(Exception):
    """Root of every error that a user can act on; the command line prints it as one message."""


class ParameterError(VolarError, ValueError):
    """A model parameter or an argument is outside its valid range."""


class InputError(VolarError, ValueError):
    """A file, series or setting cannot be used as given."""
