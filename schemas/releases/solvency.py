"""What a stored closing tells of the corrections to Solvency II that may touch it."""

from typing import TYPE_CHECKING

from ...actuarial.solvency.parameters import risk_segment

if TYPE_CHECKING:
    from ..manifest import Closing


def has_health_line(closing: "Closing") -> bool:
    lines = (closing.settings.segment(name).solvency.line for name in closing.tables["segments"]["segment"])
    return any(line is not None and risk_segment(line).module == "health" for line in lines)


def has_health_credit(closing: "Closing") -> bool:
    """Whether non-proportional health took credit for geographical diversification."""
    risks = closing.tables["premium_reserve_risk"]
    return bool((risks.loc[risks["risk_segment"] == "H4", "geographical_factor"] < 1).any())


def has_curve_before_euro(closing: "Closing") -> bool:
    """Whether it read Croatia's or Bulgaria's column of EIOPA's workbook before that country joined the euro."""
    files, year = closing.tables["data_directory"], closing.manifest.valuation.year
    read = files.loc[files["dataset"] == "curve", "detected"]
    return any(
        year < joined and read.str.contains(rf"\b{code}\b").any() for code, joined in (("HR", 2023), ("BG", 2026))
    )
