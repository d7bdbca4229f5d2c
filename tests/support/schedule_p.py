"""The CAS Schedule P squares: what was known at the end of 1997, and what was paid afterwards."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Exposure, SegmentData
from closebook.actuarial.triangles.triangle import Triangle

LINES = ("comauto", "medmal", "othliab", "ppauto", "prodliab", "wkcomp")


@dataclass(frozen=True)
class Square:
    line: str
    group: int
    paid: np.ndarray
    incurred: np.ndarray
    """Without bulk and IBNR."""
    premium: np.ndarray

    def known(self, *, incurred=True, premium=True, origins=10, developments=10):
        """The upper triangle of the oldest origins and first developments."""
        calendar = Calendar(1988 * 12, origins, developments, (1988 + origins) * 12 - 1)
        amounts = {"paid": self.paid, **({"incurred": self.incurred} if incurred else {})}
        triangles = {name: Triangle(calendar, each[:origins, :developments]) for name, each in amounts.items()}
        return SegmentData(triangles, exposures={"premium": Exposure(self.premium[:origins])} if premium else {})


def squares(folder, lines=LINES):
    """By line and insurer."""
    found = {}
    for line in lines:
        frame = pd.read_csv(folder / f"{line}_pos.csv").rename(columns=lambda name: name.split("_")[0])
        frame = frame.sort_values(["GRCODE", "AccidentYear", "DevelopmentLag"])
        columns = ["GRCODE", "CumPaidLoss", "IncurLoss", "BulkLoss", "EarnedPremNet"]
        for group, paid, incurred, bulk, premium in (
            frame[columns].to_numpy(float).reshape(-1, 10, 10, 5).transpose(0, 3, 1, 2)
        ):
            found[line, int(group[0, 0])] = Square(line, int(group[0, 0]), paid, incurred - bulk, premium[:, 0])
    return found
