"""What the gestures on the Priors screen write: loss ratios, prior ultimates and trends."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...actuarial.development.exposure import ExposureOptions, Volume, find_exposure
from ...actuarial.development.priors import HIGHEST_LOSS_RATIO, PriorOptions
from ...actuarial.errors import InputError, NotApplicable
from ...actuarial.methods.expected_loss import ExpectedLossOptions
from ...actuarial.triangles.segment import Layer
from ...report.words import listed
from ..screen import View
from ..state.edit import Edit
from ..state.figures import Figures
from ..waiting import read_beside
from .reasons import sign_table

NEW_RUN = "bornhuetter_ferguson"
TRENDS = {"claims_trend": "Claims trend", "exposure_trend": "Exposure trend"}
_NOUNS = {"ratios": "prior ratio", "priors": "prior ultimate", **{key: name.lower() for key, name in TRENDS.items()}}

PriorCell = tuple[str, str]
"""A key of the run's options, and an origin."""


@dataclass
class PriorChoices:
    """A run's priors with every value by origin, whichever way the settings write them."""

    ladder: int
    """So many first origins take the chain ladder's, unless they have their own."""
    values: dict[str, dict[str, float]] = field(default_factory=lambda: {key: {} for key in _NOUNS})


@dataclass(frozen=True, eq=False)
class PriorActions:
    view: View
    run: str
    """If the settings lack it, the first edit adds it, on the chain ladder's ultimates."""

    @cached_property
    def origins(self) -> tuple[str, ...]:
        return self.view.layers.total.calendar.origin_labels

    @cached_property
    def options(self) -> PriorOptions | ExpectedLossOptions | None:
        run = self.view.segment.settings.methods.get(self.run)
        return run.options if run and isinstance(run.options, PriorOptions | ExpectedLossOptions) else None

    @cached_property
    def layer(self) -> Layer:
        run = self.view.segment.settings.methods.get(self.run)
        is_split = self.view.layers.large is not None and self.view.segment.settings.large_claims.books_layers
        return run.layer if run and run.layer else "attritional" if is_split else "total"

    def read_detail(self, name: str, run: str = "", figures: Figures | None = None) -> dict[str, float]:
        rows = (figures or self.view.source).rows_of("method_details", self.view.segment_name)
        return rows.where(method=run or self.run, layer=self.layer, detail=name).totals("origin", "value")

    def read_choices(self) -> PriorChoices:
        options, count = self.options, len(self.origins)
        if options is None:
            return PriorChoices(count)
        ladder = getattr(options, "from_chain_ladder", None)
        choices = PriorChoices(count if ladder == "all" else ladder or 0)
        for key in _NOUNS:
            given = getattr(options, key, None)
            if isinstance(given, dict):
                choices.values[key] = dict(given)
            elif isinstance(given, tuple):
                choices.values[key] = dict(zip(self.origins, given, strict=False))
            elif isinstance(given, float) and (given or key not in TRENDS):
                choices.values[key] = dict.fromkeys(self.origins, given)
        return choices

    def enter(self, edit: Edit, values: dict[PriorCell, float]) -> str:
        """An origin has one of a ratio, an ultimate and trends. From the first trend on, origins follow each other."""
        choices = self.read_choices()
        if isinstance(self.options, ExpectedLossOptions):
            choices.values["ratios"] = self.read_detail("prior_ratio")
        shown = self.read_detail("prior_ratio"), self.read_detail("prior_ultimate")
        for (key, origin), value in _drop_repeats(values, dict(zip(("ratios", "priors"), shown, strict=True))).items():
            self._check(key, value)
            if key not in TRENDS or (value and not {("ratios", origin), ("priors", origin)} & values.keys()):
                choices.values["ratios"].pop(origin, None)
                choices.values["priors"].pop(origin, None)
                choices.ladder = min(choices.ladder, self.origins.index(origin)) if key in TRENDS else choices.ladder
            choices.values[key][origin] = value
        self._write(edit, choices)
        return self._name(list(values), "entered")

    def clear(self, edit: Edit, cells: list[PriorCell]) -> str:
        if not isinstance(self.options, PriorOptions | None):
            raise InputError("This method needs a loss ratio for every origin. Type another.")
        choices = self.read_choices()
        if not (held := [(key, origin) for key, origin in cells if choices.values[key].pop(origin, None) is not None]):
            return ""
        self._write(edit, choices)
        return self._name(held, "as computed")

    def start(self, edit: Edit, values: dict[str, Any]) -> str:
        """From the chain ladder's, in place of whatever was typed."""
        last = values.get("last")
        choices = PriorChoices(self.origins.index(last) + 1 if last else len(self.origins))
        for key in (each for each in TRENDS if values.get(each)):
            self._check(key, values[key])
            if not last:
                raise InputError("A trend carries a ratio on to later origins. Choose the last origin to take.")
            choices.values[key] = dict.fromkeys(self.origins, values[key])
        self._write(edit, choices)
        return f"{self.title} with priors from the chain ladder{f' up to {last}' if last else ''}"

    @property
    def title(self) -> str:
        return "Bornhuetter-Ferguson" if self.options is None else self.view.source.method(self.run)

    def _check(self, key: str, value: float) -> None:
        if key in TRENDS and not -1 < value <= 1:
            raise InputError("A trend is the growth from one origin to the next, between -100% and 100%.")
        if key not in TRENDS and value < 0:
            raise InputError("A prior cannot be negative.")
        if key == "ratios" and self.has_loss_ratios and value > HIGHEST_LOSS_RATIO:
            raise InputError(f"A loss ratio of {value:,.0%} cannot be meant. Type it as in 72%.")

    @cached_property
    def exposure(self) -> Volume | None:
        options = self.options or ExposureOptions()
        try:
            return find_exposure(self.view.layers.by_name[self.layer], options.exposure, options.premium)
        except NotApplicable:
            return None

    @property
    def has_loss_ratios(self) -> bool:
        return self.exposure is not None and self.exposure.kind == "premium"

    def _write(self, edit: Edit, choices: PriorChoices) -> None:
        place = ("methods", self.run)
        stated = {"ratios": choices.values["ratios"]}
        for key, value in (stated if isinstance(self.options, ExpectedLossOptions) else self._state(choices)).items():
            shared = edit.read_top((*place, key)) if edit.scope else None
            if value is None and shared is not None:
                # A segment cannot take away a key of the closing's, but it can empty it.
                value = 0.0 if key in TRENDS else 1 if key == "from_chain_ladder" else {}
            edit.override((*place, key), value)
        if self.layer == "attritional":
            edit.override((*place, "layer"), self.layer)
        sign_table(edit, place)
        edit.require(self._require_estimate)

    def _state(self, choices: PriorChoices) -> dict[str, Any]:
        """The options that say it most simply."""
        count, own = len(self.origins), {key: choices.values[key] for key in ("ratios", "priors")}
        is_whole = self.origins[0] in own["ratios"] and not own["priors"]
        is_whole |= own["priors"].keys() >= set(self.origins) and not own["ratios"]
        is_idle = not any(own.values()) and not any(choices.values[key] for key in TRENDS)
        ladder = choices.ladder or (0 if is_whole else count if is_idle or self.exposure is None else 1)
        stated: dict[str, Any] = {key: dict(sorted(values.items())) or None for key, values in own.items()}
        stated["from_chain_ladder"] = "all" if ladder == count else ladder or None
        for key in TRENDS:
            rates = choices.values[key] if ladder < count and (ladder or own["ratios"]) else {}
            later = {origin: rates.get(origin, 0.0) for origin in self.origins[max(ladder, 1) :]}
            by_origin, distinct = {origin: rate for origin, rate in later.items() if rate}, set(later.values())
            stated[key] = (distinct.pop() if len(distinct) == 1 else by_origin) or None
        return stated

    def _require_estimate(self, figures: Figures) -> None:
        name = self.view.segment_name
        if not figures.rows_of("estimates", name).where(method=self.run, layer=self.layer).having("ultimate"):
            notes = read_beside(figures, name, "notes", "estimates").where(method=self.run, layer=self.layer)
            raise InputError(" ".join([f"{self.title} gives no estimate on these priors.", *notes["message"][:1]]))

    def _name(self, cells: list[PriorCell], fate: str) -> str:
        nouns, origins = (list(dict.fromkeys(each)) for each in zip(*cells, strict=True))
        return f"{self.title}, {listed([_NOUNS[key] for key in nouns])} of {listed(origins, 3)} {fate}"


def _drop_repeats(values: dict[PriorCell, float], shown: dict[str, dict[str, float]]) -> dict[PriorCell, float]:
    """Of a ratio and an ultimate pasted for one origin, that which was changed; the ratio if neither was."""
    kept = dict(values)
    for origin in (each for key, each in values if key == "ratios" and ("priors", each) in values):
        same = [key for key in shown if np.isclose(values[key, origin], shown[key].get(origin, np.nan), rtol=1e-9)]
        if not same:
            raise InputError(f"{origin} is given both a prior ratio and a prior ultimate. Paste one of the columns.")
        del kept[same[-1], origin]
    return kept
