"""Settings of the allocation of reserves to the units in which they are accounted for."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from ...actuarial.allocation.shares import Driver
from ...actuarial.options import Options


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


class AllocationSettings(Options):
    """Shares each segment's reserve among entities, branches, products or IFRS 17 groups."""

    by: Annotated[tuple[str, ...], BeforeValidator(_as_list, json_schema_input_type=str | list[str])] = Field(
        min_length=1
    )
    """Columns of the claims, and of the premiums if they have them. A unit is one combination of their values."""
    driver: Driver | None = None
    """What an origin's IBNR follows. "blend" is premium for the share not yet reported, and incurred for the rest.
    By default that where the premiums have the columns, else "incurred"."""

    @field_validator("by")
    @classmethod
    def _names_each_once(cls, given: tuple[str, ...]) -> tuple[str, ...]:
        names = [name.strip().casefold() for name in given]
        if "" in names or len(set(names)) < len(names):
            raise ValueError('name each column once, as in by = ["entity", "branch"].')
        return given
