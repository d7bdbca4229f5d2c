"""The quality gate on ten million simulated transactions, beside a bare read of their file."""

import tempfile
from datetime import date
from pathlib import Path

from harness import compare, measure_code

from closebook.example.extracts import write_extracts
from closebook.example.portfolio import simulate

VALUATION = date(2025, 12, 31)

SETUP = """
from datetime import date
from pathlib import Path
from closebook.actuarial.large_claims.split import split
from closebook.intake.read import read_inputs
from closebook.intake.segments import build_segment
from closebook.intake.sources import locate
from closebook.schemas.settings.closing import parse_settings
from closebook.stages.context import Context
from closebook.stages.gate import check_inputs, check_segment, close_gate

settings = parse_settings({{name: {{"file": name + ".csv"}} for name in ("claims", "premiums", "ledger", "curve")}})
context = Context(settings, date.fromisoformat("{valuation}"))
inputs = read_inputs(settings, locate(settings, Path({folder!r}), context.valuation), context.valuation)
built = (build_segment(inputs, name, settings, context.valuation) for name in inputs.segments)
layers = [split(data, settings.large_claims) for data in built]
"""
GATE = """
screened = check_inputs(context, inputs).value
verdict = close_gate(context, screened, [check_segment(context, screened, each).value for each in layers]).value
assert not verdict.blocked, verdict.blocking_lines
"""


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = write_extracts(simulate(VALUATION, transactions=11_400_000, segments=20), Path(name), VALUATION)
        floor = measure_code("from pyarrow import csv", f"csv.read_csv({str(folder / 'claims.csv')!r})")
        gate = measure_code(SETUP.format(folder=str(folder), valuation=VALUATION), GATE)
    compare("The gate, with its imports", gate.cpu, floor.cpu, "CPU s", "pyarrow's read_csv", at_most=5)


if __name__ == "__main__":
    run()
