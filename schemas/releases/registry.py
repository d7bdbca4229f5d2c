"""Every changed default, correction and revision, oldest first. docs/upgrading.md lists them from here."""

from typing import TYPE_CHECKING, TypeVar

from ...actuarial.development.options import DevelopmentOptions
from ...actuarial.large_claims.model_options import ClaimModelOptions
from ...actuarial.large_claims.options import LargeClaimOptions
from ...actuarial.range.options import RangeOptions
from ...actuarial.three_views.options import ThreeViewsOptions
from .kinds import ChangedDefault, Correction, ReleaseChange, Revision

if TYPE_CHECKING:
    from ..manifest import Closing
from .solvency import has_curve_before_euro, has_health_credit, has_health_line
from .triangles import has_idle_columns, has_unknown_cells

Kind = TypeVar("Kind", bound=ReleaseChange)


def _has_short_tail(closing: "Closing") -> bool:
    segments = closing.tables["segments"]
    return any(
        isinstance(pattern, DevelopmentOptions) and isinstance(pattern.tail, float) and pattern.tail != 1
        for name in segments.loc[segments["development_grain"] != "year", "segment"]
        for run in closing.settings.segment(name).methods.values()
        for pattern in (run.options, *dict(run.options).values())
    )


def _may_have_passed_over_a_measure(closing: "Closing") -> bool:
    files, checks = closing.tables["data_directory"], closing.tables["quality"]
    detected = files.loc[files["dataset"] == "triangles", "detected"]
    warned = ((checks["check"] == "T1") & (checks["status"] == "failed")).any()
    return len(detected) > 1 or bool(warned or detected.str.contains("columns_ignored|measure").any())


CHANGES: list[ReleaseChange] = [
    ChangedDefault(
        name="unsplit_by_default",
        release="0.2.0",
        summary="The unsplit reserve is booked, unless the settings ask for the sum of the two layers.",
        touches="segments on transactions, with enough large claims to be split and nothing set under [large_claims]",
        options=LargeClaimOptions,
        key="book",
        former=True,
    ),
    ChangedDefault(
        name="trailing_years",
        release="0.2.0",
        summary="Between year ends, the three views are estimated on the years that end at the valuation.",
        touches="yearly origins on transactions, at interim closings",
        options=ThreeViewsOptions,
        key="trailing_years",
        former=False,
    ),
    ChangedDefault(
        name="allow_for_delay",
        release="0.2.0",
        summary="The three views reserve in full an origin that is too young to have shown anything.",
        touches="lines that pay nothing in their first year or more",
        options=ThreeViewsOptions,
        key="allow_for_delay",
        former=False,
    ),
    ChangedDefault(
        name="open_claims_by_peers",
        release="0.2.0",
        summary="An open claim is valued by what claims of its age, payments and case reserve went on to pay.",
        touches="segments booked with frequency_severity or claim_by_claim",
        options=ClaimModelOptions,
        key="open_claims",
        former="severity",
    ),
    ChangedDefault(
        name="steady_range",
        release="0.2.0",
        summary="A blend of methods has a range of its own, and a borrowed range keeps its lender.",
        touches="the range and risk adjustment of segments booked on a blend, or on a method without a range",
        options=RangeOptions,
        key="fallback",
        former="mack",
    ),
    Correction(
        name="partial_risk_adjustment",
        release="0.2.0",
        summary="A segment without a range leaves the others their risk adjustment and IFRS 17 liability.",
        touches="closings in which some segments have a range and others none",
        applies=lambda closing: 0 < closing.tables["ranges"]["segment"].nunique() < len(closing.tables["segments"]),
    ),
    Correction(
        name="first_premium",
        release="0.2.0",
        summary="The first origin of a line that began during it has the premium since then, in place of none.",
        touches="segments on transactions whose premiums and claims both start within the first origin",
        applies=lambda closing: bool(closing.tables["exposures"].groupby("segment").head(1)["value"].isna().any()),
    ),
    Correction(
        name="tail_over_a_year",
        release="0.2.0",
        summary="A tail given as a bare number is paid over a year, where it fell due whole in one development period.",
        touches="runs with such a tail on developments shorter than a year: their timing moves, and not their reserve",
        applies=_has_short_tail,
    ),
    Correction(
        name="leading_blanks",
        release="0.2.0",
        summary="Blank cells before an origin's first total stay unknown, in place of being carried forward as 0.",
        touches='ready-made triangles with missing = "carry_forward"',
        applies=lambda closing: any(
            each.triangles and each.triangles.missing == "carry_forward" for each in closing.settings.input_scopes
        ),
    ),
    Correction(
        name="measure_names",
        release="0.2.0",
        summary='Columns and titles such as "Reported Claims" or "Net earned premium" are read, not passed over.',
        touches="ready-made triangles in several files, with an unused or a measure column, or with a warning on T1",
        applies=_may_have_passed_over_a_measure,
    ),
    Revision(
        name="declared_basis",
        release="0.2.0",
        summary="Check T11 also judges incurred, case reserves and small triangles.",
        touches="ready-made triangles",
        tables=("quality",),
        where={"check": ("T11",), "status": ("passed", "failed", "waived")},
    ),
    Revision(
        name="declared_basis_evidence",
        release="0.2.0",
        summary="Check T11 gives the size of the falls as its evidence, not their number.",
        touches="ready-made triangles that failed T11",
        tables=("quality_failures", "quality_examples"),
        where={"check": ("T11",)},
    ),
    Revision(
        name="immaterial_link_ratios",
        release="0.2.0",
        summary="Checks T10 and T15 pass over a link ratio that moves the chain ladder's reserve by under 2%.",
        touches="closings that failed T10 or T15",
        tables=("quality", "quality_failures", "quality_examples"),
        where={"check": ("T10", "T15")},
    ),
    Revision(
        name="immaterial_limitations",
        release="0.2.0",
        summary="Such a link ratio is not logged as a limitation.",
        touches="closings that failed T10 or T15",
        tables=("limitations",),
        where={"subject": ("T10", "T15")},
    ),
    Correction(
        name="idle_columns",
        release="0.2.0",
        summary="Columns in which nothing ever moves add nothing to the errors of Mack and of the bootstrap.",
        touches="triangles that start with a column of zeros, and yearly figures on shorter developments",
        applies=has_idle_columns,
    ),
    Correction(
        name="bootstrap_unknown_cells",
        release="0.2.0",
        summary="The bootstrap runs on a triangle whose early cells are unknown.",
        touches="closings with a bootstrap on such a triangle",
        applies=has_unknown_cells,
    ),
    Correction(
        name="rows_of_one_day",
        release="0.2.0",
        summary="A claim's rows of one day are ordered by what the file shows, so a file may run newest first.",
        touches="transactions that were warned of two balances on one day, and are not in booking order",
        applies=lambda closing: bool(closing.tables["quality_failures"]["fault"].str.contains("two balances").any()),
    ),
    Revision(
        name="reading_doubts",
        release="0.2.0",
        summary="Doubts about totals to date and about rows of one day belong to the checks C27 and C30, not to C2.",
        touches="transactions with a warning on C2",
        tables=("quality",),
        where={"check": ("C2",), "status": ("failed",)},
    ),
    Revision(
        name="reading_doubts_evidence",
        release="0.2.0",
        summary="The rows behind those doubts are listed under C27 and C30.",
        touches="transactions with a warning on C2",
        tables=("quality_failures", "quality_examples"),
        where={"check": ("C2",)},
    ),
    Revision(
        name="reading_doubts_log",
        release="0.2.0",
        summary="The log of limitations has those doubts under C27 and C30.",
        touches="transactions with a warning on C2",
        tables=("limitations",),
        where={"kind": ("finding",), "subject": ("C2",)},
    ),
    Correction(
        name="health_geographical_credit",
        release="0.2.0",
        summary="Non-proportional health reinsurance takes no credit for geographical diversification.",
        touches="line 25 with a geographical_factor under 1: its capital and risk margin rise",
        applies=has_health_credit,
    ),
    Correction(
        name="health_usp",
        release="0.2.0",
        summary="Health lines have an undertaking-specific parameter.",
        touches="closings with a health line: the capital shown with USPs, and not the booked risk margin",
        applies=has_health_line,
    ),
    Correction(
        name="curve_before_euro",
        release="0.2.0",
        summary="Euros take the euro's curve, not the kuna's or the lev's, until their country has joined.",
        touches='euros with curve.country = "HR" before 2023, or "BG" before 2026',
        applies=has_curve_before_euro,
    ),
    Revision(
        name="risk_groups_by_line",
        release="0.2.0",
        summary="S.17.01 gives the numbers of homogeneous risk groups by line, without a total.",
        touches="closings with S.17.01",
        tables=("templates",),
        where={"template": ("S.17.01",), "row": ("R0350", "R0360"), "column": ("C0180",)},
    ),
]


def list_changes(kind: type[Kind], since: str = "0") -> list[Kind]:
    """Those of one kind that came after a release."""
    return [each for each in CHANGES if isinstance(each, kind) and each.is_after(since)]
