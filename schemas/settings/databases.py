"""Settings of a table that is read from a database. They are stored with each closing, so they hold no password."""

import re
from urllib.parse import unquote_plus

from pydantic import Field, field_validator

from ...actuarial.options import Options

_AFTER_USER = re.compile(r"://[^:/]*:(.+)@", re.DOTALL)
_NAMED = re.compile(
    r"(?:pwd|pass(?:word|wd|phrase|code)|secret|token|api_?key)\w*\s*=\s*(\{.*\}|[^;&]+)", re.IGNORECASE
)


def find_passwords(url: str) -> list[str]:
    """The passwords in a database URL: after the user's name, among its parameters, or in an ODBC string.

    >>> find_passwords("postgresql://ann:one@host/db?sslpassword=two"), find_passwords("postgresql://ann@host:5432/db")
    (['one', 'two'], [])
    """
    return list(dict.fromkeys([*_AFTER_USER.findall(url), *_NAMED.findall(url), *_NAMED.findall(unquote_plus(url))]))


class QueryOptions(Options):
    """Where a table lies in a database."""

    query: str | None = Field(None, min_length=1)
    """In place of file: a SELECT statement. :valuation in it is bound to the valuation date."""
    url: str | None = None
    """The database of the query, as a SQLAlchemy URL without a password, such as "postgresql://ann@host/claims"."""
    url_env: str | None = None
    """In place of url: the name of the environment variable that holds it, password included."""

    @field_validator("url", mode="before")
    @classmethod
    def _holds_no_password(cls, given: object) -> object:
        if given is not None and find_passwords(str(given)):
            raise ValueError(
                "it holds a password, and settings are stored with every closing. Put the whole URL in an "
                'environment variable, and name that in place of url: url_env = "CLAIMS_DB".'
            )
        if given is not None and not (isinstance(given, str) and re.match(r"[\w+]+://", given)):
            raise ValueError('it is not a SQLAlchemy URL. Write it as "postgresql://user@host/database".')
        return given

    @field_validator("url_env", mode="before")
    @classmethod
    def _is_a_name(cls, given: object) -> object:
        if given is not None and not (isinstance(given, str) and re.fullmatch(r"[A-Za-z_]\w*", given)):
            raise ValueError('give the name of an environment variable, such as "CLAIMS_DB", and not its value.')
        return given

    @property
    def query_text(self) -> str:
        """The query with its database, as a closing records it."""
        return f"{self.url or f'${self.url_env}'}: {self.query}"
