"""Settings of claim-level input: transactions or loss runs, and the claims' details in a second table."""

from collections.abc import Collection
from typing import Literal, Self

from pydantic import Field, model_validator

from .. import claim_columns as layouts
from ..columns import CLAIMS, Layout
from .inputs import ReadingOptions, TableSettings


class ClaimOptions(ReadingOptions):
    """What the amounts and words of claims mean."""

    loss_runs: bool = False
    """True where a row is a claim's totals to date at an evaluation date, and not a transaction. Without a column
    evaluation_date, that date is read from the name of each sheet or file."""
    case_reserves: Literal["balance", "movement"] | None = None
    """Whether a case reserve is the balance after its row, or the change in it. A case_reserve column is by
    default a balance. With amount and kind it must be said, unless only one reading fits."""
    recovery_sign: Literal["negative", "positive"] | None = None
    """The sign of a recovery in the amount column. By default that of their total."""
    blank_amounts: Literal["refuse", "no_movement"] = "refuse"
    """Whether an empty amount is a fault, or means no payment and an unchanged balance."""
    kinds: dict[str, Literal["payment", "recovery", "expense", "case_reserve"]] = Field(default_factory=dict)
    """The meaning of your own codes in the kind column, such as { REG = "payment" }."""
    statuses: dict[str, Literal["open", "closed", "reopened"]] = Field(default_factory=dict)
    """The meaning of your own codes in the status column."""

    @property
    def layout(self) -> Layout:  # type: ignore[override]
        return layouts.LOSS_RUNS if self.loss_runs else CLAIMS

    @classmethod
    def list_columns(cls) -> Collection[str]:
        return {**CLAIMS.columns, **layouts.LOSS_RUNS.columns}

    @model_validator(mode="after")
    def _fits_the_rows(self) -> Self:
        odd = [f"columns.{name}" for name in self.columns if name not in self.layout.columns]
        if odd and not self.loss_runs:
            raise ValueError(f"{odd[0]} is for loss runs. Set loss_runs = true, or remove it.")
        odd += [key for key in ("kinds", "recovery_sign") if getattr(self, key)]
        odd += ["case_reserves"] * (self.case_reserves == "movement")
        if odd and self.loss_runs:
            raise ValueError(
                f"{odd[0]} is for transactions: remove it. A loss run has evaluation_date, paid to date as paid, and "
                "incurred or case_reserve."
            )
        return self


class ClaimDetailSettings(TableSettings):
    """One row for each claim, with what its transactions do not repeat. It is joined to them on claim_id."""

    layout = layouts.CLAIM_DETAILS


class ClaimSettings(ClaimOptions, TableSettings):
    """Claim transactions, or loss runs."""

    details: ClaimDetailSettings | None = None
    """A second table with one row for each claim, where the accident date and the segment are kept apart."""

    @property
    def layout(self) -> Layout:  # type: ignore[override]
        return layouts.WITH_DETAILS[super().layout] if self.details else super().layout
