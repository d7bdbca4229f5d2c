"""What the gestures on the Ultimates screen write: weights, entered amounts and new runs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...actuarial.development.ages import read_ages
from ...actuarial.errors import InputError
from ...actuarial.registry import get_method
from ...actuarial.selection.runs import AUTOMATIC_RUNS
from ...actuarial.selection.weights import Weighting
from ...actuarial.triangles.segment import Layer
from ...report.words import label, listed
from ..booking import Weights, book_everywhere
from ..screen import View
from ..state.edit import Edit
from ..state.figures import Figures, as_records

Scope = tuple[str, str]
"""Whose weights: ``("methods", "")`` for the usual ones, ``("by_age", "0-24")`` or ``("by_origin", "2025")``."""

USUAL: Scope = ("methods", "")
_AMOUNTS = {"ultimate": "ultimate", "reserve": "reserve", "ibnr": "IBNR", "loss_ratio": "loss ratio"}


@dataclass(frozen=True, eq=False)
class UltimateActions:
    view: View
    layer: Layer

    @property
    def section(self) -> str:
        return "large_claims" if self.layer == "large" else "selection"

    @property
    def weighting(self) -> Weighting:
        weighting: Weighting = getattr(self.view.segment.settings, self.section)
        return weighting

    def read_weights(self, scope: Scope) -> dict[str, float]:
        """They add up to 1."""
        if scope[0] == "by_origin":
            rows = self.view.segment.rows("weights").where(layer=self.layer, origin=scope[1])
            return {name: weight for name, weight in rows.totals("method", "weight").items() if weight}
        given = self.weighting.by_age[scope[1]].methods if scope[0] == "by_age" else self.weighting.usual
        weights = given if isinstance(given, dict) else dict.fromkeys(given, 1.0)
        return {name: weight / sum(weights.values()) for name, weight in weights.items() if weight}

    def pick(self, edit: Edit, cells: list[tuple[Scope, str]]) -> str:
        """Book the selected runs with equal weights. Whole columns of the ultimates become the usual choice."""
        picked: dict[Scope, list[str]] = {}
        for scope, run in cells:
            picked.setdefault(scope, []).append(run)
        runs = list(dict.fromkeys(run for _, run in cells))
        origins = [("by_origin", each) for each in self.view.layers.total.calendar.origin_labels]
        if len(origins) > 1 and all(picked.get(each) == runs for each in origins):
            for key in ("by_age", "by_origin"):
                edit.override((self.section, key), {})
            picked = {USUAL: runs}
        for scope, own in picked.items():
            self._write(edit, scope, own)
        self._require_booked(edit, runs)
        return f"{listed([self.view.source.method(run) for run in runs])} booked on {self._name(list(picked))}"

    def weigh(self, edit: Edit, typed: dict[tuple[Scope, str], float]) -> str:
        """The runs of a row whose weight is not typed share what is left, in their present proportions."""
        if not 0 <= min(typed.values()) <= max(typed.values()) <= 1:
            raise InputError("A weight lies between 0% and 100%.")
        scopes = list(dict.fromkeys(scope for scope, _ in typed))
        for scope in scopes:
            own = {run: weight for (where, run), weight in typed.items() if where == scope}
            others = {run: weight for run, weight in self.read_weights(scope).items() if run not in own}
            left = round(1 - sum(own.values()), 3)
            if left < 0 or (left and not others):
                raise InputError(
                    f"The weights on {self._name([scope])} would add up to {1 - left:.1%}. "
                    "Type a weight on another run: those booked now share the rest."
                )
            shares = {
                run: weight * (1 - sum(own.values())) / sum(others.values()) for run, weight in others.items() if left
            }
            weights = {run: round(weight, 6) for run, weight in (shares | own).items() if weight}
            self._write(edit, scope, list(weights) if len(weights) == 1 else weights)
        self._require_booked(edit, [run for (_, run), weight in typed.items() if weight])
        return f"weights entered on {self._name(scopes)}"

    def clear(self, edit: Edit, cells: list[tuple[Scope, str]]) -> str:
        scopes = list(dict.fromkeys(scope for scope, _ in cells))
        for key, name in scopes:
            if name:
                self._put(edit, self.section, key, name, None)
            elif edit.read((self.section, key)) is not None:
                for each in (key, *(("reason", "by") if self.section == "selection" else ())):
                    edit.write((self.section, each), None)
        return f"choice of runs removed on {self._name(scopes)}"

    def book_by_age(self, edit: Edit, values: dict[str, Any]) -> str:
        start, end = values["over"] or 0, values["up_to"]
        if start < 0 or (end is not None and end <= start) or (end is None and not start):
            raise InputError("Give the ages in months, such as over 0 and up to 24.")
        ages = f"{start}-{end}" if end else f"{start}+"
        for other in self.weighting.by_age:
            first, last = read_ages(other)
            if other != ages and first < read_ages(ages)[1] and start < last:
                raise InputError(f"These ages overlap {name_ages(other)}. Delete that row of the weights first.")
        return self.pick(edit, [(("by_age", ages), values["run"])])

    def enter_amounts(self, edit: Edit, typed: dict[tuple[str, str], float]) -> str:
        """By origin and kind of amount."""
        origins = [origin for origin, _ in typed]
        if len(set(origins)) < len(origins):
            raise InputError("Enter one of ultimate, reserve, IBNR and loss ratio for an origin: the others follow.")
        for (origin, kind), amount in typed.items():
            written = int(amount) if amount.is_integer() and kind != "loss_ratio" else amount
            self._put(edit, "selection", "ultimates", origin, {kind: written, **edit.signature})
        (_, kind), amount = next(iter(typed.items()))
        size = f" of {self.view.source.display.cell(amount, 'ratio' if kind == 'loss_ratio' else 'amount')}"
        return f"{_AMOUNTS[kind]}{size * (len(typed) == 1)} entered for {listed(origins, 3)}"

    def clear_amounts(self, edit: Edit, cells: list[tuple[str, str]]) -> str:
        origins = list(dict.fromkeys(origin for origin, _ in cells))
        for origin in origins:
            self._put(edit, "selection", "ultimates", origin, None)
        return f"ultimate of {listed(origins, 3)} as computed"

    def add_run(self, edit: Edit, values: dict[str, Any]) -> str:
        view, method = self.view, get_method(values["method"])
        fields, table = method.options.model_fields, dict[str, Any]()
        if triangle := values["triangle"]:
            if "triangle" not in fields:
                raise InputError(f"{method.title} chooses its own triangles. Leave that field at its default.")
            table["triangle"] = triangle
        if (ratio := values["loss_ratio"]) is not None:
            if "ratios" not in fields:
                raise InputError(f"{method.title} takes no loss ratio. Leave that field empty.")
            table |= {"ratios": ratio, "layer": None if self.layer == "total" else self.layer}
        elif "from_chain_ladder" in fields:
            table["from_chain_ladder"] = "all"
        elif "ratios" in fields and fields["ratios"].is_required():
            raise InputError(f"{method.title} needs a loss ratio.")
        stem = "_".join(re.findall(r"\w+", values["name"] or "")) or "_".join(filter(None, [triangle, method.name]))
        taken = {*view.segment.settings.methods, *AUTOMATIC_RUNS}
        name = next(each for each in (stem, *(f"{stem}_{number}" for number in range(2, 100))) if each not in taken)
        edit.write(
            ("methods", name), {"method": None if name == method.name else method.name, **table, **edit.signature}
        )

        def require_result(figures: Figures) -> None:
            if faults := list_faults(figures, view.segment_name).get(name):
                raise InputError(f"{method.title} cannot run on this segment. {faults}")

        edit.require(require_result)
        return f"run {method.title if name == method.name else label(name)} added"

    def remove_run(self, edit: Edit, values: dict[str, Any]) -> str:
        name = values["run"]
        if name in self.view.segment.settings.plan.booked_names:
            raise InputError("This run is booked. Book another in its place first.")
        edit.write(("methods", name), None)
        return f"run {self.view.source.method(name)} removed"

    def _write(self, edit: Edit, scope: Scope, weights: Weights) -> None:
        if scope == USUAL:
            book_everywhere(edit, self.section, weights)
            return
        self._put(edit, self.section, *scope, {"methods": weights, **edit.signature})
        if scope[0] == "by_origin":
            self._put(edit, "selection", "ultimates", scope[1], None)

    def _put(self, edit: Edit, section: str, key: str, name: str, entry: Mapping[str, Any] | None) -> None:
        """A segment's table replaces the closing's, so it starts as a copy of that."""
        entries = edit.read_in_force((section, key)) or {}
        if entry is not None or name in entries:
            edit.override(
                (section, key), {each: own for each, own in {**entries, name: entry}.items() if own is not None}
            )

    def _require_booked(self, edit: Edit, runs: list[str]) -> None:
        def check(figures: Figures) -> None:
            weights = figures.rows_of("weights", self.view.segment_name)
            if self.layer == "large" and not weights.where(layer="large"):
                raise InputError(
                    f"{listed([*map(figures.method, runs)])} cannot reserve the large claims of this segment."
                )

        edit.require(check)

    def _name(self, scopes: list[Scope]) -> str:
        names = [f"the origins {name_ages(name)}" if key == "by_age" else name or "all origins" for key, name in scopes]
        return listed(names, 3) + (" (large claims)" if self.layer == "large" else "")


def name_ages(ages: str) -> str:
    start, _, end = ages.removesuffix("+").partition("-")
    return f"aged {start} to {end} months" if end else f"aged over {start} months"


def list_faults(figures: Figures, segment: str) -> dict[str, str]:
    """The runs that have a result on no layer, each with why."""
    notes = as_records("notes", figures.draft.read_workings("notes", segment)).where(code="not_applicable")
    working = figures.rows_of("method_totals", segment).unless(status="not_applicable").distinct("method")
    return {name: rows.first("message") for name, rows in notes.by("method").items() if name not in working}
