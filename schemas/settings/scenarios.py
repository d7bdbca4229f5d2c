"""Scenarios: the same closing on other assumptions. They change no booked figure."""

from collections.abc import Mapping
from typing import Any

from pydantic import ConfigDict, Field
from pydantic.json_schema import SkipJsonSchema

from ...actuarial.errors import InputError
from ...actuarial.options import Options
from .changes import lay_over

EITHER_OR: Mapping[str, list[tuple[str, ...]]] = {
    "curve": [("flat_rate", "spot_rates", "file")],
    "large_claims": [("quantile", "threshold"), ("method", "methods")],
}
"""Keys of which a segment's or a scenario's one displaces the closing's other."""

_OWN_KEYS = ("claims_inflation", "rates_bp", "reason")
_IDLE = ("scenarios", "name", "report", "execution", "schedule", "margin", "backtest", "search", "ratios")
"""Sections on which no figure of a scenario rests."""


class Scenario(Options):
    """One table under [scenarios]. Any other section may stand in it, and is laid over the settings."""

    model_config = ConfigDict(json_schema_extra={"additionalProperties": True})

    claims_inflation: float = Field(0.0, gt=-0.5, lt=0.5)
    """A yearly rate on top of the closing's: a payment t years ahead grows by (1 + rate)^t."""
    rates_bp: float = Field(0.0, ge=-2000, le=2000)
    """Basis points added to every rate of the curve."""
    reason: str = ""
    """What it stands for; shown with its figures."""
    sections: SkipJsonSchema[dict[str, Any]] = Field(default_factory=dict)
    """The sections of the resolved settings that it replaces, as they are dumped."""


def split_scenario(name: str, given: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """A scenario's own keys, and the sections that it lays over the settings."""
    if not isinstance(given, Mapping) or not given.keys() - {"reason"}:
        raise InputError(f"scenarios.{name} changes nothing. Give it claims_inflation, rates_bp or a section.")
    changes = {key: value for key, value in given.items() if key not in _OWN_KEYS}
    segments = changes.get("segments", {})
    for scope in (changes, *(segments.values() if isinstance(segments, Mapping) else ())):
        for section, keys in scope.items() if isinstance(scope, Mapping) else ():
            if section in _IDLE:
                raise InputError(f"scenarios.{name}.{section} moves no figure of a scenario. Remove it.")
            if isinstance(keys, Mapping) and keys.keys() & {"file", "query"}:
                raise InputError(
                    f"scenarios.{name}.{section}: a scenario reads the closing's data. Draft on the other."
                )
    return {key: given[key] for key in _OWN_KEYS if key in given}, changes


def lay_scenario(given: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """As ``lay_over``, but a key for the whole closing also overrides the segments' own."""
    shared = _displace_rivals({key: value for key, value in changes.items() if key != "segments"})
    segments = {name: _override(own, shared) for name, own in given.get("segments", {}).items()}
    own = changes.get("segments", {})
    if not isinstance(own, Mapping) or not all(isinstance(each, Mapping) for each in own.values()):
        raise InputError("segments: give each segment a table of its own, such as [segments.Motor].")
    laid = {**lay_over(given, shared), "segments": segments}
    return lay_over(laid, {"segments": {name: _displace_rivals(each) for name, each in own.items()}})


def find_changed_sections(base: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, Any]:
    """Of two dumps: what ``replace_sections`` needs to make the second from the first."""

    def compare(was: Mapping[str, Any], now: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in now.items() if key != "segments" and repr(was.get(key)) != repr(value)}

    segments = {name: compare(base["segments"].get(name, {}), own) for name, own in other["segments"].items()}
    changed = {name: own for name, own in segments.items() if own}
    return compare(base, other) | ({"segments": changed} if changed else {})


def replace_sections(base: Mapping[str, Any], sections: Mapping[str, Any]) -> dict[str, Any]:
    segments = {name: {**base["segments"].get(name, {}), **own} for name, own in sections.get("segments", {}).items()}
    return {**base, **sections, "segments": {**base["segments"], **segments}, "scenarios": {}}


def _displace_rivals(changes: Mapping[str, Any]) -> dict[str, Any]:
    def displace(section: str, keys: Mapping[str, Any]) -> dict[str, Any]:
        displaced = (key for rivals in EITHER_OR.get(section, ()) if keys.keys() & set(rivals) for key in rivals)
        return {**dict.fromkeys(displaced), **keys}

    return {name: displace(name, keys) if isinstance(keys, Mapping) else keys for name, keys in changes.items()}


def _override(own: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A segment's keys replace the closing's, so they take the change. Under [development] they add, so they go."""

    def keep_stated(stated: Any, changed: Any, depth: int, is_dropped: bool) -> Any:
        if not depth or not isinstance(stated, Mapping) or not isinstance(changed, Mapping):
            return None if is_dropped else changed
        return {key: keep_stated(stated[key], changed[key], depth - 1, is_dropped) for key in changed if key in stated}

    return lay_over(
        own,
        {
            section: keep_stated(
                own[section], keys, 1 + (section in ("methods", "development")), section == "development"
            )
            for section, keys in changes.items()
            if section in own
        },
    )
