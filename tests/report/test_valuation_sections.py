import pytest

from support.report import drawn_in, page_of, rows, segment_rows, text_of

pytestmark = pytest.mark.slow

SEGMENTS = [*segment_rows("Motor"), *segment_rows("Fire")]
LIABILITIES = [
    rows("ifrs17", segment="Motor", lic=900.0, ceded_present_value=210.0, reinsurance_asset=222.0),
    rows("ifrs17", segment="Fire", lic=500.0, ceded_present_value=105.0, reinsurance_asset=111.0),
]


def test_claims_development_is_shown_gross_and_net_and_needs_no_curve():
    cells = {"segment": "Motor", "origin": "2025", "years_later": 0}
    development = rows("ifrs17_development", **cells, basis=["gross", "net"], estimate=[800.0, 600.0])
    page = page_of(*SEGMENTS, *LIABILITIES, development)
    text = text_of(page, "ifrs17")
    assert "Claims development, gross" in text and "Claims development, net" in text
    gross, net = map(str, drawn_in(page, "ifrs17"))
    assert "800" in gross and "600" in net


def test_the_reinsurance_asset_has_a_total_where_a_segment_cedes_nothing():
    page = page_of(*SEGMENTS, *segment_rows("Travel"), *LIABILITIES, rows("ifrs17", segment="Travel", lic=50.0))
    assert "Total of those shown 315 333" in text_of(page, "ifrs17")


def test_the_closing_balance_ends_the_roll_forward_of_every_segment():
    lines = {"Motor": ["opening", "closing"], "Fire": ["opening", "exchange", "closing"]}
    rolled = [
        rows("ifrs17_roll_forward", segment=key, basis="gross", line=own, total=1.0) for key, own in lines.items()
    ]
    assert "Opening Exchange rates Closing" in text_of(page_of(*SEGMENTS, *LIABILITIES, *rolled), "ifrs17")


def test_a_ceded_roll_forward_that_did_not_run_says_why():
    skipped = rows("not_run", stage="ceded_roll_forward", segment="Motor", reason="No ceded payments.")
    assert "No ceded payments." in text_of(page_of(*SEGMENTS, *LIABILITIES, skipped), "ifrs17")


@pytest.mark.parametrize(
    ("name", "said"),
    [("basic", "No volatility adjustment is used."), ("with_va", "provisions of Motor use the volatility adjustment")],
)
def test_the_provisions_say_whether_they_use_the_volatility_adjustment(name, said):
    curve = rows("curves", segment="Motor", name=name, maturity=1.0, rate=0.03)
    provisions = rows("solvency", segment=["Motor", "Fire"], regime="2016", best_estimate=1.0)
    assert said in text_of(page_of(*SEGMENTS, provisions, curve), "solvency")
