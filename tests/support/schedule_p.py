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

    @property
    def paid_to_date(self):
        return np.fliplr(self.paid).diagonal()

    @property
    def outcome(self):
        """What was paid after 1997, up to the tenth year of each origin."""
        return self.paid[:, -1].sum() - self.paid_to_date.sum()

    @property
    def is_positive(self):
        return bool((self.paid[np.add.outer(range(10), range(10)) < 10] > 0).all())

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


def meyers_selection(folder):
    """The 200 squares of Meyers (2019), as keys of ``squares``."""
    lines = {"CA": "comauto", "PA": "ppauto", "WC": "wkcomp", "OL": "othliab"}
    sheet = pd.read_excel(folder / "Model_Output.xlsx", "Mack Paid", engine="calamine").dropna(subset=["Line", "Group"])
    return [(lines[line], int(group)) for line, group in zip(sheet["Line"], sheet["Group"], strict=True)]


def scores(chosen, forecasts):
    """The errors of forecasts against the outcomes, in percent. A forecast is a reserve and its law, or None.

    Without a law a forecast counts as certain. The CRPS is the mean pinball loss over 200 levels, doubled.
    """
    levels = (np.arange(200) + 0.5) / 200
    outcomes = np.array([square.outcome for square in chosen])
    reserves = np.array([reserve for reserve, _ in forecasts])
    laws = [law if law is not None and law.standard_deviation > 0 else None for _, law in forecasts]
    quantiles = np.array(
        [law.quantile(levels) if law else np.full(200, mean) for law, mean in zip(laws, reserves, strict=True)]
    )
    reached = np.sort([law.cdf(outcome) for law, outcome in zip(laws, outcomes, strict=True) if law])
    steps = np.arange(len(reached) + 1) / len(reached)
    relative = (reserves - outcomes)[outcomes > 0] / outcomes[outcomes > 0]
    units = np.array([[max(1, 0.01 * np.abs(square.paid_to_date).sum())] for square in chosen])

    def crps(gaps):
        return (2 * np.maximum(levels * gaps, (levels - 1) * gaps)).mean(axis=1)

    return {
        "median error": 100 * np.median(np.abs(relative)),
        "bias": 100 * np.median(relative),
        "weighted error": 100 * np.abs(reserves - outcomes).sum() / outcomes.sum(),
        "with range": len(reached),
        "KS D": 100 * max((steps[1:] - reached).max(), (reached - steps[:-1]).max()),
        "in 90%": 100 * np.mean((reached >= 0.05) & (reached <= 0.95)),
        "above 99.5%": 100 * np.mean(reached > 0.995),
        "log CRPS": 100 * crps(np.arcsinh(outcomes[:, None] / units) - np.arcsinh(quantiles / units)).mean(),
        "weighted CRPS": 100 * crps(outcomes[:, None] - quantiles).sum() / outcomes.sum(),
    }
