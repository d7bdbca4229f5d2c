"""The settings of a closing: the sections, and how a segment overrides them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, get_args

from pydantic import Field, model_validator

from ...actuarial.amounts.options import (
    Adjustment,
    LossEvent,
    Margin,
    NamedClaim,
    SegmentAmount,
    SegmentAmounts,
    group_amounts,
)
from ...actuarial.backtest.options import BacktestOptions
from ...actuarial.cash_flows.options import CashFlowOptions
from ...actuarial.development.judgements import DevelopmentJudgements, as_list
from ...actuarial.errors import InputError
from ...actuarial.ifrs17.options import Ifrs17Options
from ...actuarial.large_claims.options import LargeClaimOptions
from ...actuarial.options import Conventions, Options, parse_options
from ...actuarial.range.options import RangeOptions
from ...actuarial.reinsurance.programme import find_conflict
from ...actuarial.reinsurance.treaty import Treaty
from ...actuarial.reserve_risk.options import ReserveRiskOptions
from ...actuarial.search.options import SearchOptions
from ...actuarial.selection.options import SelectionOptions
from ...actuarial.selection.plan import ALWAYS_RUN, Plan
from ...actuarial.selection.runs import MethodRun, insist_on_defaults, resolve_method_defaults
from ...actuarial.solvency.options import SolvencyOptions
from ...actuarial.triangles.ratios import Ratio
from .allocation import AllocationSettings
from .claims import ClaimSettings
from .inputs import (
    CalendarSettings,
    CurveSettings,
    HistorySettings,
    LedgerSettings,
    PremiumSettings,
    TriangleSettings,
    VectorSettings,
)
from .journal import JournalSettings
from .operations import ExecutionSettings, ScheduleSettings
from .quality import QualitySettings
from .report import ReportSettings
from .reviews import SegmentReview
from .scenarios import EITHER_OR, Scenario, find_changed_sections, lay_scenario, split_scenario

_SOURCES = {"file": ("query", "url", "url_env"), "query": ("file",), "url": ("url_env",), "url_env": ("url",)}
"""What each key of a segment's source displaces."""


class InputSettings(Options):
    """The sections that say what is read."""

    currency: str = ""
    """At the top, the reporting currency. Under a segment, the currency of its business."""
    calendar: CalendarSettings = CalendarSettings()
    claims: ClaimSettings | None = None
    triangles: TriangleSettings | None = None
    premiums: PremiumSettings | None = None
    vectors: VectorSettings = VectorSettings()
    ledger: LedgerSettings | None = None
    history: HistorySettings = HistorySettings()
    curve: CurveSettings | None = None


class SegmentSettings(InputSettings):
    """The sections that hold for one segment."""

    quality: QualitySettings = QualitySettings()
    large_claims: LargeClaimOptions = LargeClaimOptions()
    development: DevelopmentJudgements = Field(default_factory=dict)
    """Judgements on each triangle, for every run that develops it. A segment's add to the closing's."""
    methods: dict[str, MethodRun] = Field(default_factory=dict)
    """The methods to run, each under a name. Chain ladder, Mack, three views and those selected always run, and
    incurred_chain_ladder and cape_cod wherever the data allow."""
    selection: SelectionOptions = SelectionOptions()
    margin: Margin | None = None
    ratios: dict[str, Ratio] = Field(default_factory=dict)
    """Ratio triangles of your own, each under a name, beside the standard ones."""
    range: RangeOptions = RangeOptions()
    backtest: BacktestOptions = BacktestOptions()
    search: SearchOptions = SearchOptions()
    cash_flows: CashFlowOptions = CashFlowOptions()
    solvency: SolvencyOptions = SolvencyOptions()
    ifrs17: Ifrs17Options = Ifrs17Options()
    reserve_risk: ReserveRiskOptions = ReserveRiskOptions()

    @property
    def claim_model_run(self) -> MethodRun | None:
        """The run whose claim-level model the treaties use: the large layer's, or else any other of its kind."""
        runs = (self.methods[name] for name in (*self.large_claims.names, *self.methods) if name in self.methods)
        return next((run for run in runs if run.method == "frequency_severity"), None)

    @property
    def plan(self) -> Plan:
        return Plan.of(self.methods, self.selection, self.large_claims, self.development)


class Settings(SegmentSettings, Conventions):
    """A whole settings file. Build it with ``parse_settings``."""

    name: str = "Closing"
    """The title of the report."""
    exchange_rates: dict[str, float] = Field(default_factory=dict)
    """Units of reporting currency for one unit of each other currency, at the valuation date."""
    segments: dict[str, SegmentSettings] = Field(default_factory=dict)
    """Under [segments.NAME], any key of a section replaces the closing's for that segment."""
    named_claims: tuple[NamedClaim, ...] = ()
    """Claims that leave the triangles and are reserved one by one."""
    events: tuple[LossEvent, ...] = ()
    """Groups of claims that leave the triangles and are reserved together."""
    adjustments: tuple[Adjustment, ...] = ()
    """Amounts added to the best estimate."""
    treaties: tuple[Treaty, ...] = ()
    """The reinsurance programme, in inuring order: each treaty sees what the earlier ones leave."""
    scenarios: dict[str, Scenario] = Field(default_factory=dict)
    """The closing on other assumptions, each under a name. They change no booked figure."""
    allocation: AllocationSettings | None = None
    journal: JournalSettings | None = None
    reviews: dict[str, SegmentReview] = Field(default_factory=dict)
    """By segment: who has reviewed it, and any comment."""
    report: ReportSettings = ReportSettings()
    execution: ExecutionSettings = ExecutionSettings()
    schedule: ScheduleSettings = ScheduleSettings()

    @model_validator(mode="after")
    def _has_input(self) -> "Settings":
        scopes = [self, *self.segments.values()]
        if not any(scope.claims or scope.triangles for scope in scopes):
            raise ValueError('There is no input. Add [claims] or [triangles] with file = "...".')
        if any(scope.claims and scope.triangles for scope in scopes):
            raise ValueError("[claims] and [triangles] are alternatives: keep one of them.")
        if self.margin and self.margin.amount is not None:
            raise ValueError(
                "margin.amount belongs to one segment: move it to [segments.NAME.margin], or give a share."
            )
        for currency, rate in self.exchange_rates.items():
            if rate <= 0:
                raise ValueError(f"exchange_rates.{currency} = {rate}: it should be greater than 0.")
        return self

    @model_validator(mode="after")
    def _treaties_agree(self) -> "Settings":
        if conflict := find_conflict(self.treaties):
            raise ValueError(conflict)
        return self

    def segment(self, name: str) -> SegmentSettings:
        """The sections as they hold for one segment, its overrides applied."""
        return self.segments.get(name, self)

    @property
    def amounts(self) -> tuple[SegmentAmount, ...]:
        """Those of all segments. A stage is handed its own segment's, so that it does not depend on the others'."""
        return (*self.named_claims, *self.events, *self.adjustments)

    def group_amounts(self, segments: Sequence[str]) -> dict[str, SegmentAmounts]:
        return group_amounts(self.amounts, segments)

    @property
    def with_own_inputs(self) -> tuple[str, ...]:
        """The segments that read anything other than the closing does."""
        return tuple(
            name
            for name, own in self.segments.items()
            if any(getattr(own, key) != getattr(self, key) for key in InputSettings.model_fields)
        )

    @property
    def input_scopes(self) -> list[InputSettings]:
        """The closing's input sections, then those of each segment that has its own."""
        return [self, *map(self.segment, self.with_own_inputs)]

    @property
    def needs_peers(self) -> bool:
        """Whether some segment's split, methods or backtest read the other segments."""
        return any(scope.plan.needs_peers or scope.backtest.all_methods for scope in (self, *self.segments.values()))

    @property
    def conventions(self) -> Conventions:
        return Conventions(**{key: getattr(self, key) for key in Conventions.model_fields})


def parse_settings(given: Mapping[str, Any]) -> Settings:
    """Check settings as a user writes them, and spell out all that they leave implied.

    The result holds every default and each segment in full. Its dump is what a closing stores, and is
    read back with ``Settings.model_validate``.
    """
    scenarios = given.get("scenarios", {})
    if not isinstance(scenarios, Mapping):
        raise InputError('scenarios: give each scenario a table of its own, such as [scenarios."Inflation +2"].')
    given = {key: value for key, value in given.items() if key != "scenarios"}
    settings = _parse_sections(given)
    resolved = {str(name): _parse_scenario(name, each, given, settings) for name, each in scenarios.items()}
    return settings.model_copy(update={"scenarios": resolved}) if resolved else settings


def _parse_scenario(name: str, scenario: Any, given: Mapping[str, Any], base: Settings) -> Scenario:
    """It is stored with the sections that it changes in full, so that it replays as the closing does."""
    own, changes = split_scenario(name, scenario)
    try:
        if changes:
            other = _parse_sections(lay_scenario(given, changes))
            own["sections"] = find_changed_sections(base.model_dump(mode="json"), other.model_dump(mode="json"))
        return parse_options(Scenario, own)
    except InputError as error:
        raise InputError("\n".join(f"scenarios.{name}: {line}" for line in str(error).splitlines())) from None


def _parse_sections(given: Mapping[str, Any]) -> Settings:
    overrides = given.get("segments", {})
    if not isinstance(overrides, Mapping) or not all(isinstance(own, Mapping) for own in overrides.values()):
        raise InputError("segments: give each segment a table of its own, such as [segments.Motor].")
    top = _with_runs({key: value for key, value in given.items() if key != "segments"}, "")
    shared = {key: value for key, value in given.items() if key in SegmentSettings.model_fields}
    if overrides:
        # A fault in a shared section is then named once, and not again for each segment.
        parse_options(SegmentSettings, {key: value for key, value in top.items() if key in shared})
    segments = {
        name: _with_runs(_overridden(shared, own, f"segments.{name}"), f"segments.{name}.")
        for name, own in overrides.items()
    }
    return parse_options(Settings, {**top, "segments": segments})


def _overridden(shared: Mapping[str, Any], own: Mapping[str, Any], place: str) -> dict[str, Any]:
    # The closing's margin stays one entry, which holds for the segments that have none of their own.
    merged = {section: keys for section, keys in shared.items() if section != "margin"}
    for section, keys in own.items():
        refused = [section] if section in Settings.model_fields.keys() - SegmentSettings.model_fields else []
        if isinstance(keys, Mapping):
            refused += [f"{section}.{key}" for key in keys if key in _closing_wide(section)]
        if refused:
            raise InputError(f"{place}.{refused[0]} holds for the whole closing: move it out of [{place}].")
        base = merged.get(section)
        if not isinstance(keys, Mapping) or not isinstance(base, Mapping):
            merged[section] = keys
        elif section == "development":
            # Checked alone, so that a fault is named as the user wrote it.
            parse_options(SegmentSettings, {section: keys}, place)
            merged[section] = {name: [*as_list(base.get(name)), *as_list(keys.get(name))] for name in {**base, **keys}}
        elif section == "methods":
            merged[section] = {**base, **{name: _joined(base.get(name), run) for name, run in keys.items()}}
        else:
            displaced = [key for rivals in EITHER_OR.get(section, ()) if keys.keys() & set(rivals) for key in rivals]
            displaced += tuple(other for key in keys for other in _SOURCES.get(key, ()))
            merged[section] = {**{key: value for key, value in base.items() if key not in displaced}, **keys}
    for source, other in (("claims", "triangles"), ("triangles", "claims")):
        if source in own and other not in own:
            merged.pop(other, None)
    return merged


def _joined(base: Any, own: Any) -> Any:
    return {**base, **own} if isinstance(base, Mapping) and isinstance(own, Mapping) else own


def _closing_wide(section: str) -> frozenset[str]:
    described = SegmentSettings.model_fields.get(section)
    models = (described.annotation, *get_args(described.annotation)) if described else ()
    return frozenset[str]().union(*(getattr(model, "closing_wide", ()) for model in models))


def _with_runs(scope: dict[str, Any], place: str) -> dict[str, Any]:
    """Give a table under [methods] to every run that another section names, and decide whether layers are booked."""
    tables = scope.get("methods", {})
    if not isinstance(tables, Mapping):
        raise InputError(
            f"{place}methods: give each method a table, such as [methods.chain_ladder]. "
            "The list of those to book is methods = [...] under [selection]."
        )
    selected = parse_options(SelectionOptions, scope.get("selection", {}), f"{place}selection").names
    named = [
        *ALWAYS_RUN,
        *selected,
        *parse_options(RangeOptions, scope.get("range", {}), f"{place}range").names,
        *parse_options(CashFlowOptions, scope.get("cash_flows", {}), f"{place}cash_flows").names,
    ]
    large = parse_options(LargeClaimOptions, scope.get("large_claims", {}), f"{place}large_claims")
    if large.enabled and "claims" in scope:
        named += large.names
    search = parse_options(SearchOptions, scope.get("search", {}), f"{place}search")
    judged = development if isinstance(development := scope.get("development"), Mapping) else ()
    runs = search.lend(resolve_method_defaults(insist_on_defaults(tables, judged), named, automatic=True))
    given = dict(scope.get("large_claims", {}))
    given["stated"] = [key for key in ("book", "quantile", "method") if given.get(key) is not None]
    if large.book is None:
        given["book"] = large.enabled and asks_for_layers(given, tables.get(large.method), runs, selected)
    return {**scope, "methods": runs, "large_claims": given}


def asks_for_layers(
    large_claims: Mapping[str, Any], large_run: Any, runs: Mapping[str, Any], selected: Iterable[str]
) -> bool:
    """Whether the user has made a choice that moves the booked reserve only if that is the sum of two layers."""
    layers = [run.get("layer") for name in selected if isinstance(run := runs[name], Mapping)]
    return (
        any(large_claims.get(key) is not None for key in ("threshold", "quantile", "method", "methods"))
        or any(large_claims.get(key) for key in ("by_age", "by_origin"))
        or (isinstance(large_run, Mapping) and bool(large_run.keys() - {"method", "reason"}))
        or "attritional" in layers
    )
