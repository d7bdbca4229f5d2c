"""The one-year errors that have a formula, in one layout."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, with_total
from ..development.options import DevelopmentOptions
from ..development.pattern import develop
from ..errors import listed
from ..fitting.case_run_off import CaseBasis, Eclrm
from ..fitting.glm import fit_glm
from ..notes import Note, info, warning
from ..range.mack_model import LastSigma, MackModel
from ..triangles.segment import SegmentData
from .merz_wuthrich import MerzWuthrich, require_one_year_data

LARGEST_APPROXIMATION = 0.1
"""Above it, the terms that the formula of Merz and Wüthrich drops may matter."""


@dataclass(frozen=True, eq=False)
class OneYearRisk:
    """Each array runs over the origins and ends with their total."""

    reserve: Floats
    errors: Floats
    """The standard error of next year's claims development result."""
    run_off_errors: Floats | None = None
    losses: Floats | None = None
    """From a bootstrap: each simulation's rise in the ultimate."""
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class PaidLadder:
    """Mack's model as the one-year methods take it: on whole years of paid, with no exclusion and no tail."""

    data: SegmentData
    mack: MackModel
    formula: MerzWuthrich

    @classmethod
    def of(cls, years: SegmentData, last_sigma: LastSigma = "mack") -> "PaidLadder":
        paid = years.triangle("paid")
        require_one_year_data(paid)
        mack = MackModel(develop(years, DevelopmentOptions()), last_sigma)
        return cls(years, mack, MerzWuthrich(paid, mack.development.factors, mack.sigma2))

    @property
    def reserve(self) -> Floats:
        """By origin, then in total."""
        return with_total(self.formula.reserve)


def by_merz_wuthrich(ladder: PaidLadder) -> OneYearRisk:
    formula, notes = ladder.formula, list(ladder.mack.development.notes)
    if formula.approximation > LARGEST_APPROXIMATION:
        message = (
            f"The formula of Merz and Wüthrich needs small relative variances, and one is {formula.approximation:.3g}, "
            f"above {LARGEST_APPROXIMATION}, so the one-year error may be too low. Compare it with the one-year "
            "bootstrap."
        )
        notes.append(warning("first_order_approximation", message))
    if (unpaid := formula.moves_next.any(axis=1) & (formula.triangle.latest == 0)).any():
        origins = listed(ladder.data.calendar.labels_of(unpaid))
        message = f"Nothing is paid in {origins}, which adds no reserve and no risk but counts towards credibility."
        notes.append(warning("nothing_paid", message))
    error, reserve = formula.total_standard_error, formula.reserve.sum()
    if reserve > 0 and not 0 < error <= reserve:
        message = f"The one-year error is {error:,.2f} on a reserve of {reserve:,.2f}: do not rely on their ratio."
        notes.append(warning("implausible_error", message))
    return OneYearRisk(ladder.reserve, formula.errors, formula.run_off_errors, notes=tuple(notes))


def by_glm(ladder: PaidLadder) -> OneYearRisk:
    """In the over-dispersed Poisson model (Cavastracci and Tripodi 2018): next year's cells, each by its leverage."""
    formula = ladder.formula
    fit = fit_glm(formula.triangle, power=1.0)
    next_cells = np.pad(formula.leverages[:, None, :] * formula.moves_next, ((0, 0), (0, 0), (1, 0)))
    own_cells = np.broadcast_to(with_total(np.eye(len(formula.reserve)))[:, :, None], next_cells.shape)
    errors, run_off = (np.sqrt(fit.squared_error(weights)) for weights in (next_cells, own_cells))
    return OneYearRisk(ladder.reserve, errors, run_off, notes=tuple(fit.design.notes))


def by_eclrm(years: SegmentData, basis: CaseBasis) -> OneYearRisk:
    """From the run-off of the case reserves (Dahms, Merz and Wüthrich 2009)."""
    model = Eclrm.of(years, basis)
    errors, notes = model.one_year_errors(), model.run_off.cautions()
    if (left := model.run_off.projected[:, -1].sum()) > 1e-9 * model.run_off.projected.max():
        fate = "counts at face value" if basis == "incurred" else 'leaves out, unless basis = "incurred"'
        message = f"Case reserves of {left:,.2f} outlast the last development, which the one-year ECLRM {fate}."
        notes.append(info("case_reserves_left", message))
    return OneYearRisk(with_total(model.increments.sum(axis=1)), errors, model.run_off_errors(), notes=tuple(notes))
