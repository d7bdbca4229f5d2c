"""The base of every options model, and the options that all calculations share."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from .errors import InputError, nearest

Label = Annotated[
    str, BeforeValidator(lambda value: str(value) if type(value) is int else value, json_schema_input_type=str | int)
]
"""An origin or calendar period as the tables name it: ``1998``, ``2024H1``, ``2024Q3`` or ``2024-07``."""

ByOrigin = float | tuple[float, ...] | dict[Label, float]
"""One number for all origins, a list with one for each, or numbers by label: see ``Calendar.by_origin``."""

Probability = Annotated[float, Field(gt=0, lt=1)]
Timing = Literal["mid", "end"]
QuantileMethod = Literal["linear", "order"]


class Options(BaseModel):
    """Frozen, checked options. The docstring under a field is its entry in the settings reference.

    A model must survive ``model_validate(model_dump(mode="json"))`` unchanged, because a rerun replays
    the dump: no behaviour may depend on whether a value was given or is the default.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    closing_wide: ClassVar[frozenset[str]] = frozenset()
    """Keys that hold for a whole closing, and so are refused under ``[segments.NAME]``."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(f'unknown key "{key}". {nearest(str(key), cls.model_fields)}')
        return given

    def with_changes(self, **changes: Any) -> Self:
        """A checked copy with some values replaced."""
        return parse_options(type(self), {**dict(self), **changes})


class Conventions(Options):
    """The conventions that hold for every calculation of a closing."""

    seed: int = Field(0, ge=0)
    """The one seed from which every random step derives its own stream."""
    simulations: int = Field(10_000, ge=2, le=10_000_000)
    """Runs of every simulation."""
    levels: tuple[Probability, ...] = (0.75, 0.95, 0.995)
    """The quantiles reported."""
    interval_level: Probability = 0.95
    """Coverage of two-sided intervals."""
    quantile_method: QuantileMethod = "linear"
    """Sample quantiles: interpolated, or the order statistic."""
    timing: Timing = "mid"
    """Whether a future flow falls in the middle or at the end of its period."""
    interpolation: Literal["log_linear", "linear_spot"] = "log_linear"
    """How a curve is read between its maturities."""

    def stream(self, *names: str) -> np.random.Generator:
        """The random stream of one step, such as ``(segment, layer, "bootstrap")``.

        It depends on the seed and the names alone, so neither the order of the work nor another segment
        changes a result.
        """
        digest = hashlib.sha256(json.dumps([self.seed, *names]).encode()).digest()
        return np.random.default_rng(int.from_bytes(digest[:16], "big"))


_IS_STORED = ContextVar("is_stored", default=False)


@contextmanager
def accepting_stored() -> Iterator[None]:
    """Within it, options are read from a stored closing, which an earlier release may have accepted."""
    token = _IS_STORED.set(True)
    try:
        yield
    finally:
        _IS_STORED.reset(token)


def refuse_unless_stored(message: str) -> None:
    """For a validator: refuse what an earlier release accepted, but let its stored closings open."""
    if not _IS_STORED.get():
        raise ValueError(message)


def flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Dumped options as dotted keys, each with its value as JSON text.

    >>> dict(flatten({"tail": {"curve": "exponential"}, "window": 5}))
    {'tail.curve': '"exponential"', 'window': '5'}
    """
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", json.dumps(value, ensure_ascii=False)


Model = TypeVar("Model", bound=BaseModel)


def parse_options(model: type[Model], given: Mapping[str, Any], place: str = "") -> Model:
    """Validate ``given``, turning pydantic's errors into lines that name the key, the value and the remedy."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        faults: dict[str, list[ErrorDetails]] = {}
        for fault in error.errors():
            faults.setdefault(".".join(filter(None, [place, *_key(fault, given)])), []).append(fault)
        # A value that may take several forms fails once for each: the deepest key is the one that was meant.
        lines = [
            _explain(key, group)
            for key, group in faults.items()
            if not any(key and other.startswith(f"{key}.") for other in faults)
        ]
        raise InputError("\n".join(lines)) from None


def _key(fault: ErrorDetails, given: Any) -> list[str]:
    """The user's own keys on the way to a fault, without the names that pydantic gives to alternatives."""
    keys = []
    for step in fault["loc"]:
        if isinstance(given, Mapping) and step in given:
            keys.append(str(step))
            given = given[step]
        elif isinstance(given, list | tuple) and isinstance(step, int) and step < len(given):
            keys.append(f"item {step + 1}")
            given = given[step]
    return [*keys, str(fault["loc"][-1])] if fault["type"] == "missing" else keys


def _explain(key: str, faults: list[ErrorDetails]) -> str:
    if ours := [fault for fault in faults if fault["type"] == "value_error"]:
        message = ours[0]["msg"].removeprefix("Value error, ")
        return f"{key}: {message}" if key else message
    if faults[0]["type"] == "missing":
        return f"{key} is required: add it."
    # Where the form is right and the value is not, the other forms are beside the point.
    faults = [fault for fault in faults if not fault["type"].endswith("_type")] or faults
    wanted = dict.fromkeys(fault["msg"].removeprefix("Input should be ") for fault in faults)
    prefix = "it should be " if faults[0]["msg"].startswith("Input should be ") else ""
    value = json.dumps(faults[0]["input"], default=str, ensure_ascii=False)
    return f"{key} = {value}: {prefix}{', or '.join(wanted)}."
