"""Settings of the journal."""

from typing import Literal

from pydantic import Field, field_validator

from ...actuarial.errors import nearest
from ...actuarial.options import Label, Options
from ..tables.journal import ROLES


class JournalSettings(Options):
    """The entries that take the ledger from the previous closing's balances to this one's."""

    accounts: dict[str, Label] = Field(default_factory=dict)
    """Your account for each role, such as { ibnr = "3210" }. By default an account is the name of its role."""
    bases: tuple[Literal["local", "ifrs17"], ...] = Field(("local", "ifrs17"), min_length=1)
    """The sets of accounts that you keep."""

    @field_validator("accounts")
    @classmethod
    def _known_roles(cls, given: dict[str, str]) -> dict[str, str]:
        for role, account in given.items():
            if role not in ROLES:
                raise ValueError(f'"{role}" is not a role. {nearest(role, ROLES)}')
            if not account.strip():
                raise ValueError(f"the account of {role} is empty. Fill it in, or remove it.")
        return given
