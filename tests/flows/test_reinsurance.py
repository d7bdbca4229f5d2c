"""Treaties in a whole draft: on a few claims worked by hand, and on a book large enough for the claim-level model."""

import numpy as np
import pandas as pd
import pytest

import closebook
from closebook.actuarial.errors import InputError
from closebook.stages.reinsurance import ceded as stage

pytestmark = pytest.mark.slow

SETTINGS = """
[claims]
file = "claims.csv"
[curve]
flat_rate = 0.02
[range]
cv = 0.3
[solvency]
reinsurer_pd = 0.01
[calendar]
development_grain = "year"
[selection]
methods = ["chain_ladder"]
"""
XL = {"name": "XL", "kind": "excess_of_loss"}


def write_book(folder, more=(), claims=1500, ceded_share=None):
    """Simulated claims of about 100 that pay over three years, and ``more`` rows."""
    stream, rows = np.random.default_rng(0), list(more)
    for claim, cost in enumerate(stream.lognormal(4, 1.0 if claims > 100 else 0.2, claims)):
        year, month, reported = 2020 + claim % 6, f"{1 + claim // 6 % 12:02}", int(stream.random() < 0.2)
        for lag, (paid, case) in enumerate([(0.3, 0.7 * stream.uniform(0.6, 1.2)), (0.4, 0.3), (0.3, 0.0)]):
            if (booked := year + reported + lag) <= 2025:
                rows.append((f"C{claim}", f"{year}-{month}-01", f"{booked}-{month}-28", paid * cost, case * cost, 1000))
    columns = ["claim_id", "accident_date", "transaction_date", "paid", "case_reserve", "sum_insured"]
    frame = pd.DataFrame(rows, columns=columns).round(2)
    if ceded_share is not None:
        frame["ceded_paid"] = (ceded_share * frame["paid"]).round(2)
    frame.to_csv(folder / "claims.csv", index=False)
    (folder / "closing.toml").write_text(SETTINGS, encoding="utf-8")
    return closebook.draft(folder / "closing.toml", "2025-12-31")


@pytest.fixture(scope="module")
def few(tmp_path_factory):
    large = [("L", "2023-05-01", "2023-10-01", 0, 900, 5000), ("L", "2023-05-01", "2024-10-01", 1210, 1331, 5000)]
    named = {"named_claims": [{"claim": "L", "reason": "Large"}]}
    return write_book(tmp_path_factory.mktemp("few"), large, claims=90).with_settings(named)


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    return write_book(tmp_path_factory.mktemp("many")).with_settings({"large_claims": {"threshold": 200}})


def cede(draft, *treaties, **changes):
    return draft.with_settings({"treaties": list(treaties), **changes})


def total(draft, column="ceded_reserve"):
    return draft.table("ceded")[column].sum()


def test_too_few_large_claims_are_ceded_at_their_incurred(few):
    draft = cede(few, {**XL, "retention": 1500}, named_claims=None)
    assert [total(draft, f"ceded_{name}") for name in ("paid", "case_reserve", "ibnr")] == pytest.approx([0, 1041, 0])
    assert '"XL"' in draft.table("notes").query("code == 'no_ibnr_ceded'")["message"].item()


def test_a_named_claim_is_certain_and_is_recovered_as_its_payments_pass_the_retention(few):
    entry = {"claim": "L", "ultimate": 3210, "payments": {"2026Q1": 1, "2026Q3": 1}, "reason": "Court"}
    draft = cede(few, {**XL, "retention": 2000}, named_claims=[entry], solvency={"recovery_lag": 1})
    flows = draft.table("provision_flows").query("component == 'ceded'")
    assert dict(zip(flows["period"], flows["amount"], strict=True)) == pytest.approx({2: 210, 4: 1000})


def test_an_index_clause_moves_the_retention_with_the_payments(few):
    wages = {"inflation": {"wages": {"past": 0.1, "future": 0.1}}}
    draft = cede(few, {**XL, "retention": 1000, "index": "wages"}, vectors=wages)
    assert total(draft, "ceded_paid") == pytest.approx(1210 - 1100)
    assert total(draft, "ceded_case_reserve") == pytest.approx(2541 - 1000 * 2541 / (1100 + 1100) - 110)


def test_a_surplus_reads_each_sum_insured(few):
    draft = cede(few, {"name": "S", "kind": "surplus", "retention": 1000, "lines": 3})
    assert [total(draft, "ceded_paid"), total(draft)] == pytest.approx([0.6 * 1210, 0.6 * 1331])


def test_an_event_not_yet_in_the_extract_is_ceded_by_the_event_treaty_alone(few):
    event = {"name": "Storm", "accidents": ["2025-12-20", "2025-12-21"], "ultimate": 9000, "reason": "Model"}
    draft = cede(few, {**XL, "retention": 3000}, {"name": "Cat", "kind": "event", "retention": 5000}, events=[event])
    assert draft.table("ceded").groupby("treaty")["ceded_reserve"].sum().to_dict() == pytest.approx(
        {"XL": 0, "Cat": 4000}
    )


def test_a_stop_loss_is_the_mean_over_the_range(few):
    draft = few.with_settings({"range": {"method": None}})
    newest = draft.table("booked").iloc[-1]
    terms = {"name": "SL", "kind": "stop_loss", "origins": [2025, 2025]}
    assert total(cede(draft, {**terms, "attachment": newest["paid"]})) == pytest.approx(newest["reserve"])
    assert 0 < total(cede(draft, {**terms, "attachment": newest["ultimate"]})) < 0.5 * newest["reserve"]


def test_a_stop_loss_in_loss_ratios_is_that_in_amounts(few):
    draft = few.with_settings({"vectors": {"exposures": {"premium": {"values": [1000.0] * 6}}}})
    terms = {"name": "SL", "kind": "stop_loss", "origins": [2025, 2025]}
    in_amounts = total(cede(draft, {**terms, "attachment": 700, "limit": 300}))
    assert 0 < in_amounts < 300
    assert total(cede(draft, {**terms, "attachment_ratio": 0.7, "limit_ratio": 0.3})) == pytest.approx(in_amounts)


def test_a_quota_share_gives_what_the_keys_of_solvency_give(few):
    loads = {"enid_load": 0.02, "excess_inflation": 0.01, "recovery_lag": 1}
    treaty = cede(few, {"name": "QS", "kind": "quota_share", "cession": 0.25}, solvency=loads)
    stated = few.with_settings({"solvency": {**loads, "reinsurance": "quota_share", "cession": 0.25}})
    for name in ("summary", "solvency", "ifrs17", "templates"):
        pd.testing.assert_frame_equal(treaty.table(name), stated.table(name), atol=1e-6)
    with pytest.raises(InputError, match=r'"QS" and solvency\.reinsurance'):
        cede(stated, {"name": "QS", "kind": "quota_share", "cession": 0.25}).table("summary")


def test_a_treaty_that_covers_nothing_is_named(few):
    notes = cede(few, {**XL, "retention": 1, "origins": [1990, 1999]}).table("notes")
    assert '"XL"' in notes.query("code == 'treaty_covers_nothing'")["message"].item()


@pytest.mark.parametrize(("cession", "status"), [(0.3, "passed"), (0.5, "failed")])
def test_ceded_columns_are_checked(tmp_path, cession, status):
    draft = cede(
        write_book(tmp_path, claims=90, ceded_share=0.3), {"name": "QS", "kind": "quota_share", "cession": cession}
    )
    statuses = draft.table("quality").set_index("check")["status"]
    assert (statuses["R16"], statuses["R17"]) == ("passed", status)


def test_no_retention_cedes_all_but_an_adjustment(many):
    draft = cede(many, {**XL, "retention": 0}, adjustments=[{"name": "Law", "amount": 500, "reason": "New"}])
    assert draft.table("summary")["net_reserve"].item() == pytest.approx(500)


def test_two_adjoining_layers_cede_what_one_does_across_the_threshold(many):
    def layer(name, retention, limit):
        return {**XL, "name": name, "retention": retention, "limit": limit}

    parts = [total(cede(many, each)) for each in (layer("A", 100, 200), layer("B", 300, 500))]
    assert min(parts) > 0
    assert sum(parts) == pytest.approx(total(cede(many, layer("C", 100, 700))))


def test_a_layer_from_the_threshold_cedes_the_booked_large_layer(many):
    large = many.table("booked_layers").query("layer == 'large'")["reserve"].sum()
    assert total(cede(many, {**XL, "retention": 200})) == pytest.approx(large)
    assert total(cede(many, {**XL, "retention": 200, "annual_limit": 1e9})) == pytest.approx(large)


def test_a_new_factor_does_not_model_the_claims_again(many, monkeypatch):
    draft = cede(many, {**XL, "retention": 300})
    before = draft.table("summary")["net_reserve"].item()
    monkeypatch.setattr(stage, "model_claims", None)
    changed = draft.with_settings({"development": {"paid": {"window": 1}}})
    assert changed.table("summary")["net_reserve"].item() != before


def test_the_simulation_takes_a_surplus(many):
    run = {"simulations": 200, "reinsurance": {"surplus": {"retention": 400, "lines": 5}}}
    details = many.with_settings({"methods": {"claim_by_claim": run}}).table("method_details")
    sums = details.query("method == 'claim_by_claim'").groupby("detail")["value"].sum()
    assert sums["ceded_reserve"] == pytest.approx(1.5 * sums["net_reserve"])
