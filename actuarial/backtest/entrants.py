"""Which runs a backtest replays, and which of their settings could have been chosen with hindsight."""

from contextlib import suppress
from dataclasses import replace

from ..development.links import DevelopmentEntry
from ..entries import find_entries
from ..errors import InputError
from ..notes import Note, info
from ..options import parse_options
from ..registry import get_method, method_names
from ..selection.judged import judge_runs
from ..selection.plan import Plan
from ..selection.runs import BOOKED_RUN, MethodRun
from .options import BacktestOptions

_NO_OPINION = frozenset({"triangle", "simulations", "lens"})
"""Options that say what to run, and hold no view of how the claims develop."""


def entrants(plan: Plan, options: BacktestOptions) -> tuple[Plan, list[Note]]:
    """The plan with every run that is to be replayed, and no other."""
    runs = dict(plan.methods)
    for name in method_names() if options.all_methods else ():
        # A method with a required option has no defaults to run on.
        with suppress(InputError):
            if name not in runs:
                runs |= judge_runs({name: parse_options(MethodRun, {"method": name})}, plan.development)
    slow = [
        name
        for name, run in runs.items()
        if get_method(run.method).slow and not options.slow_methods and name not in plan.booked_names
    ]
    message = f"Left out as slow: {', '.join(slow)}. Set slow_methods = true under [backtest] to include them."
    kept = {name: run for name, run in runs.items() if name not in slow}
    return replace(plan, methods=kept), [info("slow_left_out", message)] if slow else []


def hindsight(plan: Plan) -> dict[str, list[str]]:
    """By run, and for the booked selection: the settings that are not at their defaults."""
    chosen = {
        name: [
            key
            for key in run.options.model_dump(exclude_defaults=True)
            if key not in _NO_OPINION
            if key != "development" or _has_rules(run)
        ]
        for name, run in plan.methods.items()
    }
    booked = plan.booked_names if plan.large_claims.books_layers else plan.selection.names
    chosen[BOOKED_RUN] = [
        *(f"{name}.{key}" for name in booked for key in chosen[name]),
        *(f"selection.{key}" for key in ("by_age", "by_origin") if getattr(plan.selection, key)),
        *(["large_claims.threshold"] if plan.large_claims.books_layers and plan.large_claims.threshold else []),
    ]
    return {name: keys for name, keys in chosen.items() if keys}


def _has_rules(run: MethodRun) -> bool:
    """Of the judgements by age, a past cut keeps the rules and drops the figures."""
    return any(isinstance(each, DevelopmentEntry) and not each.has_hindsight for _, each in find_entries(run.options))
