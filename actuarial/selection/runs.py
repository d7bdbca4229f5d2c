"""A method under a name of the user's, with its options."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import SerializeAsAny, SerializerFunctionWrapHandler, model_serializer, model_validator

from ..development.options import DevelopmentOptions
from ..errors import InputError
from ..estimate import Estimate
from ..options import Options, parse_options
from ..registry import MethodOptions, get_method, run_method
from ..triangles.segment import Layer, SegmentData

BOOKED_RUN = "booked"
"""What tables that compare the methods call the booked reserve."""

_OWN_KEYS = ("method", "layer", "reason")


class MethodRun(Options):
    """One table under [methods]. The method's options stand beside these keys."""

    method: str
    """The method to run. By default, the name of the table."""
    layer: Layer | None = None
    """The one layer that the options are meant for. Required beside amounts or loss ratios in a split."""
    reason: str = ""
    """Why these options were chosen; shown with the judgements."""
    options: SerializeAsAny[MethodOptions]

    def __call__(self, data: SegmentData) -> Estimate:
        return run_method(self.method, data, self.options)

    @model_validator(mode="wrap")
    @classmethod
    def _gather(cls, given: Any, handler: Any) -> Any:
        if isinstance(given, Mapping) and not isinstance(given.get("options"), MethodOptions):
            options = {key: value for key, value in given.items() if key not in _OWN_KEYS}
            model = get_method(str(given.get("method"))).options
            given = {key: given[key] for key in _OWN_KEYS if key in given}
            given["options"] = parse_options(model, options)
        return handler(given)

    @model_serializer(mode="wrap")
    def _flatten(self, handler: SerializerFunctionWrapHandler) -> dict[str, Any]:
        dumped: dict[str, Any] = handler(self)
        options = dumped.pop("options", {})
        return {**dumped, **options}


def resolve_method_defaults(tables: Mapping[str, Any], also: Iterable[str] = ()) -> dict[str, Any]:
    """The tables under [methods] with all that they imply, ready to be validated as ``MethodRun``.

    The names in ``also`` get a table if they have none. A method that rests on the chain ladder's pattern
    takes the development options that it does not set from the first chain ladder on the same triangle.
    """
    if BOOKED_RUN in tables:
        raise InputError(f"methods.{BOOKED_RUN}: the tables keep that name for the selection. Choose another.")
    runs: dict[str, Any] = {}
    for name, table in {**{name: {} for name in also}, **tables}.items():
        runs[name] = {"method": name, **table} if isinstance(table, Mapping) else table
    plain = {name: run for name, run in runs.items() if isinstance(run, dict)}
    ladders = [run for run in plain.values() if run["method"] == "chain_ladder"]

    def inherited(triangle: object, layer: object) -> dict[str, Any]:
        for ladder in ladders:
            if ladder.get("triangle", "paid") == triangle and ladder.get("layer") in (None, layer):
                return {key: value for key, value in ladder.items() if key in DevelopmentOptions.model_fields}
        return {}

    for name, run in plain.items():
        try:
            model = get_method(str(run["method"])).options
        except InputError as error:
            hint = f' To use a name of your own, add method = "..." under [methods.{name}].'
            raise InputError(f"{error}{hint if run['method'] == name else ''}") from None
        if run["method"] != "chain_ladder" and issubclass(model, DevelopmentOptions):
            triangle = run.get("triangle", model.model_fields["triangle"].default)
            run = {**inherited(triangle, run.get("layer")), **run}
        for key, described in model.model_fields.items():
            # A second pattern, such as the count's, is a field whose default names its triangle.
            if isinstance(described.default, DevelopmentOptions) and isinstance(own := run.get(key, {}), Mapping):
                triangle = own.get("triangle", described.default.triangle)
                ladder = f"average_{run.get('triangle', 'paid')}" if triangle == "average" else triangle
                run = {**run, key: {**inherited(ladder, run.get("layer")), "triangle": triangle, **own}}
        runs[name] = run
    return runs
