"""What the gestures on named claims, events, adjustments and the margin write."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Literal

from ...actuarial.amounts.options import Adjustment, LossEvent, NamedClaim, SegmentAmount
from ...actuarial.errors import InputError
from ...report.words import listed
from ..rendering import show_exactly
from ..screen import View
from ..state.edit import Edit
from ..state.reasons import WANTED

Section = Literal["named_claims", "events", "adjustments"]

MARGIN_BASES = {"amount": "Amount", "share": "Share of the reserve", "level": "Quantile of the range"}
_MODELS: dict[str, type[SegmentAmount]] = {"named_claims": NamedClaim, "events": LossEvent, "adjustments": Adjustment}


def read_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f'"{text}" is not a date. Write the year first, as in 2025-06-18.') from None


def show_money(view: View, amount: float) -> str:
    return view.source.display.cell(amount, "money")


@dataclass(frozen=True, eq=False)
class AmountActions:
    """On the entries of one kind that hold for the segment on screen. Each is known by its title."""

    view: View
    section: Section

    @cached_property
    def entries(self) -> dict[str, Any]:
        in_force = getattr(self.view.source.settings, self.section)
        return {each.title: each for each in in_force if each.segment in (None, self.view.segment_name)}

    def add(self, edit: Edit, entry: Mapping[str, Any]) -> str:
        """Returns its title."""
        stated = {key: value for key, value in entry.items() if value is not None}
        if stated.get("ultimate", 0) < 0:
            raise InputError("A final cost cannot be negative.")
        new = {"segment": self.view.segment_name if edit.scope else None, **stated}
        new |= {key: value for key, value in edit.signature.items() if key not in new}
        title = _MODELS[self.section].model_construct(**new).title
        if title in self.entries:
            raise InputError(f"The {title} is entered already. Change it in its table.")
        edit.write_top((self.section,), [*(edit.read_top((self.section,)) or []), new])
        return title

    def remove(self, edit: Edit, titles: list[str]) -> str:
        places = {self._locate(edit, title) for title in titles}
        kept = [each for at, each in enumerate(edit.read_top((self.section,))) if at not in places]
        edit.write_top((self.section,), kept or None)
        fate = "removed" if self.section == "adjustments" else "returned to the triangles"
        return f"{listed(list(dict.fromkeys(titles)), 3)} {fate}"

    def change(self, edit: Edit, values: dict[tuple[str, str], Any]) -> str:
        """By title and key; ``None`` removes the key. A new amount on a saved entry asks for its own reason."""
        written, said = edit.read_top((self.section,)), []
        saved = [each.get("reason") for each in self.view.review.history.saved.get(self.section, ())]
        for (title, key), value in values.items():
            entry = written[self._locate(edit, title)]
            new = self._read_expiry(value) if key == "until" and value else value
            if entry.get(key) == new:
                continue
            entry[key] = new
            is_stale = entry["reason"] in saved or entry["reason"].startswith(WANTED)
            if key in ("amount", "ultimate") and is_stale:
                entry |= edit.signature
            said.append(self._describe(title, key, new))
        edit.write_top((self.section,), written)
        return listed(said, 3) if said else ""

    def clear(self, edit: Edit, cells: list[tuple[str, str]]) -> str:
        return self.change(edit, dict.fromkeys(cells))

    def _read_expiry(self, text: str) -> date:
        if (day := read_date(text)) < self.view.review.valuation:
            raise InputError("That is before this valuation. To end it now, remove the entry.")
        return day

    def _describe(self, title: str, key: str, value: Any) -> str:
        if key == "reason":
            return f"reason given for {title}"
        if key == "until":
            return f"{title} holds until {value or 'further notice'}"
        return f"{title} at {'its incurred' if value is None else show_money(self.view, value)}"

    def _locate(self, edit: Edit, title: str) -> int:
        """Among all segments' entries as they are written, lapsed ones included."""
        entries = (_MODELS[self.section].model_construct(**each) for each in edit.read_top((self.section,)))
        return next(
            at
            for at, each in enumerate(entries)
            if (each.title, str(each.segment or self.view.segment_name)) == (title, self.view.segment_name)
            and str(each.until or date.max) >= str(self.view.review.valuation)
        )


@dataclass(frozen=True, eq=False)
class ClaimActions:
    """On the claims of any list, which are known by their identifiers."""

    view: View

    @cached_property
    def named(self) -> dict[str, NamedClaim]:
        return {each.claim: each for each in self._entries.entries.values()}

    @cached_property
    def _entries(self) -> AmountActions:
        return AmountActions(self.view, "named_claims")

    def toggle(self, edit: Edit, claims: list[str]) -> str:
        """Set apart those that are not; if all are, return them."""
        if new := [each for each in claims if each not in self.named]:
            return f"{listed([self._entries.add(edit, {'claim': each}) for each in new], 3)} set apart"
        return self._entries.remove(edit, [self.named[each].title for each in claims])

    def enter(self, edit: Edit, costs: dict[str, float]) -> str:
        changed = {(self.named[each].title, "ultimate"): cost for each, cost in costs.items() if each in self.named}
        said = [self._entries.change(edit, dict(changed))] if changed else []
        for claim in (each for each in costs if each not in self.named):
            title = self._entries.add(edit, {"claim": claim, "ultimate": costs[claim]})
            said.append(f"{title} set apart at {show_money(self.view, costs[claim])}")
        return listed([*filter(None, said)], 3)

    def clear(self, edit: Edit, claims: list[str]) -> str:
        cells = [(self.named[each].title, "ultimate") for each in claims if each in self.named]
        return self._entries.clear(edit, cells) if cells else ""


@dataclass(frozen=True, eq=False)
class MarginActions:
    """A cell is known by whether it is the whole closing's, and by its basis."""

    view: View

    def enter(self, edit: Edit, values: dict[tuple[bool, str], float]) -> str:
        if len({is_shared for is_shared, _ in values}) < len(values):
            raise InputError("A margin is one of an amount, a share and a quantile. Fill in one cell of the row.")
        said = []
        for (is_shared, basis), value in values.items():
            if value < 0 or (basis != "amount" and value >= 1) or (basis == "level" and not value):
                raise InputError("A margin cannot be negative." if basis == "amount" else "Give between 0% and 100%.")
            self._write(edit, is_shared, {basis: value, **edit.signature})
            shown = show_exactly(value, "money" if basis == "amount" else "rate", self.view.source.display)
            words = {
                "amount": f"of {shown}",
                "share": f"of {shown} of the reserve",
                "level": f"up to the {shown} quantile",
            }
            said.append(f"margin {words[basis]}{', for all segments' * is_shared}")
        return "; ".join(said)

    def clear(self, edit: Edit, cells: list[tuple[bool, str]]) -> str:
        scopes = {is_shared for is_shared, _ in cells}
        for is_shared in scopes:
            self._write(edit, is_shared, None)
        if len(self.view.source.segments) == 1:
            self._write(edit, True, None)
        return f"margin{' for all segments' * any(scopes)} removed"

    def _write(self, edit: Edit, is_shared: bool, margin: Mapping[str, Any] | None) -> None:
        """An amount stands under its segment, even where the data have only one."""
        edit.write_top(("margin",) if is_shared else ("segments", self.view.segment_name, "margin"), margin)
