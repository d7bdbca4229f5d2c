"""Which reserve is booked by default, and what holds it against the other evidence."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import closebook
from closebook.actuarial.errors import ControlFailed, GateBlocked
from closebook.actuarial.selection.cross_check import cross_check
from closebook.actuarial.selection.missing_tail import find_missing_tail
from closebook.schemas.settings.closing import Settings, parse_settings
from support.claim_books import book_segment, month_ends, parse_sections, past_closings
from support.commands import small_workspace
from support.reference import outside_data, segment
from support.studies import booked, context, split_off

ON_CLAIMS = '[claims]\nfile = "claims.csv"\n'
STEADY = segment("500 800 1000 1000 / 510 790 1000 / 490 810 / 500")
BY_TRIANGLE = '[large_claims]\nmethod = "chain_ladder"\n'


@pytest.mark.parametrize(
    ("text", "asks"),
    [
        ("", False),
        ('[large_claims]\nreason = "Shown only"', False),
        ("[methods.frequency_severity]", False),
        ("[large_claims]\nthreshold = 5e4\nbook = false", False),
        ('[methods.mine]\nmethod = "chain_ladder"\nlayer = "attritional"', False),
        ("[large_claims]\nbook = true", True),
        ("[large_claims]\nthreshold = 5e4", True),
        ("[large_claims]\nquantile = 0.99", True),
        ('[large_claims]\nmethod = "frequency_severity"', True),
        ("[methods.frequency_severity]\nwindow = 5", True),
        ('[methods.chain_ladder]\nlayer = "attritional"\n[selection]\nmethods = ["chain_ladder"]', True),
    ],
)
def test_the_layers_are_booked_where_the_settings_ask(text, asks):
    dump = parse_settings(tomllib.loads(ON_CLAIMS + text)).model_dump(mode="json")
    assert Settings.model_validate(dump).large_claims.books_layers is asks


def test_one_segment_asks_for_itself_and_old_settings_book_as_they_did():
    settings = parse_settings(tomllib.loads(f"{ON_CLAIMS}[segments.Motor.large_claims]\nthreshold = 5e4"))
    assert [settings.segment(name).large_claims.books_layers for name in ("Motor", "Home")] == [True, False]
    dump = settings.model_dump(mode="json")
    del dump["large_claims"]["book"]
    assert Settings.model_validate(dump).large_claims.books_layers


def judge(layers, text):
    return cross_check(booked(layers, text), context(text).settings.plan)


def test_a_wild_large_layer_is_named_and_an_entered_amount_is_not_judged():
    layers = split_off(STEADY, [[1, 50, 100, 100], [1, 50, 100], [1, 50], [100]])
    found = judge(layers, BY_TRIANGLE)
    assert (found.layer, found.method) == ("large", "chain_ladder")
    assert found.least > 9900 > found.upper
    entered = judge(layers, BY_TRIANGLE + '[selection]\nultimates.2004 = { ultimate = 1e6, reason = "A ruling" }')
    assert entered.lower < entered.least == entered.most < entered.upper


def test_a_fitted_tail_is_offered_until_one_is_set():
    # Each factor is half as far above 1 as the one before, and so are those of the tail.
    rows = np.cumprod([100, 2.6, 1.8, 1.4, 1.2])
    data = segment(" / ".join(" ".join(map(str, rows[:count])) for count in range(5, 0, -1)))
    tail = np.prod(1 + 0.2 / 2.0 ** np.arange(1, 11))
    missing = find_missing_tail(booked(data, ""), context().settings.plan)
    assert (missing.growth, float(missing.tail)) == pytest.approx((0.2, tail), abs=5e-4)
    for text, effect in ((f"[methods.three_views]\ntail = {missing.tail}", missing.effect), (NO_TAIL, 0.0)):
        booking = booked(data, text)
        assert booking.reserve - booked(data, "").reserve == pytest.approx(effect)
        assert find_missing_tail(booking, context(text).settings.plan) is None
    assert find_missing_tail(booked(STEADY, ""), context().settings.plan) is None


NO_TAIL = "[methods.three_views]\ntail = 1"


@pytest.mark.slow
def test_the_sum_of_the_layers_stands_beside_the_unsplit_reserve(tmp_path):
    draft = closebook.draft(small_workspace(tmp_path, segments=1), "2026-03-31")
    rule = {"min_large": 10}
    unsplit, layered = (draft.with_settings({"large_claims": {**rule, "book": book}}) for book in (None, True))
    for each, column in ((unsplit, "unsplit"), (layered, "sum_of_layers")):
        compared = each.table("layer_comparison")
        np.testing.assert_allclose(compared[column], each.table("booked")["reserve"])
        np.testing.assert_allclose(compared["attritional"] + compared["large"], compared["sum_of_layers"])
        assert set(compared["booked_split"]) == {column == "sum_of_layers"}
    assert {"attritional", "large"} < set(unsplit.table("backtest_scores")["layer"])
    assert "sum_of_layers" in set(unsplit.table("backtest_scores")["method"])


@pytest.mark.slow
def test_a_reserve_far_outside_the_evidence_blocks_until_it_is_waived(tmp_path):
    paid = [[1, 800, 1000, 1000, 1000], [1, 790, 1000, 1000], [1, 810, 1000], [1, 800], [50]]
    cells = [
        (2021 + origin, age, value, 1000) for origin, row in enumerate(paid) for age, value in enumerate(row, start=1)
    ]
    pd.DataFrame(cells, columns=["origin", "development", "paid", "incurred"]).to_csv(tmp_path / "t.csv", index=False)
    settings = '[triangles]\nfile = "t.csv"\ncumulative = true\n[selection]\nmethods = ["chain_ladder"]\n'
    (tmp_path / "closing.toml").write_text(settings + "[range]\ncv = 0.1\n")
    draft = closebook.draft(tmp_path / "closing.toml", "2025-12-31")
    with pytest.raises(GateBlocked, match="R12") as refusal:
        draft.write_report()
    assert not isinstance(refusal.value, ControlFailed) and "fault in Closebook" not in str(refusal.value)
    assert 'set methods = ["three_views"] under [segments.all.selection]' in refusal.value.findings[0]
    waiver = {"check": "R12", "valuation": "2025-12-31", "reason": "r", "remedy": "r", "owner": "o", "max_amount": 1e5}
    assert draft.with_settings({"quality": {"waivers": [waiver]}}).write_report().exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "limit"),
    [("auto-liability-loss-runs", 0.36), ("gabrielli-wuthrich-claims", 0.19), ("splice-scenarios", 0.07)],
)
def test_the_default_holds_on_later_payments(name, limit):
    settings = parse_sections(large_claims={"enabled": False})
    closings = past_closings(outside_data(name))
    errors = np.abs([book_segment(each.data, settings).reserve / each.outcome - 1 for each in closings])
    assert errors.mean() <= limit and errors.max() <= 0.62


@pytest.mark.slow
def test_the_late_loss_runs_stay_unsplit_and_their_wild_split_is_stopped():
    settings, before = parse_sections(), parse_sections(methods={"three_views": {"trailing_years": False}})
    for each in past_closings(outside_data("auto-liability-loss-runs"), month_ends("2018-04-30", "2019-12-31", 4)):
        booking = book_segment(each.data, settings)
        assert list(booking.parts) == ["total"]
        assert booking.reserve == pytest.approx(book_segment(each.data, before).reserve, rel=0.3)
    on_each_layer = parse_sections(large_claims={"method": "three_views"})
    assert cross_check(book_segment(each.data, on_each_layer), on_each_layer.plan).is_far


@pytest.mark.slow
def test_the_australian_book_is_told_of_its_missing_tail_first(tmp_path):
    claims = pd.read_csv(outside_data("australian-auto-injury-claims") / "ausautoBI8999.csv").query("AccDate >= '1994'")
    columns = {"AccDate": "accident_date", "FinDate": "transaction_date", "AggClaim": "paid"}
    claims[list(columns)].rename(columns=columns).to_csv(tmp_path / "claims.csv", index=False)
    (tmp_path / "closing.toml").write_text(ON_CLAIMS + "[large_claims]\nenabled = false\n")
    page = closebook.draft(tmp_path / "closing.toml", "1999-03-31").write_report().read_text(encoding="utf-8")
    assert page.index("The oldest origin, 1994, is still paying") < page.index("Summary by segment")
    assert "[segments.all.methods.three_views]\ntail = " in page
