"""The members of an ensemble: which of them count, and how far apart they are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..errors import NotApplicable
from ..estimate import Detail
from ..notes import Note, warning


@dataclass(frozen=True, eq=False)
class Members:
    """What trained networks predict. Members run along the first axis of each array."""

    increments: Floats
    """By origin and development, 0 on the known cells. A pool of segments has an axis for them before these."""
    validation_error: Floats
    epochs: Floats

    def __len__(self) -> int:
        return len(self.epochs)

    @classmethod
    def joined(cls, parts: Sequence["Members"]) -> "Members":
        return cls(*(np.concatenate(each) for each in zip(*(vars(part).values() for part in parts), strict=True)))

    def only(self, kept: Mask) -> "Members":
        return Members(self.increments[kept], self.validation_error[kept], self.epochs[kept])

    @property
    def finite(self) -> Mask:
        return np.asarray(np.isfinite(self.increments).reshape(len(self), -1).all(axis=1))

    @property
    def developing(self) -> Mask:
        """The members that are finite and see some development in the last origin: the others have died."""
        return np.asarray(self.finite & self.increments[..., -1, :].reshape(len(self), -1).any(axis=1))


def gather(fit: Callable[[range], Members], wanted: int) -> tuple[Members, list[Note]]:
    """Train the members by their numbers and replace those that fail, with at most twice the fits in all."""
    members = fit(range(wanted))
    if not members.developing.all():
        # A second round of the same size needs no new compilation.
        members = Members.joined([members, fit(range(wanted, 2 * wanted))])
    return survivors(members, members.developing & (np.cumsum(members.developing) <= wanted), wanted)


def survivors(members: Members, kept: Mask, wanted: int) -> tuple[Members, list[Note]]:
    if not kept.any():
        raise NotApplicable(
            f"None of the {len(members)} networks trained gives a finite, developing projection. "
            "Try a lower learning_rate."
        )
    message = f"Only {kept.sum()} of the {wanted} members give a finite, developing projection; they are averaged."
    return members.only(kept), [warning("members_missing", message)] if kept.sum() < wanted else []


def member_details(members: Members, *, validated: bool = True) -> dict[str, Detail]:
    """Each member's total projection, and their spread, which is noise of the training and no prediction error."""
    totals = members.increments.sum(axis=(1, 2))
    scalars = {
        "members": len(members),
        "mean_epochs": members.epochs.mean(),
        "validation_error": members.validation_error.mean() if validated else np.nan,
        "member_spread": totals.std(ddof=1) if len(members) > 1 else np.nan,
        **{f"member_{number:03}_projection": total for number, total in enumerate(totals, start=1)},
    }
    return {name: Detail("scalar", value) for name, value in scalars.items() if not np.isnan(value)}
