"""The market rates that a curve is built from."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, read_only
from ..errors import InputError, listed

PUBLISHED_MATURITIES = read_only(np.arange(1, 151))
"""The years at which EIOPA gives its rates, and so do the curves built here."""


@dataclass(frozen=True, eq=False)
class Quotes:
    """Rates at increasing maturities in years, after any credit risk adjustment."""

    maturities: Floats
    rates: Floats
    coupons: int = 0
    """Coupons a year of par swaps; 0 for annually compounded zero-coupon rates."""

    def __post_init__(self) -> None:
        for name in ("maturities", "rates"):
            object.__setattr__(self, name, read_only(getattr(self, name)))
        if not self.maturities.size or (np.diff(self.maturities, prepend=0.0) <= 0).any():
            found = listed(f"{maturity:g}" for maturity in self.maturities) or "none"
            raise InputError(f"The maturities of a curve must be positive and rise without repeats; found: {found}.")
        payments = self.maturities * self.coupons
        if (broken := np.abs(payments - np.round(payments)) > 1e-9).any():
            raise InputError(
                f"A swap of {self.maturities[broken][0]:g} years does not end on one of its {self.coupons} coupon "
                "dates a year. Correct the maturity or coupon_freq."
            )

    def reaching(self, maturity: float) -> "Quotes":
        """These quotes, if they go as far as an extrapolation needs."""
        if self.maturities[-1] < maturity:
            raise InputError(
                f"The extrapolation reads the rate at {maturity:g} years, but the quotes stop at "
                f"{self.maturities[-1]:g}. Add quotes, or change the maturities under [solvency.extrapolation]."
            )
        return self

    def up_to(self, maturity: float) -> "Quotes":
        kept = self.reaching(maturity).maturities <= maturity
        return Quotes(self.maturities[kept], self.rates[kept], self.coupons)

    def instruments(self) -> tuple[Floats, Floats, Floats]:
        """The payment dates, the payments by date and instrument, and the price of each instrument."""
        if not self.coupons:
            return self.maturities, np.eye(len(self.rates)), (1 + self.rates) ** -self.maturities
        last = np.round(self.maturities * self.coupons)
        number = np.arange(1.0, last[-1] + 1)[:, None]
        payments = (number <= last) * self.rates / self.coupons + (number == last)
        return number[:, 0] / self.coupons, payments, np.ones(len(self.rates))
