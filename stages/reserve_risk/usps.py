"""A segment's undertaking-specific parameters: each method's, and the one retained."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ...actuarial.errors import NotApplicable, listed
from ...actuarial.notes import Note, as_remark, info, warning
from ...actuarial.provisions.flows import Loads
from ...actuarial.reserve_risk.eligibility import (
    Requirement,
    method_1_requirements,
    method_2_requirements,
    require_counts,
    unsettled_first_origin,
)
from ...actuarial.reserve_risk.method_1 import DELTAS, RunOffFit, fit_run_off
from ...actuarial.reserve_risk.method_1_checks import assumption_tests
from ...actuarial.reserve_risk.one_year import OneYearRisk
from ...actuarial.reserve_risk.series import RunOffSeries
from ...actuarial.reserve_risk.usp import Usp, method_2_sigma, with_credibility
from ...actuarial.triangles.segment import SegmentData
from ...schemas.settings.closing import SegmentSettings
from ...schemas.tables.reserve_risk import USP_FITS, USP_PROFILES, USP_REQUIREMENTS, USP_SERIES, USP_TESTS, USPS
from ...schemas.tables.table import Rows
from ..context import Outcome, not_run, note_rows

STAGE = "reserve_risk"
REGULATORY = ("method_1", "method_2")

_HOW_TO_SUPPLY = (
    "It reads the provisions of earlier year ends from the stored closings, from estimates under [history], "
    "or from series under [reserve_risk]."
)


@dataclass(frozen=True)
class UspCandidate:
    """One method's parameter, as far as it can be computed."""

    method: str
    years: int | None = None
    sigma: float | None = None
    usp: Usp | None = None
    reason: str | None = None
    """Why there is no parameter."""
    requirements: Sequence[Requirement] = ()
    notes: Sequence[Note] = ()

    @property
    def indicative(self) -> bool:
        return self.method not in REGULATORY or not all(each.met for each in self.requirements)

    @property
    def status(self) -> str:
        if self.usp is None:
            return "not_applicable"
        return "warning" if any(note.severity == "warning" for note in self.notes) else "ok"

    def blended(self, sigma: Callable[[], float], line: int | None) -> "UspCandidate":
        """With the sigma and then the parameter, or the reason why one of them cannot be had."""
        found = self
        try:
            require_counts(self.requirements)
            found = replace(self, sigma=(own := sigma()))
            return replace(found, usp=with_credibility(own, self.years or 0, line))
        except NotApplicable as reason:
            return replace(found, reason=str(reason))


def _grade(notes: Iterable[Note], settings: SegmentSettings) -> Iterable[Note]:
    """Doubts on a parameter are remarks unless the risk margin uses it."""
    return notes if settings.solvency.usp == "estimated" else map(as_remark, notes)


def by_method_1(
    segment: str, basis: str, series: RunOffSeries, settings: SegmentSettings
) -> Outcome[list[UspCandidate]]:
    options, line = settings.reserve_risk, settings.solvency.line
    requirements = method_1_requirements(len(series), options)
    regulatory = UspCandidate("method_1", len(series), requirements=requirements, notes=series.notes)
    shown = partial(
        USP_SERIES.rows,
        segment=segment,
        financial_year=series.years,
        basis=basis,
        opening=series.opening,
        outcome=series.outcome,
    )
    try:
        fit, *others = (fit_run_off(series, distribution) for distribution in options.laws)
    except NotApplicable as reason:
        refusal = f"{reason} {_HOW_TO_SUPPLY}"
        remarks = note_rows(STAGE, segment, _grade(series.notes, settings), method="method_1")
        rows = [shown(), remarks, not_run("usp_method_1", segment, refusal)]
        return Outcome([replace(regulatory, reason=refusal)], rows)
    tests = assumption_tests(fit)
    notes = [*series.notes, *fit.notes, *(note for test in tests for note in test.notes)]
    if basis == "reserve":
        message = "Method 1 runs on the booked reserves, without the loads and expenses of the best estimates."
        notes.append(info("series_of_reserves", message))
    candidates = [
        replace(regulatory, notes=notes).blended(fit.sigma, line),
        *(
            UspCandidate(f"method_1_{each.law}", len(series), notes=each.notes).blended(each.sigma, line)
            for each in others
        ),
    ]
    rows = [
        shown(expected=fit.beta * series.opening, residual=fit.residuals),
        USP_TESTS.records({"segment": segment, **vars(test), "passed": test.passed} for test in tests),
        *(rows for each in (fit, *others) for rows in _fit_rows(segment, each)),
        *(note_rows(STAGE, segment, _grade(each.notes, settings), method=each.method) for each in candidates),
    ]
    return Outcome(candidates, rows)


def by_one_year_errors(
    years: SegmentData, risks: Mapping[str, OneYearRisk | str], settings: SegmentSettings
) -> Outcome[list[UspCandidate]]:
    """Method 2, and the other errors in its formula. A method that did not run has its reason in place of a risk."""
    options, candidates = settings.reserve_risk, []
    unsettled = unsettled_first_origin(years, options.immaterial)
    for method, risk in risks.items():
        found = UspCandidate(method, years.calendar.origins)
        if method == "merz_wuthrich":
            requirements = method_2_requirements(years.calendar, options)
            found = replace(found, method="method_2", requirements=requirements, notes=unsettled)
        if isinstance(risk, str):
            candidates.append(replace(found, reason=risk))
        else:
            sigma = partial(method_2_sigma, float(risk.errors[-1]), float(risk.reserve[-1]))
            candidates.append(replace(found, notes=[*found.notes, *risk.notes]).blended(sigma, settings.solvency.line))
    computed = any(each.method == "method_2" and each.sigma is not None for each in candidates)
    return Outcome(
        candidates, [note_rows(STAGE, years.name, _grade(unsettled, settings) if computed else [], method="method_2")]
    )


def choose(
    segment: str, candidates: Sequence[UspCandidate], settings: SegmentSettings, loads: Loads
) -> Outcome[UspCandidate | None]:
    """The method shown to be the more accurate, or else the more prudent (Article 220(2) of the Regulation)."""
    options = settings.reserve_risk
    wanted = [each for each in candidates if each.method in REGULATORY and options.select in ("max", each.method)]
    values = {each.usp.value: each for each in wanted if each.usp}
    chosen = values[max(values)] if values else None
    rows = [
        USPS.records(
            {
                "segment": segment,
                **{key: getattr(each, key) for key in ("method", "years", "sigma", "status", "reason")},
                "regulatory": each.method in REGULATORY,
                "selected": each is chosen,
                **({**vars(each.usp), "usp": each.usp.value, "indicative": each.indicative} if each.usp else {}),
            }
            for each in candidates
        ),
        USP_REQUIREMENTS.records(
            {"segment": segment, "method": each.method, **vars(requirement)}
            for each in candidates
            for requirement in each.requirements
        ),
    ]
    if chosen is None:
        titled = ((each.method.replace("method_", "Method "), each.reason or "") for each in wanted)
        reasons = (reason if reason.startswith(title) else f"{title}: {reason}" for title, reason in titled)
        return Outcome(None, [*rows, not_run("usp", segment, " ".join(reasons))])
    return Outcome(chosen, [*rows, note_rows(STAGE, segment, _remarks(chosen, settings, loads), method=chosen.method)])


def _fit_rows(segment: str, fit: RunOffFit) -> Iterator[Rows]:
    figures = {key: getattr(fit, key) for key in ("delta", "gamma", "beta", "sigma_hat", "objective")}
    yield USP_FITS.rows(segment=segment, law=fit.law, **figures)
    yield USP_PROFILES.rows(segment=segment, law=fit.law, delta=DELTAS, objective=fit.profile)


def _remarks(chosen: UspCandidate, settings: SegmentSettings, loads: Loads) -> Iterator[Note]:
    options = settings.reserve_risk
    if unmet := [each.requirement for each in chosen.requirements if not each.met]:
        used = settings.solvency.usp == "estimated"
        message = f"The parameter {'in the risk margin ' * used}is indicative. Not attested or met: {listed(unmet)}."
        yield (warning if used else info)("usp_indicative", message)
    # One quota share on all origins scales the error and the reserve alike.
    proportional = loads.reinsurance == "none" or (
        loads.reinsurance == "quota_share" and len(set(loads.cession.values())) == 1
    )
    if not proportional and not (chosen.method == "method_1" and options.series):
        message = (
            "The undertaking-specific parameter is estimated on gross amounts, and this segment's reinsurance is not "
            "one quota share, so it may misstate the net risk. Supply a net series for method 1."
        )
        yield (warning if settings.solvency.usp == "estimated" else info)("usp_gross", message)
