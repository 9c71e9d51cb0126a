"""`[notifications]` in `volar.toml`."""

from pydantic import Field, field_validator

from .section import Section


class NotificationSettings(Section):
    """`[notifications]`: who is told of breaches, failed runs and stale data."""

    urls: tuple[str, ...] = Field(default=(), repr=False)
    """Apprise URLs. `${NAME}` stands for an environment variable, which keeps secrets out of the
    file."""

    @field_validator("urls", mode="before")
    @classmethod
    def _list_of_text(cls, urls: object) -> object:
        """Checked here, because pydantic's own message would repeat a URL and its password."""
        listed = [urls] if isinstance(urls, str) else urls
        if not (isinstance(listed, list | tuple) and all(isinstance(url, str) for url in listed)):
            raise ValueError('it must be a list of URLs in quotes, such as ["${SLACK_URL}"]')
        return listed
