"""The one-year figures that a challenger shows beside the regulatory ones."""

from pydantic import Field

from ..errors import NotApplicable
from ..notes import Note, warning
from ..registry import MethodOptions
from ..reserve_risk.usp import method_2_sigma, with_credibility


class OneYearOptions(MethodOptions):
    line: int | None = Field(None, ge=1, le=28)
    """The Solvency II line of business. With it, the one-year sigma is also blended with the standard one."""


def one_year_figures(
    error: float, reserve: float, origins: int, line: int | None
) -> tuple[dict[str, float], list[Note]]:
    """The standard error of next year's result, the sigma that it implies and, given a line, the USP."""
    figures = {"one_year_standard_error": error, "one_year_msep": error**2}
    try:
        figures["one_year_sigma"] = sigma = method_2_sigma(error, reserve)
        if line is not None:
            figures["usp"] = with_credibility(sigma, origins, line).value
    except NotApplicable as reason:
        message = f"There is no undertaking-specific parameter. {reason}"
        return figures, [warning("no_usp", message)]
    return figures, []
