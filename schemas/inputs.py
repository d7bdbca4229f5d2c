"""The typed tables that intake hands to the quality gate and the triangles.

Amounts are still in the currency of the business. Every table has ``source``, the file's name (with its
sheet), and ``row``, the row number that the user sees in it. A value that could not be read is missing
here and listed in ``Inputs.problems``. A column that the file lacks is absent, not empty; where segments read
different files, it is missing throughout a segment whose file lacks it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pandas as pd

from ..actuarial.arrays import Floats
from ..actuarial.triangles.segment import Prior
from ..actuarial.triangles.triangle import Triangle

ONLY_SEGMENT = "all"
"""The name of the segment where the data name none."""


@dataclass(frozen=True)
class Source:
    """One input file. ``path`` may be a stored copy, so its kind and its messages go by ``name``."""

    name: str
    path: Path


Sources = Mapping[str, tuple[Source, ...]]
"""The files behind each ``file`` setting, by the setting's own text, and the result of each query, by its text."""


@dataclass(frozen=True)
class Reading:
    """What was read from one file or sheet, for the data directory and the audit trail."""

    dataset: str
    """``claims``, ``triangles``, ``premiums``, ``vectors``, ``curve``, ``ledger`` or ``history``."""
    source: str
    rows: int
    total: float | None
    detected: Mapping[str, str]
    """Encoding, separator, header row, decimal mark, date format, columns recognised and rows skipped."""


@dataclass(frozen=True)
class Problem:
    """A finding that only the reader can make."""

    check: str
    """The check that it fails: C1, C2, T1, T2, P1, Y1 and so on."""
    dataset: str
    source: str
    message: str
    """The column, an example value, the cause and the remedy."""
    rows: tuple[int, ...] = ()
    values: tuple[str, ...] = ()
    """The text at fault, for each of ``rows``."""
    segment: str | None = None
    blocks: bool = True
    """False for what was read by a stated rule and only needs a warning."""
    amount: float | None = None
    """What is at stake, as in the file."""


@dataclass(frozen=True, eq=False)
class CurveTable:
    """Spot rates as published, with what the file says about them."""

    source: str
    maturities: Floats
    rates: Floats
    flat: bool = False
    """A flat rate from the settings, not a file."""
    currency: str | None = None
    as_at: date | None = None
    last_liquid_point: int | None = None
    convergence: int | None = None
    """Years after the last liquid point."""
    ultimate_forward_rate: float | None = None
    alpha: float | None = None
    credit_risk_adjustment: float | None = None
    volatility_adjustment: float | None = None
    """This and every other rate is a decimal."""
    coupon_frequency: int | None = None
    """Coupons a year of the instruments behind the curve; 0 for zero-coupon bonds."""


@dataclass(frozen=True, eq=False)
class Curves:
    basic: CurveTable
    with_va: CurveTable | None = None


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that a closing read. Nothing is dropped here: the gate leaves rows out, and counts them."""

    segments: tuple[str, ...] = ()
    """Those that have claims or triangles, sorted."""
    claims: pd.DataFrame | None = None
    """One row for each transaction, sorted by claim and then in booking order, on a plain range index.

    Always: ``segment`` (category), ``claim`` (int32 code, rising), ``accident_date``, ``transaction_date``
    (datetime64, whole days) and ``paid`` (the movement, net of recoveries). Where given: ``claim_id`` and
    ``transaction_id`` (text or category), ``case_reserve`` (the balance after the row), ``amount`` (as in
    the file), ``kind`` (category: payment, recovery, expense, case_reserve, or the text not recognised),
    ``status`` (category: open, closed, reopened, or likewise), ``report_date``, ``closing_date``,
    ``policy_start``, ``policy_end``, ``limit``, ``sum_insured``, ``currency``, ``event``, ``ceded_paid`` (a movement)
    and ``ceded_case_reserve`` (a balance). ``row_hash`` (uint64) covers the file's other columns too. Each column
    of the allocation is ``allocation.NAME`` (category).
    """
    loss_runs: pd.DataFrame | None = None
    """Where ``claims`` were made from loss runs: the ``rows`` and the ``paid`` to date of each ``segment``,
    ``source`` and evaluation ``date``."""
    triangles: Mapping[str, Mapping[str, Triangle]] = field(default_factory=dict)
    """Ready-made triangles by segment and name, as supplied: none is derived, and a blank is unknown."""
    priors: Mapping[str, Prior] = field(default_factory=dict)
    """The Prior row of ready-made triangles, by segment."""
    premiums: pd.DataFrame | None = None
    """``segment``, ``first_month`` (a ``Month``), ``months`` (its length) and ``premium`` (earned for
    accident origins, written for underwriting ones). Where given: ``written``, ``unearned`` (the balance at
    the end of the period) and ``ceded``."""
    unit_premiums: pd.DataFrame | None = None
    """The rows that ``premiums`` adds up, where they have columns of the allocation: ``allocation.NAME``."""
    vectors: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Exposures and inflation read from files, under ``exposures.NAME`` and ``inflation.NAME``: ``segment``,
    ``first_month``, ``months``, and ``value`` or ``rate``."""
    ledger: pd.DataFrame | None = None
    """``segment``, ``first_month``, ``months``, ``measure`` and ``amount``. The measures are paid,
    recoveries, expenses, case_reserve, written_premium, earned_premium, unearned_premium, ceded_paid,
    ceded_case_reserve and ulae_paid."""
    curves: Mapping[str, Curves] = field(default_factory=dict)
    """By segment; under the empty name, the curves of the reporting currency."""
    past_estimates: pd.DataFrame | None = None
    """``segment``, ``valuation`` (a ``Month``), ``origin`` (a label) and ``ultimate``: paid plus the
    undiscounted reserve as booked then. Where given: ``best_estimate``, undiscounted, with expenses."""
    past_curves: pd.DataFrame | None = None
    """``valuation`` (a ``Month``), ``maturity`` and ``rate``, the IFRS 17 rate of that date. Where given:
    ``currency``."""
    readings: tuple[Reading, ...] = ()
    problems: tuple[Problem, ...] = ()
    currencies: Mapping[str, str] = field(default_factory=dict)
    """The currency of each segment's business, in capitals; empty where nothing states one."""
