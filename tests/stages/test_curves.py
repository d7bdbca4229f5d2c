from datetime import date

import numpy as np
import pytest

from closebook.actuarial.errors import InputError
from closebook.schemas.inputs import Curves, Inputs
from closebook.stages.curves import curve_notes, segment_curve, stored_curve
from support.builders import YEAR_END, context_of, one_payment, spot
from support.closings import close, value
from support.figures import figure
from support.reference import assert_matches, checks, outside_data, table

SWAPS = table("eiopa-extrapolation-2027", "swaps.csv")
PUBLISHED = table("eiopa-smith-wilson", "published_spot.csv").query("date == '2025-12-31'")
WEIGHTS = {str(row.maturity): row.llfr_weight for row in SWAPS.query("llfr_weight > 0").itertuples()}
OWN = {"quotes": "swaps", "cra_bp": 10, "ufr": 0.033, "weights": WEIGHTS}
QUOTED = Inputs(curves={"all": Curves(spot(SWAPS["maturity"], SWAPS["par_rate"]))})
FACTS = {"ultimate_forward_rate": 0.033, "last_liquid_point": 20, "convergence": 40}
WORKBOOK = Inputs(
    curves={"all": Curves(*(spot(PUBLISHED["maturity"], PUBLISHED[name], **FACTS) for name in ("no_va", "with_va")))}
)
IN_2027 = date(2027, 3, 31)


def context(valuation=YEAR_END, use_va=False, **solvency):
    return context_of(
        {"currency": "EUR", "curve": {"file": "c.csv", "use_va": use_va}, "solvency": solvency}, valuation
    )


def test_own_swaps_give_the_published_curves_before_2027():
    own = context(extrapolation=OWN, va_bp=14)
    assert segment_curve(own, QUOTED, "all", basic=True).rates == pytest.approx(PUBLISHED["no_va"], abs=5.1e-6)
    assert segment_curve(own, QUOTED, "all").rates == pytest.approx(PUBLISHED["with_va"], abs=5.1e-6)


@pytest.mark.parametrize("check", checks("eiopa-extrapolation-2027", lambda check: "spot rates" in check["what"]))
def test_the_same_swaps_are_extrapolated_the_new_way_from_2027(check):
    settings = check["settings"]
    own = context(IN_2027, extrapolation={**OWN, "phase_in": settings["alpha"] == 0.2}, va_bp=settings.get("va_bp"))
    assert_matches(segment_curve(own, QUOTED, "all").spot(settings["maturities"]), check)


def test_published_rates_are_used_as_they_are():
    assert (segment_curve(context(), WORKBOOK, "all").rates == PUBLISHED["no_va"]).all()
    assert (segment_curve(context(use_va=True), WORKBOOK, "all").rates == PUBLISHED["with_va"]).all()
    assert (segment_curve(context(use_va=True), WORKBOOK, "all", basic=True).rates == PUBLISHED["no_va"]).all()
    assert segment_curve(context(), Inputs(), "all") is None


def test_an_extrapolation_that_moves_nothing_is_flagged():
    def codes(**solvency):
        return [note.code for note in curve_notes(context(**solvency), WORKBOOK, "all")]

    assert codes(extrapolation={"ufr": 0.04}) == ["extrapolation_unused"]
    assert codes(extrapolation={"ufr": 0.04}, va_bp=10) == ["own_curve"]
    assert codes() == []


def test_an_impact_run_extrapolates_the_liquid_part_of_a_published_curve_again():
    impact = context(regime=2027, extrapolation={"quotes": "zero_coupon"})
    gaps = np.abs(segment_curve(impact, WORKBOOK, "all").rates - PUBLISHED["no_va"].to_numpy())
    assert gaps[:20].max() < 1e-12 < 1e-5 < gaps[20:].max()
    assert {note.code for note in curve_notes(impact, WORKBOOK, "all")} == {"own_curve", "llfr_weights_unset"}


def test_a_volatility_adjustment_that_may_be_the_wrong_one_is_flagged():
    assert [note.code for note in curve_notes(context(IN_2027, use_va=True), WORKBOOK, "all")] == ["published_va"]
    abroad = Inputs(curves=WORKBOOK.curves, currencies={"all": "USD"})
    assert "curve_settings_inherited" in {note.code for note in curve_notes(context(va_bp=20), abroad, "all")}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"use_va": True}, "has no volatility adjustment"),
        ({"va_bp": 20}, "Add ufr"),
        ({"extrapolation": {"quotes": "swaps"}}, "needs cra_bp"),
        ({"extrapolation": {"weights": {"20": 0.5}}}, "add up to 0.5"),
        ({"regime": 2027, "extrapolation": {**OWN, "weights": {"15": 1}}}, "before the first smoothing point"),
    ],
)
def test_a_curve_that_cannot_be_built_says_what_to_set(given, message):
    with pytest.raises(InputError, match=message):
        segment_curve(context(**given), QUOTED, "all")


def test_a_stored_closing_gives_its_curves_back():
    given = {"interpolation": "linear_spot", "curve": {"file": "c.csv", "use_va": True}}
    closing = value(given, one_payment(1.0, 1), inputs=WORKBOOK)
    for basic in (False, True):
        used = segment_curve(context_of(given), WORKBOOK, "all", basic=basic)
        assert stored_curve(closing, "all", basic=basic).discount(7.3) == used.discount(7.3)
    assert stored_curve(closing, "other") is None


@pytest.mark.slow
def test_a_closing_on_the_workbook_of_eiopa(tmp_path):
    (tmp_path / "paid.csv").write_text("origin,development,paid\n2024,0,100\n2024,1,200\n2025,0,100\n")
    workbook = outside_data("eiopa") / "EIOPA_RFR_20251231_Term_Structures.xlsx"
    given = {
        "currency": "EUR",
        "triangles": {"file": "paid.csv", "cumulative": True},
        "curve": {"file": str(workbook), "use_va": True},
        "solvency": {"grid": "year"},
    }
    assert figure(close(tmp_path, given, YEAR_END), "solvency", "best_estimate") == pytest.approx(100 / 1.02216**0.5)
