"""Options of the assumption search."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from ..errors import InputError
from ..options import ByOrigin, Label, parse_options
from ..registry import MethodOptions
from ..triangles.segment import Layer

Basis = Literal["paid", "incurred", "case"]
Average = Literal["volume", "volume_ex_high_low"]
Band = Literal["relative", "absolute"]
Lens = Literal["flow", "ultimate"]


class SearchRules(MethodOptions):
    """What is tried, and how it is judged. Counts are in origin periods; the defaults follow the grain."""

    bases: tuple[Basis, ...] = Field(("paid", "incurred", "case"), min_length=1)
    """Chain ladder on paid or on incurred, or the incurred amount as it stands. Those without data are left out."""
    windows: Annotated[tuple[PositiveInt | Literal["all"], ...], Field(min_length=1)] | None = None
    """How many of the latest origins enter a factor. By default every whole number of years from 3, and "all"."""
    averages: tuple[Average, ...] = Field(("volume", "volume_ex_high_low"), min_length=1)
    """With, and without, the highest and lowest link ratio."""
    stabilities: Annotated[tuple[PositiveInt | Literal["none"], ...], Field(min_length=1)] | None = None
    """The periods after which nothing moves. By default every whole number of years from 5, and "none"."""
    n_backtests: PositiveInt | None = None
    """The past closings replayed. By default up to 15 years of them, leaving the oldest three link ratios."""
    from_origin: Label | None = None
    """Leave earlier origins out of the scores."""
    skip_recent: int | None = Field(None, ge=0)
    """The newest origins left out when ultimates are judged. By default two years of them."""
    target: ByOrigin | None = None
    """The ultimates taken for true, in place of the latest incurred. They hold for the total layer only, unless
    they are given under by_layer."""
    max_outstanding: float = Field(0.10, gt=0)
    """An origin is mature once less than this share of its target is unpaid."""
    min_obs: PositiveInt = 3
    """With fewer observations at an age, the baseline is kept."""
    min_gain: float = Field(0.0, ge=0, lt=1)
    """The share by which a candidate's flow score must beat the baseline's."""
    profile: Literal["precision", "prudence"] = "precision"
    """Choose the ultimates closest to the target, or the steadiest of those that are not below it."""
    ratio_error: Literal["mean_abs", "bias"] = "mean_abs"
    """Under precision: the mean absolute error, or the bias, in which errors cancel."""
    band: Band = "relative"
    """The band around the target that decides when an ultimate has converged."""
    band_relative: float = Field(0.05, gt=0)
    """Half the width of the relative band, as a share of the target."""
    band_absolute: float | None = Field(None, gt=0)
    """Half the width of the absolute band, in the reporting currency."""
    scope: Literal["per_age", "single"] = "per_age"
    """Choose a candidate for each age, or one for all ages."""
    lens: Lens = "ultimate"
    """The reserve of the method assumption_search: that of the ultimate lens, or the paid chain ladder on the
    flow lens's factors."""
    by_layer: dict[Layer, dict[str, Any]] = Field(default_factory=dict)
    """For one layer, values that replace the others, such as large = { bases = ["incurred", "case"] }."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.band == "absolute" and self.band_absolute is None:
            raise ValueError('band = "absolute" needs its width: add band_absolute.')
        for layer, own in self.by_layer.items():
            if shared := sorted(own.keys() & {"by_layer", "lens"}):
                raise ValueError(f"by_layer.{layer}.{shared[0]} holds for all layers: move it out of by_layer.")
            try:
                self.for_layer(layer)
            except InputError as error:
                raise ValueError(str(error)) from None
        return self

    def for_layer(self, layer: Layer) -> "SearchRules":
        shared = {key: getattr(self, key) for key in SearchRules.model_fields if key != "by_layer"}
        if layer != "total":
            shared["target"] = None
        return parse_options(SearchRules, {**shared, **self.by_layer.get(layer, {})}, f"by_layer.{layer}")


class SearchOptions(SearchRules):
    """The search for chain ladder assumptions that would have worked. The method assumption_search reads it too."""

    enabled: bool = True
    """False leaves the search out of the closing."""
    detail: Literal["shortlist", "cells", "all"] = "shortlist"
    """What is stored: the indicators of the baselines, of case and of the single best candidates, with the backtest
    cells that the report draws; also those of every candidate chosen, with all their cells; or all that for the
    whole grid, which is large."""

    def lend(self, runs: Mapping[str, Any]) -> dict[str, Any]:
        """The tables under [methods], where an assumption search takes from here the rules that it does not set."""
        rules = self.model_dump(mode="json", include=set(SearchRules.model_fields))
        return {
            name: {**rules, **run} if isinstance(run, Mapping) and run.get("method") == "assumption_search" else run
            for name, run in runs.items()
        }
