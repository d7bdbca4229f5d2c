"""A range from quarter to quarter, and a line of business that has none yet."""

import tomllib

import pytest

import closebook
from closebook.actuarial.errors import GateBlocked
from closebook.tasks import valuations
from support.builders import regular, with_payment
from support.closings import Books

LADDER = {"selection": {"methods": ["chain_ladder"]}, "simulations": 500}


class Books17(Books):
    GOALS = (*Books.GOALS, valuations.name_source_changes)


@pytest.mark.slow
def test_a_borrowed_range_keeps_its_lender():
    """Mack has no error on three developments, and has one on four."""

    def sources(text):
        books, days = Books17(text, LADDER), ("2022Q3", "2022Q4")
        closings = [books.close(with_payment(regular(day), "2022Q2", 20.0)) for day in days]
        return [each.tables["ranges"]["source"][0] for each in closings], closings[-1].tables["notes"]

    kept, notes = sources("")
    assert (kept, "range_source_changed" in set(notes["code"])) == (["borrowed from three_views"] * 2, False)
    changed, notes = sources('range.fallback = "mack"')
    assert changed == ["borrowed from three_views", "borrowed from mack"]
    assert notes.query("code == 'range_source_changed'")["severity"].tolist() == ["warning"]


@pytest.mark.slow
def test_a_change_of_source_is_given_with_its_effect_on_the_risk_adjustment():
    books = Books17("", LADDER)
    cv = books.close(with_payment(regular("2024Q4"), "2023Q2", 50.0)).tables["ranges"]["cv"][0]
    kept, changed = (books.close(regular("2025Q1"), text=f"range.cv = {each}") for each in (cv, 0.3))
    effect = changed.tables["ifrs17"]["risk_adjustment"][0] - kept.tables["ifrs17"]["risk_adjustment"][0]
    (message,) = changed.tables["notes"].query("code == 'range_source_changed'")["message"]
    assert effect > 100 and f"by about {effect:+,.0f}." in message


@pytest.mark.slow
def test_a_segment_without_a_range_leaves_the_others_their_liability():
    old = with_payment(regular("2025Q4", name="old"), "2023Q2", 50.0)
    text = "segments.new.methods.chain_ladder.tail = 1.5"
    both = Books(text, LADDER).close(old, regular("2025Q4", name="new", first="2025Q4")).tables
    lic = both["ifrs17"].set_index("segment")["lic"]
    assert lic["old"] == pytest.approx(Books("", LADDER).close(old).tables["ifrs17"]["lic"][0])
    assert lic.isna().tolist() == [False, True] and "no_range" in set(both["notes"]["code"])


@pytest.mark.slow
@pytest.mark.parametrize("has_premium", [True, False])
def test_a_new_line_closes_on_the_lines_of_one_message(tmp_path, has_premium):
    months = range(7, 13)
    claims = (f"N{month},New line,2025-{month:02}-03,2025-{month:02}-20,{10 * month},100" for month in months)
    (tmp_path / "claims.csv").write_text(
        "\n".join(["claim_id,segment,accident_date,transaction_date,paid,case_reserve", *claims])
    )
    (tmp_path / "premiums.csv").write_text("segment,period,premium\nNew line,2025Q3,1000\nNew line,2025Q4,2000\n")
    settings = tmp_path / "closing.toml"
    premiums = 'premiums.file = "premiums.csv"\n' * has_premium
    settings.write_text(f'claims.file = "claims.csv"\ncurve.flat_rate = 0.03\nsimulations = 500\n{premiums}')
    blocked = closebook.draft(settings, "2025Q4")
    with pytest.raises(GateBlocked) as refusal:
        blocked.table("summary")
    (message,) = refusal.value.findings
    lines = message.partition("\n")[2].replace('"AMOUNT"', "2100")
    summary = blocked.with_settings(tomllib.loads(lines)).table("summary").iloc[0]
    assert summary["ultimate"] == pytest.approx(0.7 * 3000)
    assert summary["lic"] > summary["best_estimate"] > 0
