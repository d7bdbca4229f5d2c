"""What every method returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, quotient, read_only
from .errors import InputError, listed
from .notes import Note, info, warning
from .options import Options
from .range.distributions import Distribution
from .triangles.calendar import Calendar

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["ok", "warning", "not_applicable"]
Axis = Literal["scalar", "origin", "development", "period", "cell"]


@dataclass(frozen=True, eq=False)
class Detail:
    """A working figure of a method, such as its factors. A closing stores and shows it as it is."""

    axis: Axis
    """What the values run along. ``cell`` is origins by developments; NaN stands for no value."""
    values: ArrayLike


@dataclass(frozen=True, eq=False)
class Estimate:
    """Ultimates by origin, the future flows that lead to them and, where a method has one, their error.

    NaN in ``ultimate`` means undefined, and always comes with a note that says why.
    """

    calendar: Calendar
    latest: Floats
    """By origin: what the reserve is net of. For claim amounts, the paid to date."""
    ultimate: Floats
    """By origin. A method projects the whole of an open origin; ``to_date`` keeps what has occurred."""
    flows: Floats
    """Origins by development periods after the valuation. Each row adds up to the origin's reserve."""
    standard_error: Floats | None = None
    total_standard_error: float | None = None
    law: Distribution | None = None
    """The distribution of the total reserve."""
    origin_distributions: tuple[Distribution, ...] | None = None
    period_distributions: tuple[Distribution, ...] | None = None
    """The distribution of the flow of each future period, all origins together."""
    measure: str = "claims"
    """``claims`` for a claims reserve. Otherwise the triangle projected (counts, say), which is never booked."""
    notes: tuple[Note, ...] = ()
    details: Mapping[str, Detail] = field(default_factory=dict)
    assumptions: Options | None = None
    """Options of the same method that pin what it estimated, to project later data with today's numbers."""
    unexpired: Floats | None = None
    """By origin: the part of the projection that ``to_date`` took out as yet to occur."""
    occurred: "Estimate | None" = None
    """The estimate without the claims yet to occur, from a method that can tell them apart by itself."""
    applicable: bool = True

    def __post_init__(self) -> None:
        for name in ("latest", "ultimate", "flows"):
            object.__setattr__(self, name, read_only(getattr(self, name)))

    @classmethod
    def from_flows(cls, calendar: Calendar, latest: Floats, flows: Floats, notes: Iterable[Note] = ()) -> "Estimate":
        return cls(calendar, latest, latest + flows.sum(axis=1), flows, notes=tuple(notes))

    @classmethod
    def not_applicable(cls, calendar: Calendar, latest: Floats, reason: str) -> "Estimate":
        undefined = np.full(calendar.origins, np.nan)
        notes = (warning("not_applicable", reason),)
        return cls(calendar, latest, undefined, undefined[:, None], notes=notes, applicable=False)

    @property
    def reserve(self) -> Floats:
        return self.ultimate - self.latest

    @property
    def total_reserve(self) -> float:
        return float(self.reserve.sum())

    @property
    def status(self) -> Status:
        if not self.applicable:
            return "not_applicable"
        return "warning" if any(note.severity == "warning" for note in self.notes) else "ok"

    @property
    def origin_statuses(self) -> list[Status]:
        """A method that applies may still have no figure for an origin, such as one without premium."""
        status = self.status
        return ["not_applicable" if undefined else status for undefined in np.isnan(self.ultimate).tolist()]

    @property
    def total_status(self) -> Status:
        return "not_applicable" if np.isnan(self.ultimate).any() else self.status

    def with_notes(self, *notes: Note) -> "Estimate":
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def to_date(self, elapsed_share: Floats) -> "Estimate":
        """Keep the claims that have occurred: of an open origin, its elapsed share of the ultimate."""
        if not self.applicable or self.unexpired is not None or (elapsed_share == 1).all():
            return self
        result = self.occurred or self._share(elapsed_share)
        unexpired = self.ultimate - result.ultimate
        message = (
            f"Origin {self.calendar.origin_labels[-1]} is still open. Its figures cover the "
            f"{elapsed_share[-1]:.0%} of the period that has elapsed; claims yet to occur "
            f"({unexpired[-1]:,.2f}) are left out."
        )
        return replace(result, unexpired=unexpired).with_notes(*self.notes, info("open_origin", message))

    def _share(self, elapsed_share: Floats) -> "Estimate":
        """An open origin's flows keep their timing, and its error shrinks with its ultimate.

        The total's error shrinks with the sum of the origins' errors, which keeps their diversification.
        """
        result = replace(self.with_ultimates(self.ultimate * elapsed_share), period_distributions=None)
        if self.standard_error is not None:
            errors = self.standard_error * elapsed_share
            scale = float(quotient(np.nansum(errors), np.nansum(self.standard_error), 1.0))
            result = replace(result, standard_error=errors)
        else:
            scale = abs(float(quotient(result.total_reserve, self.total_reserve, 1.0)))
        if self.total_standard_error is not None:
            result = replace(result, total_standard_error=self.total_standard_error * scale)
        if self.law is not None:
            result = replace(result, law=self.law.rescaled(scale, result.total_reserve - scale * self.total_reserve))
        if self.origin_distributions is not None:
            distributions = zip(self.origin_distributions, elapsed_share, self.latest, strict=True)
            result = replace(
                result,
                origin_distributions=tuple(
                    distribution.rescaled(e, (e - 1) * paid) for distribution, e, paid in distributions
                ),
            )
        return result

    def with_ultimates(self, ultimate: Floats) -> "Estimate":
        """Other ultimates on the same timing. An origin whose flows give none pays in the next period."""
        reserve = ultimate - self.latest
        changed = ultimate != self.ultimate
        size = np.abs(self.flows).sum(axis=1, keepdims=True)
        # Flows of both signs that nearly cancel would be blown up by their small sum: use their sizes.
        steady = size <= 3 * np.abs(self.reserve)[:, None]
        shares = np.where(steady, quotient(self.flows, self.reserve[:, None]), quotient(np.abs(self.flows), size))
        shares = np.where(np.isfinite(shares).all(axis=1, keepdims=True), shares, np.arange(shares.shape[1]) == 0)
        flows = np.where(changed[:, None], shares * reserve[:, None], self.flows)
        return replace(self, ultimate=ultimate, flows=flows)

    def to_frame(self) -> "pd.DataFrame":
        """Latest, ultimate, reserve and standard error by origin, then in total."""
        import pandas as pd

        columns = {"latest": self.latest, "ultimate": self.ultimate, "reserve": self.reserve}
        errors = np.full(self.calendar.origins, np.nan) if self.standard_error is None else self.standard_error
        total_error = np.nan if self.total_standard_error is None else self.total_standard_error
        return pd.DataFrame(
            {name: np.r_[values, values.sum()] for name, values in columns.items()}
            | {"standard_error": np.r_[errors, total_error]},
            index=pd.Index([*self.calendar.origin_labels, "total"], name="origin"),
        )

    def cash_flows(self) -> "pd.DataFrame":
        """The future flows of each origin by development period; 1 is the next. A row adds up to its reserve."""
        import pandas as pd

        periods = pd.RangeIndex(1, self.flows.shape[1] + 1, name="period")
        return pd.DataFrame(self.flows, pd.Index(self.calendar.origin_labels, name="origin"), periods)

    def quantiles(self, levels: Sequence[float] = (0.75, 0.95, 0.995)) -> "pd.DataFrame":
        """Quantiles of the reserve by origin, where the method gives them, then in total. They do not add up."""
        import pandas as pd

        wanted = np.atleast_1d(np.asarray(levels, dtype=np.float64))
        if not ((wanted > 0) & (wanted < 1)).all():
            raise InputError(f"The levels are {listed(wanted)}. Give probabilities between 0 and 1, such as 0.995.")
        if self.law is None:
            raise InputError("This estimate has no distribution. Read its notes, or run mack or three_views.")
        distributions = dict(zip(self.calendar.origin_labels, self.origin_distributions or (), strict=False)) | {
            "total": self.law
        }
        rows = [distribution.quantile(wanted) for distribution in distributions.values()]
        return pd.DataFrame(rows, pd.Index(list(distributions), name="origin"), pd.Index(wanted, name="level"))

    def working_figures(self) -> "pd.DataFrame":
        """The details, such as factors, one value a row and for whole origin periods."""
        import pandas as pd

        kinds = {"detail": "str", "origin": "str", "development": "Int64", "period": "Int64", "value": "float64"}
        return pd.DataFrame(self.detail_columns()).astype(kinds)

    def detail_columns(self) -> dict[str, list[object]]:
        """The details as the columns of a tidy table. A value has an origin, a development, both, a period or none."""
        labels = np.array(self.calendar.origin_labels, dtype=object)
        columns: dict[str, list[object]] = {key: [] for key in ("detail", "origin", "development", "period", "value")}
        for name, detail in self.details.items():
            values = np.atleast_1d(np.asarray(detail.values, dtype=np.float64))
            at = np.nonzero(~np.isnan(values))
            blank = [None] * len(at[0])
            columns["detail"] += [name] * len(blank)
            columns["origin"] += labels[at[0]].tolist() if detail.axis in ("origin", "cell") else blank
            columns["development"] += at[-1].tolist() if detail.axis in ("development", "cell") else blank
            columns["period"] += (at[0] + 1).tolist() if detail.axis == "period" else blank
            columns["value"] += values[at].tolist()
        return columns

    def __repr__(self) -> str:
        reserve = f"reserve {self.total_reserve:,.2f}" if self.applicable else self.notes[0].message
        return f"<Estimate {self.status}: {reserve}>"

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{note.severity}: {escape(note.message)}</li>" for note in self.notes)
        return self.to_frame().to_html(float_format="{:,.2f}".format, na_rep="") + f"<ul>{notes}</ul>"


def future_flows(calendar: Calendar, increments: Floats) -> Floats:
    """Turn increments by origin and development, tail columns included, into ``Estimate.flows``.

    Cells up to each origin's latest development are ignored. A later cell that is dated at or before the
    valuation (the tail of an old origin in a cut-off triangle) falls in the first period.
    """
    developments = np.arange(increments.shape[1])
    origin, development = np.nonzero(developments > calendar.latest_development[:, None])
    ahead = np.maximum(calendar.periods_per_origin * origin + development - calendar.latest_period, 1)
    flows = np.zeros((calendar.origins, ahead.max(initial=1)))
    np.add.at(flows, (origin, ahead - 1), increments[origin, development])
    return flows


def regrid_flows(flows: Floats, from_months: int, to_months: int) -> Floats:
    """Flows on another grid: a longer period is split in equal parts, shorter ones are added up."""
    if from_months >= to_months:
        parts = from_months // to_months
        return np.repeat(flows / parts, parts, axis=1)
    merged = np.add.reduceat(flows, np.arange(0, flows.shape[1], to_months // from_months), axis=1)
    return np.asarray(merged, dtype=np.float64)


def add_flows(*parts: Floats) -> Floats:
    """The sum of flows whose horizons differ. Periods run along the last axis."""
    total = np.zeros((*parts[0].shape[:-1], max(part.shape[-1] for part in parts)))
    for part in parts:
        total[..., : part.shape[-1]] += part
    return total
