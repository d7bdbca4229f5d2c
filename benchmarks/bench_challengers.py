"""The challengers on the 200 Schedule P triangles of Kuo (2019), and the cost of an ensemble.

The settings are the defaults, which come from the papers, but for the smaller ensemble below. None was chosen
on the outcomes. To run a part, or other sizes: python benchmarks/bench_challengers.py --help
"""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from harness import DATA, ROOT, compare, measure_code

from closebook.actuarial.registry import get_method, run_method

sys.path.insert(0, str(ROOT / "tests"))

from support.schedule_p import squares

LINES = ("comauto", "othliab", "ppauto", "wkcomp")

RUNS = {
    "chain_ladder": {},
    "three_views": {"tail": 1},
    "mack_net": {},
    "bccnn": {},
    "deep_triangle": {"members": 5},
}

PUBLISHED = {
    "MAPE": {
        "Kuo's Mack": (0.060, 0.134, 0.038, 0.053),
        "Kuo's DeepTriangle": (0.043, 0.109, 0.025, 0.046),
    },
    "RMSPE": {"Kuo's Mack": (0.080, 0.202, 0.061, 0.079)},
}


def line_errors(name, settings, line):
    """By insurer: predicted over actual paid at the tenth year, less 1; NaN where the method is not applicable."""
    groups = pd.read_csv(DATA / "kuo-2019-groups" / "groups.csv").query("line == @line")["group"]
    every = squares(DATA / "cas-schedule-p-1988-1997", [line])
    chosen = [every[line, group] for group in groups]
    segments = [replace(square.known(), name=f"{line} {square.group}") for square in chosen]
    options = get_method(name).options(**settings)
    return [
        run_method(name, data.with_peers(segments), options).ultimate.sum() / square.paid[:, -1].sum() - 1
        for data, square in zip(segments, chosen, strict=True)
    ]


def remembered(name, settings, line, cache):
    if cache is None:
        return line_errors(name, settings, line)
    path = cache / f"{'-'.join([name, line, *(f'{key}={value}' for key, value in settings.items())])}.json"
    if not path.exists():
        cache.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(line_errors(name, settings, line)))
    return json.loads(path.read_text())


def accuracy(runs, cache=None):
    errors = {}
    for name, settings in {"chain_ladder": {}, **runs}.items():
        options = get_method(name).options(**settings)
        sizes = [f"{getattr(options, size)} {size}" for size in ("members", "epochs") if hasattr(options, size)]
        print(f"{name}: {', '.join(['50 triangles a line', *sizes])}", flush=True)
        errors[name] = np.array([remembered(name, settings, line, cache) for line in LINES])
    ladder = errors["chain_ladder"]
    filled = {name: np.where(np.isnan(each), ladder, each) for name, each in errors.items()}
    tables = {
        "MAPE": {name: np.abs(each).mean(axis=1) for name, each in filled.items()},
        "RMSPE": {name: np.sqrt((each**2).mean(axis=1)) for name, each in filled.items()},
        "Median error": {name: np.median(each, axis=1) for name, each in filled.items()},
        "Closer than chain ladder": {name: (abs(each) < abs(ladder)).sum(axis=1) for name, each in errors.items()},
        "Not applicable, so scored as chain ladder": {
            name: np.isnan(each).sum(axis=1) for name, each in errors.items()
        },
    }
    for title, rows in tables.items():
        table = pd.DataFrame.from_dict(rows | PUBLISHED.get(title, {}), orient="index", columns=LINES)
        print(f"\n{title}\n{table.round(3).to_string()}")
    if "deep_triangle" in errors:
        print()
        pairs = zip(LINES, tables["MAPE"]["deep_triangle"], PUBLISHED["MAPE"]["Kuo's DeepTriangle"], strict=True)
        for line, ours, published in pairs:
            compare(f"DeepTriangle on {line}", ours, published, "MAPE", "published", 1.25)


def ensemble_cost():
    """Each in a fresh process, compilation included."""
    setup = f"""
        import sys
        sys.path.insert(0, {str(ROOT / "tests")!r})
        import jax, optax
        from support.challengers import insurer
        from closebook.actuarial.registry import get_method, run_method
        data, options = insurer(), get_method("mack_net").options
    """
    one, twenty = (
        measure_code(setup, f"assert run_method('mack_net', data, options(members={members})).applicable")
        for members in (1, 20)
    )
    compare("Mack-Net on 10 x 10, 20 members", twenty.cpu, one.cpu, "CPU s", "one member", 3)


def run():
    ensemble_cost()
    accuracy(RUNS)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="+", choices=["cost", *RUNS])
    parser.add_argument("--members", type=int, help="the size of every ensemble")
    parser.add_argument("--cache", type=Path, help="a folder that keeps each line's errors; empty it after any change")
    arguments = parser.parse_args()
    if "cost" in arguments.parts:
        ensemble_cost()
    runs = {name: RUNS[name] for name in RUNS if name in arguments.parts}
    if arguments.members:
        runs |= {name: {"members": arguments.members} for name in runs if get_method(name).challenger}
    if runs:
        accuracy(runs, arguments.cache)


if __name__ == "__main__":
    main()
