"""Since last quarter, Data, Priors, Large claims, Range and Result: each action, against a draft of the saved file."""

import re
import shutil

import pandas as pd
import pytest

import closebook
from support.commands import FIRST_QUARTER, YEAR_END, small_workspace
from support.screens import await_tables, headings, in_march, list_words, saved_table, store_draft
from support.workbench import PAID, browsing, reviewing, serving, write_triangles

pytestmark = pytest.mark.slow

JUDGED = """
[large_claims]
min_large = 5

[development.paid]
exclude = [{ period = 2021, reason = "Lockdown", until = 2025-12-31 }]
tail = { factor = 1.02, from_age = 72, reason = "Market tail" }

[methods.chain_ladder]
window = 4

[selection]
methods = ["chain_ladder"]
by_origin.2024 = ["cape_cod"]

[[adjustments]]
name = "Reform"
amount = 50_000
reason = "Decree"
"""
PREMIUM = '\n[vectors.exposures.premium]\ntype = "premium"\nvalues = [4000, 4000, 5000, 5000, 5000, 5000]\n'
PARTS = (
    *("since", "since?show=claims", "since?show=causes"),
    *("data", "data?layout=calendar&origin=2024&age=12", "data?triangle=paid_to_incurred&layer=large", "priors"),
    *("large_claims", "large_claims?show=claims", "large_claims?show=fits", "range", "range?show=residuals"),
    *("result", *(f"result?show={name}" for name in ("cash_flows", "net", "solvency", "ifrs17", "scenarios"))),
)


@pytest.fixture(scope="module")
def closed_book(tmp_path_factory):
    settings = small_workspace(tmp_path_factory.mktemp("closed"), JUDGED + "\n[search]\nenabled = false\n", segments=1)
    store_draft(settings, YEAR_END)
    closebook.draft(settings, FIRST_QUARTER).table("booked")
    return settings, settings.read_bytes()


@pytest.fixture
def later(closed_book):
    """The settings of a book of claims in one segment, whose year end is stored."""
    settings, content = closed_book
    settings.write_bytes(content)
    shutil.rmtree(settings.parent / "drafts", ignore_errors=True)
    return settings


def check_every_part(tab):
    for address in PARTS:
        words = list_words(await_tables(tab, address).page)
        assert "cannot be computed" not in words and "Being computed" not in words and words.strip(), address
        assert not re.findall(r"\b[a-z]+_[a-z_]+\b|\[[a-z.]+\]", words), address


def test_every_part_works_on_claims_and_waits_for_no_backtest(later):
    with in_march(later, "since") as tab:
        check_every_part(tab)
        assert not {table for table, _ in tab.review.figures.ready} & {"notes", "not_run", "quality", "backtest"}


def test_every_part_works_on_triangles_at_a_first_and_a_later_closing(tmp_path):
    settings = write_triangles(tmp_path, "\n[curve]\nflat_rate = 0.02\n\n[search]\nenabled = false\n", ["Motor"])
    settings.write_text(settings.read_text().replace("cumulative = true", 'cumulative = true\nlater_cells = "exclude"'))
    with reviewing(settings) as tab:
        check_every_part(tab)
        assert "first closing" in await_tables(tab, "since").text
    store_draft(settings, YEAR_END.replace(year=2024))
    with reviewing(settings) as tab:
        check_every_part(tab)
        await_tables(tab, "since")
        assert tab.value("expected", "2024", "Actual") == PAID[4][1] - PAID[4][0]
        tab.submit("hold", paid="yes")
        assert tab.save_and_compare()["segments"]["Motor"]["development"]["paid"]["pattern"]["source"] == "previous"


def test_every_part_works_on_incurred_alone(tmp_path):
    settings = write_triangles(tmp_path, segments=["Motor"])
    (tmp_path / "paid.csv").write_text((tmp_path / "paid.csv").read_text().replace("age,paid", "age,incurred"))
    settings.write_text(settings.read_text().partition("[selection]")[0])
    with reviewing(settings) as tab:
        check_every_part(tab)


def pick_judgement(tab, words):
    """Rows share their headings, so the one that is wanted is given its own."""
    row = next(row for row in tab.item("judgements")["rows"] if words in row["cells"][1]["text"])
    row["heading"] = words
    return words


def test_a_judgement_is_dropped_by_its_effect_and_kept_again(later):
    with in_march(later, "since") as tab:
        start, kinds = tab.bar(), ("Tail of", "Window", "Cape Cod", "Reform")
        effects = {words: tab.value("judgements", pick_judgement(tab, words), "Effect now") for words in kinds}
        for words, effect in effects.items():
            tab.press("toggle", "judgements", (pick_judgement(tab, words), "Keep"))
            assert effect and tab.bar() == pytest.approx(start - effect)
            assert tab.cell("judgements", pick_judgement(tab, words), "Since then")["text"] == "Dropped"
            tab.press("toggle", "judgements", (words, "Keep"))
            assert tab.bar() == pytest.approx(start)
        tab.press("clear", "judgements", *((pick_judgement(tab, words), "Keep") for words in kinds))
        assert "adjustments" not in tab.save_and_compare() and tab.bar() != start


def test_a_judgement_is_changed_and_a_lapsed_one_renewed(later):
    with in_march(later, "since") as tab:
        start, stored = tab.bar(), closebook.open_closing("2025-12-31", later.parent).table("judgements")
        then = stored.loc[stored["choice"].str.contains("tail"), "effect"].item()
        assert tab.value("judgements", pick_judgement(tab, "Tail of"), "Effect then") == then
        tab.enter("judgements", {(pick_judgement(tab, "Reform"), "Value"): "80k"})
        assert tab.bar() == pytest.approx(start + 30_000)
        assert tab.cell("judgements", pick_judgement(tab, "2021"), "Since then")["text"] == "Lapsed after 2025-12-31"
        tab.press("toggle", "judgements", ("2021", "Keep"))
        saved = tab.save_and_compare()
        assert saved["development"]["paid"]["exclude"] == [{"period": "2021", "reason": "Lockdown"}]
        assert [(each["amount"], each["reason"]) for each in saved["adjustments"]] == [(80_000, "Because")]
        tab.press("clear", "judgements", (pick_judgement(tab, "Reform"), "Value"))
        assert [(each["amount"], each["reason"]) for each in tab.save_and_compare()["adjustments"]] == [
            (50_000, "Decree")
        ]


def test_a_claim_that_moved_is_set_apart_valued_and_returned(later):
    with in_march(later, "since?show=claims") as tab:
        start = tab.bar()
        claim = next(row["heading"] for row in tab.item("moved")["rows"] if row["cells"][1]["text"] == "New")
        tab.press("toggle", "moved", (claim, "Set apart"))
        tab.enter("moved", {(claim, "Final cost"): "2m"})
        assert tab.value("named", f"Claim {claim}", "Final cost") == 2e6
        assert saved_table(tab, "named_claims")[["name", "ultimate"]].to_numpy().tolist() == [[claim, 2e6]]
        assert "before this valuation" in tab.enter("named", {(f"Claim {claim}", "Until"): "2020-01-01"}).refusal
        tab.press("toggle", "named", (f"Claim {claim}", "Set apart"))
        assert tab.bar() == start and "named_claims" not in tab.save_and_compare()


def test_the_claims_behind_a_cell_add_up_to_it(later):
    columns = {
        "triangle=paid": "Paid to date",
        "triangle=incurred&layout=incremental": "Incurred in the period",
        "triangle=case_reserve&layer=attritional": "Case reserve",
        "triangle=incurred&layer=large": "Incurred to date",
    }
    with in_march(later, "data") as tab:
        assert not tab.review.figures.asked
        for query, column in columns.items():
            tab.open(f"data?{query}")
            cell = tab.cell("triangle", "2024", "18")
            tab.open(cell["link"])
            at = tab.item("claims")["columns"].index(column)
            *parts, total = (row["cells"][at]["number"] for row in tab.item("claims")["rows"])
            assert cell["number"] and cell["number"] == pytest.approx(total) == pytest.approx(sum(parts))


def test_data_by_calendar_period_and_a_waiver_while_the_gate_blocks(tmp_path):
    settings = write_triangles(tmp_path, segments=["Motor"])
    (tmp_path / "paid.csv").write_text((tmp_path / "paid.csv").read_text().replace(",2540", ",2000"))
    settings.write_text(settings.read_text() + '\n[quality]\nseverities = { T9 = "block" }\n')
    with reviewing(settings, "data?layout=calendar") as tab:
        assert tab.review.figures.is_blocked and tab.page["title"] == "Data"
        assert tab.value("triangle", "Total", "2021") == PAID[1][0] + PAID[0][1] - PAID[0][0]
        tab.submit("waiver", finding="T9 Motor", reason="A recovery", remedy="None", owner="Claims")
        assert tab.save_and_compare()["quality"]["waivers"][0]["check"] == "T9"


def test_priors_are_typed_trended_and_booked(tmp_path):
    with reviewing(write_triangles(tmp_path, PREMIUM), "priors?segment=Motor") as tab:
        ladder = tab.bar()
        tab.submit("start")
        tab.submit("offer")
        assert tab.bar() == pytest.approx(ladder)
        assert "Choose the last origin" in tab.submit("start", claims_trend="5%").refusal
        tab.submit("start", last="2023", claims_trend="5%")
        base = tab.value("priors", "2023", "Chain ladder, paid")
        assert tab.value("priors", "2025", "Prior loss ratio") == pytest.approx(base * 1.05**2)
        tab.enter("priors", {("2024", "Prior loss ratio"): "72%", ("2025", "Premium trend"): "10%"})
        assert tab.value("priors", "2025", "Prior ultimate") == pytest.approx(5000 * 0.72 * 1.05 / 1.1)
        assert "cannot be meant" in tab.enter("priors", {("2024", "Prior loss ratio"): "7200%"}).refusal
        shown = tab.value("priors", "Total", "Reserve")
        assert shown == pytest.approx(saved_table(tab, "booked", "Motor")["reserve"].sum())
        tab.press("clear", "priors", ("2024", "Prior loss ratio"))
        assert tab.value("priors", "2024", "Prior loss ratio") == pytest.approx(base * 1.05)
        tab.save_and_compare()


@pytest.mark.parametrize(
    "run",
    [
        "bornhuetter_ferguson]\nratios = 0.7",
        "benktander]\nratios = [0.7]\nclaims_trend = 0.02",
        "bornhuetter_ferguson]\npriors = [2800, 2800, 3500, 3500, 3500, 3500]",
        "expected_loss]\nratios = 'pooled'",
    ],
)
def test_one_typed_prior_leaves_the_others_and_the_other_segment(tmp_path, run):
    with reviewing(write_triangles(tmp_path, f"{PREMIUM}\n[methods.{run}\n"), "priors?segment=Motor") as tab:

        def read_ratios():
            return [tab.value("priors", str(origin), "Prior loss ratio") for origin in range(2020, 2026)]

        before = read_ratios()
        assert tab.enter("priors", {("2025", "Prior loss ratio"): "90%"}).refusal == ""
        assert read_ratios() == pytest.approx([*before[:-1], 0.9])
        assert "Fire" not in tab.save_and_compare()["segments"]


def test_priors_without_premium_are_amounts(tmp_path):
    with reviewing(write_triangles(tmp_path), "priors?segment=Motor") as tab:
        tab.enter("priors", {("2025", "Prior ultimate"): "5k"})
        tab.submit("offer")
        developed = PAID[5][0] / tab.value("priors", "2025", "Chain ladder, paid")
        assert tab.value("priors", "2025", "Reserve") == pytest.approx(5000 * (1 - developed))
        tab.save_and_compare()


def test_the_threshold_and_the_large_method(later):
    with in_march(later, "large_claims") as tab:
        start, amount = tab.bar(), tab.value("threshold", "Top 5%", "Amount")
        assert "booked in two layers" in tab.press("toggle", "threshold", ("Top 5%", "Use")).said
        assert tab.value("threshold", "Chosen", "Amount") == amount
        assert tab.enter("threshold", {("Chosen", "Amount"): "900m"}).refusal
        tab.submit("split", method="incurred_chain_ladder")
        tab.enter("threshold", {("Chosen", "Amount"): "40k"})
        shown = await_tables(tab).value("layers", "Total", "Large claims")
        layers = saved_table(tab, "booked_layers")
        assert shown == pytest.approx(layers.loc[layers["layer"] == "large", "reserve"].sum())
        tab.submit("split", book="unsplit")
        assert tab.bar() == pytest.approx(start)


def test_a_claim_and_an_event_are_named(later):
    with in_march(later, "large_claims?show=claims") as tab:
        assert "hold no claim" in tab.submit("claim", claim="<b>X").refusal
        assert "not a date" in tab.submit("event", name="Hail", first="18/06").refusal
        tab.submit("claim", claim="<b>X", ultimate="1m", accident_date="2025-03-01")
        tab.submit("event", name="Hail", first="2025-06-01", last="2025-06-30", reason="Survey")
        largest = headings(tab, "large")[0]
        tab.press("toggle", "large", (largest, "Set apart"))
        assert largest not in headings(tab, "large")
        shown = {name.split()[1]: tab.value("named", name, "Reserve") for name in headings(tab, "named")}
        assert shown == pytest.approx(saved_table(tab, "named_claims").groupby("name")["reserve"].sum().to_dict())
        assert shown["<b>X"] == 1e6 and len(shown) == 3


def test_an_event_is_named_by_its_code(tmp_path):
    settings = small_workspace(tmp_path, valuations=(YEAR_END,), segments=1)
    extract = next(tmp_path.glob("data/*/claims.csv"))
    claims = pd.read_csv(extract)
    is_hit = claims["accident_date"].str.startswith("2025-06")
    claims.assign(event=is_hit.map({True: "HAIL", False: ""})).to_csv(extract, index=False)
    with reviewing(settings, "large_claims?show=claims") as tab:
        tab.press("toggle", "events", ("HAIL", "Set apart"))
        count = claims.loc[is_hit, "claim_id"].nunique()
        assert tab.value("events", "HAIL", "Claims") == count == saved_table(tab, "named_claims")["claims"].sum()


def test_the_range_is_chosen_typed_and_loses_a_residual(tmp_path):
    with reviewing(write_triangles(tmp_path), "range?segment=Motor") as tab:

        def check_deviation():
            shown = await_tables(tab, "range?segment=Motor").value("sources", "Booked range", "Standard deviation")
            assert shown == saved_table(tab, "ranges", "Motor")["standard_deviation"].item()
            return shown

        tab.enter("sources", {("Booked range", "Over the mean"): "30%"})
        tab.submit("distribution", law="normal")
        assert check_deviation() == pytest.approx(0.3 * tab.bar())
        tab.press("toggle", "sources", ("Three views", "Use"))
        assert check_deviation() != pytest.approx(0.3 * tab.bar())
        tab.open("range?segment=Motor&show=residuals")
        tab.submit("offer")
        drawn = check_deviation()
        tab.open("range?segment=Motor&show=residuals")
        tab.press("toggle", "residuals", ("2022", "24"))
        assert tab.marks("residuals", "2022", "24") == ["excluded"] and check_deviation() < drawn
        tab.open("range?segment=Motor&show=residuals")
        tab.press("clear", "residuals", ("2022", "24"))
        assert check_deviation() == drawn


def test_adjustments_and_margins_reach_the_bridge(tmp_path):
    with reviewing(write_triangles(tmp_path), "result?segment=Motor") as tab:
        start = tab.bar()

        def check_carried():
            shown = await_tables(tab).value("bridge", "Carried reserve", "This closing")
            assert shown == saved_table(tab, "summary", "Motor")["carried"].item()
            return shown

        tab.submit("adjustment", name="Reform", amount="(300)", origin="2025")
        assert "already" in tab.submit("adjustment", name="Reform", amount="1", origin="2025").refusal
        tab.enter("margin", {("Every segment without its own", "Share of the reserve"): "10%"})
        assert check_carried() == pytest.approx((start - 300) * 1.1)
        tab.enter("adjustments", {("Reform", "Amount"): "200"})
        tab.enter("margin", {("Motor", "Amount"): "50"})
        assert len(tab.preview().wanted) == 2 and check_carried() == pytest.approx(start + 250)
        tab.press("clear", "adjustments", ("Reform", "Amount"))
        tab.press("clear", "margin", ("Motor", "Amount"))
        assert check_carried() == pytest.approx(start * 1.1)


def test_the_payment_pattern_and_a_scenario(tmp_path):
    with reviewing(write_triangles(tmp_path, "\n[curve]\nflat_rate = 0.03\n"), "result?show=cash_flows") as tab:
        tab.submit("pattern", spread="implied_diagonal")
        spreads = saved_table(tab, "spreads", tab.page["segment"]).query("retained")
        assert spreads["spread"].item() == "implied_diagonal"
        assert await_tables(tab).value("spreads", "Implied diagonal", "Discounted") == spreads["discounted"].item()

        tab.open("result?show=scenarios")
        assert "changes nothing" in tab.submit("scenario", name="Idle").refusal
        tab.submit("scenario", name="Inflation", claims_inflation="2%", run="three_views")
        tab.enter("scenarios", {("Inflation", "Claims inflation, a year"): "3%"})
        shown = await_tables(tab).value("scenario 0", "Inflation", "Reserve")
        assert shown == pytest.approx(saved_table(tab, "scenarios")["reserve"].sum()) and shown != tab.bar(row=1)
        tab.press("toggle", "scenarios", ("Inflation", "Computed"))
        assert "scenarios" not in tab.save_and_compare()


def test_gross_ceded_and_net(tmp_path):
    treaty = '\n[[treaties]]\nname = "Quota"\nkind = "quota_share"\nsegments = ["Motor"]\ncession = 0.2\n'
    with reviewing(write_triangles(tmp_path, treaty), "result?segment=Motor&show=net") as tab:
        assert await_tables(tab).value("net", "Motor", "Net reserve") == pytest.approx(0.8 * tab.bar())


def test_a_pass_over_the_screens_by_mouse_and_keyboard(browser, later):
    with serving(later, FIRST_QUARTER) as (guard, _), browsing(browser, guard.address) as page:
        reserves = [page.figure()]

        def note_move():
            assert page.figure() not in reserves, page.said
            reserves.append(page.figure())

        page.page.click("nav >> text=Since last quarter")
        page.cell("judgements", "Adjustments", "Keep").click()
        note_move()
        page.page.check('.form[data-name="hold"] [name="paid"]')
        note_move()

        page.open("data")
        page.cell("triangle", "2025", "12").click()
        page.press("ArrowRight", "Space")
        page.page.locator('.sheet[data-name="claims"] td.tick').first.click()
        note_move()

        page.open("priors")
        page.cell("priors", "2025", "Prior loss ratio").click()
        page.paste("81%\n83,5%")
        page.page.click("text=Book it on all")
        note_move()

        page.open("large_claims?show=claims")
        page.submit("event", name="Hail", first="2025-06-01", last="2025-06-30")
        note_move()

        page.open("range")
        page.cell("sources", "Booked range", "Over the mean").click()
        page.type("25%")

        page.open("result")
        page.submit("adjustment", name="Reform II", amount="1 000")
        note_move()
        page.page.locator('.sheet[data-name="margin"] td').nth(2).click()
        page.type("75%")
        carried = page.cell("bridge", "Carried reserve", "This closing")
        carried.click()
        shown = float(page.copy())
        page.save_and_compare(later, FIRST_QUARTER)
    draft = closebook.draft(later, FIRST_QUARTER)
    assert shown == pytest.approx(draft.table("summary")["carried"].item(), rel=1e-12)
    assert draft.table("ranges")["cv"].iloc[0] == pytest.approx(0.25)
