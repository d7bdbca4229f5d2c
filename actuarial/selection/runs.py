"""A method under a name of the user's, with its options."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Self

from pydantic import SerializeAsAny, SerializerFunctionWrapHandler, model_serializer, model_validator
from pydantic.json_schema import SkipJsonSchema

from ..development.judgements import as_list
from ..development.options import DevelopmentOptions
from ..errors import InputError, nearest
from ..estimate import Estimate
from ..options import Options, parse_options, refuse_unless_stored
from ..registry import MethodOptions, get_method, method_names, run_method
from ..triangles.segment import Layer, SegmentData

BOOKED_RUN = "booked"
"""What tables that compare the methods call the booked reserve."""

_OWN_KEYS = ("method", "layer", "pattern_from", "reason", "by", "automatic")
_LENT = DevelopmentOptions.model_fields.keys() - {"development", "sensitivity_threshold"}
"""Judgements by age are lent when the plan is made, so that each stands in the settings once."""


class AutomaticRun(NamedTuple):
    table: Mapping[str, str]
    """What its name stands for in a table that gives no method."""
    needs: frozenset[str]
    """Triangles and exposures."""


INCURRED_RUN = "incurred_chain_ladder"
AUTOMATIC_RUNS = {
    INCURRED_RUN: AutomaticRun({"method": "chain_ladder", "triangle": "incurred"}, frozenset({"incurred"})),
    "cape_cod": AutomaticRun({"method": "cape_cod"}, frozenset({"paid", "premium"})),
}


class MethodRun(Options):
    """One table under [methods]. The method's options stand beside these keys."""

    method: str
    """The method to run. By default, the name of the table."""
    layer: Layer | None = None
    """The one layer that the options are meant for. Required beside amounts or loss ratios in a split."""
    pattern_from: str | None = None
    """The run whose choices on the pattern this one takes. By default the first chain ladder on its triangle."""
    reason: str = ""
    """Why these options were chosen; shown with the judgements."""
    by: str = ""
    """Who chose them."""
    automatic: SkipJsonSchema[bool] = False
    """Nothing in the settings asks for it, so it is run only where the data allow."""
    options: SerializeAsAny[MethodOptions]

    def __call__(self, data: SegmentData) -> Estimate:
        return run_method(self.method, data, self.options)

    def is_ladder(self, triangle: str, layer: Layer | None) -> bool:
        """Whether it is a chain ladder on this triangle that can serve this layer."""
        on_triangle = isinstance(self.options, DevelopmentOptions) and self.options.triangle == triangle
        return self.method == "chain_ladder" and on_triangle and self.layer in (None, layer)

    @model_validator(mode="wrap")
    @classmethod
    def _gather(cls, given: Any, handler: Any) -> Any:
        if isinstance(given, Mapping) and not isinstance(given.get("options"), MethodOptions):
            options = {key: value for key, value in given.items() if key not in _OWN_KEYS}
            model = get_method(str(given.get("method"))).options
            given = {key: given[key] for key in _OWN_KEYS if key in given}
            given["options"] = parse_options(model, options)
        return handler(given)

    @model_validator(mode="after")
    def _reviews_factors(self) -> Self:
        default = DevelopmentOptions.model_fields["sensitivity_threshold"].default
        if self.method != "chain_ladder" and getattr(self.options, "sensitivity_threshold", default) != default:
            refuse_unless_stored("sensitivity_threshold would do nothing: set it on a chain ladder.")
        return self

    @model_serializer(mode="wrap")
    def _flatten(self, handler: SerializerFunctionWrapHandler) -> dict[str, Any]:
        dumped: dict[str, Any] = handler(self)
        options = dumped.pop("options", {})
        return {**dumped, **options}


def resolve_method_defaults(
    tables: Mapping[str, Any], also: Collection[str] = (), *, automatic: bool = False
) -> dict[str, Any]:
    """The tables under [methods] with all that they imply, ready to be validated as ``MethodRun``.

    The names in ``also`` get a table if they have none, as do the ``automatic`` runs of a closing.
    A method that rests on the chain ladder's pattern
    takes the development options that it does not set from the run that it names, or else from the first
    chain ladder on the same triangle.
    """
    if BOOKED_RUN in tables:
        raise InputError(f"methods.{BOOKED_RUN}: the tables keep that name for the selection. Choose another.")
    runs: dict[str, Any] = {}
    # The first chain ladder on a triangle lends its choices, so ours on incurred comes after any of the user's.
    named: dict[str, Any] = {**{name: {} for name in also if name != INCURRED_RUN}, **tables}
    named |= {name: {} for name in also if name not in named}
    named |= {name: {"automatic": True} for name in AUTOMATIC_RUNS if automatic and name not in named}
    for name, table in named.items():
        if isinstance(table, Mapping) and "method" not in table:
            table = {**(AUTOMATIC_RUNS[name].table if name in AUTOMATIC_RUNS else {"method": name}), **table}
        runs[name] = dict(table) if isinstance(table, Mapping) else table
    plain = {name: run for name, run in runs.items() if isinstance(run, dict)}
    ladders = [run for run in plain.values() if run["method"] == "chain_ladder"]

    def inherited(triangle: object, layer: object) -> dict[str, Any]:
        for ladder in ladders:
            if ladder.get("triangle", "paid") == triangle and ladder.get("layer") in (None, layer):
                return {key: value for key, value in ladder.items() if key in _LENT}
        return {}

    for name, run in plain.items():
        try:
            model = get_method(str(run["method"])).options
        except InputError as error:
            hint = f' To use a name of your own, add method = "..." under [methods.{name}].'
            raise InputError(f"{error}{hint if run['method'] == name else ''}") from None
        given = run
        if "pattern_from" in run:
            run = {**_borrowed(name, run, plain), **run}
        elif run["method"] != "chain_ladder" and issubclass(model, DevelopmentOptions):
            triangle = run.get("triangle", model.model_fields["triangle"].default)
            run = {**inherited(triangle, run.get("layer")), **run}
        for key, described in model.model_fields.items():
            # A second pattern, such as the count's, is a field whose default names its triangle.
            if isinstance(described.default, DevelopmentOptions) and isinstance(own := run.get(key, {}), Mapping):
                triangle = own.get("triangle", described.default.triangle)
                ladder = f"average_{run.get('triangle', 'paid')}" if triangle == "average" else triangle
                run = {**run, key: {**inherited(ladder, run.get("layer")), "triangle": triangle, **own}}
        defaults = {key: each.get_default(call_default_factory=True) for key, each in model.model_fields.items()}
        unread = model.find_unread({**defaults, **run})
        runs[name] = {key: value for key, value in run.items() if key in given or key not in unread}
    return runs


def _borrowed(name: str, run: Mapping[str, Any], runs: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The development options of the chain ladder that a run names."""
    named = run["pattern_from"]
    place = f'methods.{name}.pattern_from = "{named}"'
    if not issubclass(get_method(str(run["method"])).options, DevelopmentOptions):
        raise InputError(f"{place}: {run['method']} does not rest on a chain ladder's pattern. Remove the key.")
    ladders = {
        key: each for key, each in runs.items() if each["method"] == "chain_ladder" and "pattern_from" not in each
    }
    if not isinstance(named, str) or named not in ladders:
        raise InputError(f"{place}: name a chain ladder that has a pattern of its own. {nearest(str(named), ladders)}")
    ladder = ladders[named]
    triangle = ladder.get("triangle", "paid")
    if run.get("triangle", triangle) != triangle:
        raise InputError(f"{place}: that run develops {triangle}, and this one {run['triangle']}. Remove triangle.")
    if ladder.get("layer") not in (None, run.get("layer")):
        raise InputError(f'{place}: that run is for one layer. Add layer = "{ladder["layer"]}" here too.')
    return {"triangle": triangle, **{key: value for key, value in ladder.items() if key in _LENT}}


def insist_on_defaults(tables: Mapping[str, Any], judged: Collection[str]) -> dict[str, Any]:
    """A run's ``tail = 1`` or ``average = "volume"`` wins over [development] too, so it is kept as an entry by age.

    The stored settings could not otherwise tell it from the default.
    """
    kept = dict(tables)
    for name, run in tables.items():
        if not isinstance(run, Mapping):
            continue
        triangle, own = run.get("triangle", "incurred" if name == INCURRED_RUN else "paid"), run.get("development", {})
        insisted = {key: value for key, value in (("tail", 1), ("average", "volume")) if run.get(key) == value}
        if insisted and isinstance(triangle, str) and triangle in judged and isinstance(own, Mapping):
            method = run.get("method", "chain_ladder" if name == INCURRED_RUN else name)
            if method in method_names() and issubclass(get_method(method).options, DevelopmentOptions):
                kept[name] = {**run, "development": {**own, triangle: [*as_list(own.get(triangle)), insisted]}}
    return kept
