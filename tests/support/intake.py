"""Runs intake on files written from text."""

import tomllib
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from closebook.intake.files.sources import locate
from closebook.intake.read import read_inputs
from closebook.intake.segments import build_segment
from closebook.schemas.settings.closing import parse_settings

CLAIMS = '[claims]\nfile = "claims.csv"\n'


class Read:
    """The inputs of some settings. Each keyword is the content of the CSV file of that name."""

    def __init__(self, folder, settings=CLAIMS, valuation="2023-12-31", **files):
        for name, content in files.items():
            (folder / f"{name}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        self.settings = parse_settings(tomllib.loads(settings))
        self.valuation = date.fromisoformat(valuation)
        self.inputs = read_inputs(self.settings, locate(self.settings, folder, self.valuation), self.valuation)

    @property
    def blocks(self):
        return "\n".join(f"{each.check} {each.message}" for each in self.inputs.problems if each.blocks)

    @property
    def warnings(self):
        return "\n".join(f"{each.check} {each.message}" for each in self.inputs.problems if not each.blocks)

    @property
    def claims(self):
        assert not self.blocks
        return self.inputs.claims

    def segment(self, name="all"):
        """Built as after the gate, which leaves out the rows after the valuation."""
        assert not self.blocks
        claims = self.inputs.claims
        if claims is not None:
            claims = claims[claims["transaction_date"] <= pd.Timestamp(self.valuation)].reset_index(drop=True)
        return build_segment(replace(self.inputs, claims=claims), name, self.settings, self.valuation)


def shown(triangle):
    """The observed cells as "? 200 230 / 90 140 / 70"."""
    rows = (
        row[: last + 1] for row, last in zip(triangle.cumulative, triangle.calendar.latest_development, strict=True)
    )
    return " / ".join(" ".join("?" if np.isnan(cell) else f"{cell:.10g}" for cell in row) for row in rows)


def lines(*rows):
    return "\n".join(rows) + "\n"


def paid_and_case(read, name="all"):
    triangles = read.segment(name).triangles
    return shown(triangles["paid"]), shown(triangles["case_reserve"])
