"""The one way in which Great Expectations is run."""

import json
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from .. import schemas
from ..actuarial.arrays import Integers
from ..actuarial.errors import nearest

Rule = Mapping[str, Any]
"""An expectation as a suite holds it: ``type``, ``kwargs`` and ``meta``."""

# The library keeps a process-wide context, and threads that share one validate each other's frames.
_LOCK = threading.Lock()
_EVERY_ROW = {"result_format": "COMPLETE", "return_unexpected_index_query": False, "partial_unexpected_count": 0}


@dataclass(frozen=True, eq=False)
class SuiteResult:
    success: bool
    unexpected: Integers
    """The index labels of the rows that fail. A rule on a whole column has none."""
    observed: Any
    error: str
    """Why the rule could not be run, if so."""


@cache
def suite(name: str) -> list[Rule]:
    text = (files(schemas) / "suites" / f"{name}.json").read_text(encoding="utf-8")
    rules: list[Rule] = json.loads(text)["expectations"]
    return rules


def parameters_of(rule: Rule) -> list[str]:
    """The settings that a rule's arguments refer to."""
    return [value["$PARAMETER"] for value in rule["kwargs"].values() if isinstance(value, Mapping)]


def argument_fault(rule: Rule) -> str:
    """What is wrong with the type or the arguments of a rule, if anything."""
    with _LOCK:
        from great_expectations.exceptions import GreatExpectationsError
        from great_expectations.expectations import registry

    types = registry.list_registered_expectation_implementations()
    if rule["type"] not in types:
        return f'there is no expectation "{rule["type"]}". {nearest(rule["type"], types)}'
    try:
        registry.get_expectation_impl(rule["type"])(**rule["kwargs"])
    except (TypeError, ValueError, GreatExpectationsError) as error:
        return f"its arguments are refused: {' '.join(str(error).split())}"
    return ""


def validate(frame: pd.DataFrame, rules: Sequence[Rule], parameters: Mapping[str, Any]) -> list[SuiteResult]:
    """One result for each rule, in their order."""
    with _LOCK:
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig

        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("closing").add_dataframe_asset("rows")
        batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": frame})
        numbered = [{"type": r["type"], "kwargs": r["kwargs"], "meta": {"number": n}} for n, r in enumerate(rules)]
        expectations = gx.ExpectationSuite(name="rules", expectations=numbered)
        outcome = batch.validate(expectations, result_format=_EVERY_ROW, expectation_parameters=dict(parameters))
    results: list[Any] = outcome.results
    by_number = {each.expectation_config.meta["number"]: each for each in results}
    return [_validation(by_number[number]) for number in range(len(rules))]


def _validation(result: Any) -> SuiteResult:
    raised = result.exception_info or {}
    causes = [raised] if "raised_exception" in raised else list(raised.values())
    return SuiteResult(
        bool(result.success),
        np.array(result.result.get("unexpected_index_list") or [], dtype=np.int64),
        result.result.get("observed_value"),
        next((str(cause["exception_message"]) for cause in causes if cause["raised_exception"]), ""),
    )
