"""The settings of `volar.toml`."""
