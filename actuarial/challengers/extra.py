"""What the challengers' options share, and the check that their libraries are installed."""

from importlib.metadata import version
from importlib.util import find_spec
from typing import Self

from pydantic import model_validator

from ..errors import InputError, listed
from ..notes import Note, info
from ..registry import MethodOptions

LIBRARIES = ("jax", "jaxlib", "optax", "numpyro")


class ChallengerOptions(MethodOptions):
    """Options that are refused without the extra, so that a run stops before it has done any work."""

    @model_validator(mode="after")
    def _installed(self) -> Self:
        require_extra()
        return self


def require_extra() -> None:
    if missing := [name for name in LIBRARIES if find_spec(name) is None]:
        raise InputError(
            f"this method needs the challengers extra (not installed: {listed(missing)}). "
            'Run pip install ".[challengers]" in the Closebook checkout, or leave the method out.'
        )


def provenance(seed: int) -> Note:
    """What it takes, besides the settings, to obtain the same figures again."""
    versions = listed(f"{name} {version(name)}" for name in LIBRARIES)
    return info("libraries", f"Fitted with seed {seed} on {versions}.")
