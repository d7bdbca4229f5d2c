"""Judgements on a triangle, written by age: what they do on each grid, and to each run."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from closebook.actuarial.development.pattern import develop
from closebook.actuarial.entries import drop_lapsed, find_entries, remove_entries
from closebook.actuarial.errors import InputError
from closebook.actuarial.large_claims.layers import Layers
from closebook.actuarial.selection.estimates import estimate_layers
from closebook.actuarial.selection.reach import reach_notes, require_targets
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.builders import data_of, simulated_claims, steady_segment
from support.large_claims import from_movements
from support.studies import booked, context, detail, split_off, study

YEAR_END, INTERIM = 2025 * 12 + 11, 2026 * 12 + 2
PAID = "[development.paid]\n"
RAA = "raa"


def plan_of(text, segment="all"):
    return context(text).settings.segment(segment).plan


def ladder(data, text):
    return develop(data, plan_of(text, data.name).ladder_options("paid", data.layer))


def estimate(data, text, run):
    return estimate_layers(Layers(data), plan_of(text), [run])["total", run]


def to_ultimate(development):
    calendar = development.calendar
    ages = calendar.first_age + calendar.development_months * np.arange(len(development.developed))
    return dict(zip(ages.tolist(), development.to_ultimate.tolist(), strict=True))


def on_grid(valuation, grain):
    """The same simulated claims by quarter, or on yearly columns that end at the valuation."""
    quarters = Calendar.spanning(2018 * 12, valuation, "year", "quarter")
    data = from_movements(simulated_claims(quarters, 600), quarters)
    return replace(data.regrain_developments(grain), finer=None)


def steady(valuation=YEAR_END, grain="year"):
    return steady_segment(Calendar.spanning(2017 * 12, valuation, "year", grain))


@pytest.mark.parametrize("valuation", [YEAR_END, INTERIM])
@pytest.mark.parametrize("grain", ["year", "quarter"])
def test_a_tail_by_age_is_used_up_alike_on_every_grid(valuation, grain):
    remaining = to_ultimate(ladder(on_grid(valuation, grain), PAID + "tail = { factor = 1.2, from_age = 60 }"))
    later = {age: factor for age, factor in remaining.items() if 60 <= age <= 130}
    assert later == pytest.approx({age: 1.2 ** (0.5 ** ((age - 60) / 12)) for age in later})
    assert len(later) >= 6


@pytest.mark.parametrize("valuation", [YEAR_END, INTERIM])
def test_a_factor_is_the_development_between_its_ages_on_every_grid(valuation):
    text = PAID + 'factors = [{ ages = "24-36", factor = 1.45 }]'
    quarters, years = on_grid(valuation, "quarter"), on_grid(valuation, "year")
    fine, own = (to_ultimate(ladder(quarters, each)) for each in (text, ""))
    assert fine[24] / fine[36] == pytest.approx(1.45)
    assert (fine[12] / fine[24], fine[36]) == pytest.approx((own[12] / own[24], own[36]))
    # Its logarithm is shared among the quarters as the data's is.
    assert np.log(fine[24] / fine[27]) / np.log(1.45) == pytest.approx(
        np.log(own[24] / own[27]) / np.log(own[24] / own[36])
    )
    coarse, plain = (ladder(years, each).factors for each in (text, ""))
    if valuation == YEAR_END:
        assert coarse.tolist() == [plain[0], 1.45, *plain[2:]]
        return

    def data_part(factor, start, end, first):
        return factor ** (np.log(own[start] / own[end]) / np.log(own[first] / own[first + 12]))

    entered = coarse[1] / data_part(plain[1], 15, 24, 15), coarse[2] / data_part(plain[2], 36, 39, 27)
    assert entered == pytest.approx((fine[24] / fine[27], fine[27] / fine[36]))
    assert np.delete(coarse, [1, 2]).tolist() == np.delete(plain, [1, 2]).tolist()


def test_without_a_finer_triangle_the_months_of_a_step_develop_evenly():
    calendar = Calendar(2023 * 12, 4, 4, INTERIM, first_age=3)
    data = SegmentData({"paid": Triangle(calendar, np.tile([10.0, 40, 80, 160], (4, 1)))})
    factors = ladder(data, PAID + 'factors = [{ ages = "24-36", factor = 1.5 }]').factors
    assert factors == pytest.approx([4, 2**0.75 * 1.5**0.25, 1.5**0.75 * 2**0.25])


def test_a_factor_may_lie_beyond_the_triangle_and_a_bare_tail_fills_in_around_it():
    development = ladder(data_of(), PAID + 'factors = [{ ages = "48-60", factor = 1.1 }]\ntail = 1.05')
    assert development.tail_factors.tolist() == [1.05, 1.1]


def test_what_is_left_of_a_tail_falls_before_the_stable_age():
    text = PAID + "tail = { factor = 1.05, from_age = 60 }\nstable_from = 72"
    remaining = to_ultimate(ladder(steady(grain="quarter"), text))
    assert [remaining[age] for age in (60, 66, 72, 96)] == pytest.approx([1.05, 1.05**0.5**0.5, 1, 1])


@pytest.mark.parametrize("run", ["chain_ladder", "mack", "de_vylder"])
def test_a_bare_tail_is_paid_over_a_year(run):
    yearly, quarterly = (
        estimate(steady(grain=grain), "methods.de_vylder = {}\nmethods.chain_ladder.tail = 1.2", run).flows[0]
        for grain in ("year", "quarter")
    )
    assert np.count_nonzero(yearly) == 1 and np.count_nonzero(quarterly) == 4
    assert quarterly[:4] == pytest.approx([quarterly.sum() / 4] * 4, rel=0.08)


@pytest.mark.parametrize(
    ("by_number", "by_age"),
    [
        ("exclude = [[1982, 0]]", 'exclude = [{ origin = 1982, ages = "12-24" }]'),
        ("exclude_diagonals = [1988]", "exclude = [{ period = 1988 }]"),
        ("window = 3\ninclude = [[1981, 1]]", 'window = 3\ninclude = [{ origin = 1981, ages = "24–36" }]'),  # noqa: RUF001
        (
            'average = "simple"\nselect = { 1 = 1.6 }',
            'average = "simple"\nfactors = [{ ages = "24-36", factor = 1.6 }]',
        ),
        ('select.2 = { average = "max", window = 2 }', 'factors = [{ ages = "36-48", average = "max", window = 2 }]'),
        (
            'select = { 7 = "weibull", 8 = "weibull" }\ntail = { curve = "weibull", last_period = 14 }\n'
            "curve_weights.weibull = [0]",
            'tail = { curve = "weibull", from_age = 96, to_age = 180 }\ncurve_weights.weibull = { "12-24" = 0 }',
        ),
        (
            'smooth = [{ kind = "exponential", origins = [1981, 1984], developments = [1, 4] }]',
            'smooth = [{ kind = "exponential", origins = [1981, 1984], ages = "24-72" }]',
        ),
    ],
)
def test_a_key_by_number_and_its_entry_by_age_give_the_same_pattern(by_number, by_age):
    data = study(RAA)
    old, new = ladder(data, f"[methods.chain_ladder]\n{by_number}"), ladder(data, PAID + by_age)
    assert old.to_ultimate.tolist() == new.to_ultimate.tolist() != ladder(data, "").to_ultimate.tolist()


def test_an_exclusion_drops_each_ratio_that_overlaps_it_whatever_the_grain():
    def dropped(data, entry):
        development = ladder(data, PAID + f"exclude = [{entry}]")
        cells = np.argwhere(development.selection.excluded)
        return [(data.calendar.origin_labels[origin], int(data.calendar.ages[step])) for origin, step in cells]

    quarters = steady(INTERIM, "quarter")
    years = quarters.regrain_developments("year")
    assert dropped(quarters, '{ origin = 2021, ages = "12-24" }') == [("2021", age) for age in (12, 15, 18, 21)]
    assert dropped(years, '{ origin = 2021, ages = "12-24" }') == [("2021", 3), ("2021", 15)]
    assert dropped(years, "{ period = 2019 }") == [("2017", 15), ("2018", 3)]
    assert dropped(quarters, "{ origin = 2018, period = 2019 }") == [("2018", age) for age in (12, 15, 18, 21)]
    by_quarter = steady_segment(Calendar.spanning(2023 * 12, YEAR_END, "quarter"))
    assert dropped(by_quarter, '{ origin = 2024, ages = "3-6" }') == [(f"2024Q{each}", 3) for each in range(1, 5)]


def test_a_segment_adds_to_the_closing_and_a_run_wins_over_both():
    text = """
        [development.paid]
        window = 2
        exclude = [{ period = 1990 }]
        factors = [{ ages = "12-24", factor = 3 }, { ages = "24-36", factor = 2 }, { ages = "36-48", factor = 1.5 }]
        tail = 1.1
        [segments.all.development.paid]
        window = "all"
        include = [{ origin = 1981, ages = "108-120" }]
        factors = [{ ages = "24-36", factor = 1.7 }]
        [methods.chain_ladder]
        select = { 2 = "volume" }
        tail = 1.02
    """
    data = study(RAA)
    found, plain = ladder(data, text), ladder(data, "methods.chain_ladder.exclude_diagonals = [1990]")
    assert found.factors == pytest.approx([3, 1.7, *plain.factors[2:8], 18834 / 18662])
    assert found.tail == 1.02


@pytest.mark.parametrize("run", ["chain_ladder", "mack", "bootstrap", "bornhuetter_ferguson", "three_views"])
@pytest.mark.parametrize(
    "entry",
    ["exclude = [{ period = 1989 }]", "window = 2", 'factors = [{ ages = "24-36", factor = 2 }]', "stable_from = 60"],
)
def test_every_run_on_the_triangle_follows_it(run, entry):
    runs = "simulations = 50\nmethods.bootstrap = {}\n" + f"methods.bornhuetter_ferguson.priors = {[20_000.0] * 10}\n"
    plain, judged = (estimate(study(RAA), runs + text, run).total_reserve for text in ("", PAID + entry))
    assert abs(judged / plain - 1) > 0.005
    if run in ("mack", "bootstrap"):
        assert judged == pytest.approx(estimate(study(RAA), PAID + entry, "chain_ladder").total_reserve)


def test_the_three_views_take_an_excluded_ratio_out_of_the_pattern_and_the_case_rates():
    data = steady()
    paid = data.triangles["paid"].cumulative.copy()
    paid[6, 2:] += 500
    odd = replace(data, triangles={"paid": Triangle(data.calendar, paid), "incurred": data.triangles["incurred"]})
    text = PAID + 'exclude = [{ origin = 2023, ages = "24-36" }]'
    for name in ("paid_developed", "pay_rate"):
        clean, judged, plain = (
            detail(estimate(*each, "three_views"), name) for each in ((data, text), (odd, text), (odd, ""))
        )
        assert judged == pytest.approx(clean) and plain != pytest.approx(clean, rel=0.05)


@pytest.mark.parametrize("valuation", [YEAR_END, INTERIM])
def test_the_three_views_end_where_a_tail_by_age_starts_and_are_pinned_with_it(valuation):
    data, text = steady(valuation, "quarter"), PAID + "tail = { factor = 1.2, from_age = 60 }"
    found = estimate(data, text, "three_views")
    ages = data.calendar.valuation + 1 - data.calendar.origin_starts
    old = ages >= 60
    assert found.ultimate[old] == pytest.approx(found.latest[old] * 1.2 ** (0.5 ** ((ages[old] - 60) / 12)))
    assert found.flows[old, :4].sum(axis=1) == pytest.approx(found.reserve[old] / 2, rel=0.05)
    run = plan_of(text).methods["three_views"]
    assert run.model_copy(update={"options": found.assumptions})(data).ultimate == pytest.approx(found.ultimate)


def test_a_tail_on_incurred_adds_to_the_three_views():
    plain, tailed = (estimate(steady(), text, "three_views") for text in ("", "development.incurred.tail = 1.03"))
    assert tailed.ultimate == pytest.approx(plain.ultimate * 1.03)


def test_a_past_cut_keeps_the_rules_and_drops_the_figures():
    rules = PAID + "window = 4\nexclude = [{ period = 1985 }, { period = 1990 }]\n"
    figures = 'factors = [{ ages = "12-24", factor = 9 }]\ntail = 1.3\nstable_from = 48'
    cut = study(RAA).cut(2)
    then = ladder(cut, "[methods.chain_ladder]\nwindow = 4\nexclude_diagonals = [1985]")
    assert ladder(cut, rules + figures).to_ultimate.tolist() == then.to_ultimate.tolist()


def test_a_factor_names_its_layer_where_two_are_booked():
    layers = split_off(data_of(), [[10, 20, 30], [10, 20], [10]])
    split = 'selection.methods = ["chain_ladder"]\nlarge_claims.method = "chain_ladder"\n' + PAID
    with pytest.raises(InputError, match=r'factor of 2 for 12-24 months needs one\. Add layer = "attritional"'):
        booked(layers, split + 'factors = [{ ages = "12-24", factor = 2 }]')
    parts = booked(layers, split + 'factors = [{ ages = "12-24", factor = 3, layer = "large" }]').parts
    assert parts["large"].ultimate[-1] == pytest.approx(10 * 3 * 1.5)
    assert parts["attritional"].ultimate.tolist() == booked(layers, split).parts["attritional"].ultimate.tolist()


def test_a_run_takes_the_pattern_that_it_names():
    text = """
        [methods.market]
        method = "chain_ladder"
        window = 2
        development.paid.tail = { factor = 1.1, from_age = 96 }
        [methods.bornhuetter_ferguson]
        pattern_from = "market"
        from_chain_ladder = "all"
    """
    data = study(RAA)
    market, taker, first = (estimate(data, text, run) for run in ("market", "bornhuetter_ferguson", "chain_ladder"))
    assert taker.ultimate == pytest.approx(market.ultimate) and first.ultimate != pytest.approx(market.ultimate)


def test_an_entry_lapses_or_is_taken_out_alone_and_uncovers_the_closing_s():
    own = '[segments.all.development.paid]\ntail = 1.2\nreason = "Annuities"\nuntil = 2025-12-31\n'
    settings = context(PAID + "tail = 1.1\n" + own).settings

    def tail(given):
        return develop(data_of(), given.segment("all").plan.ladder_options("paid")).tail

    place, entry = list(find_entries(settings))[-1]
    assert (entry.describe(), entry.reason) == ("tail of 1.2 from the last column", "Annuities")
    assert tail(drop_lapsed(settings, date(2025, 12, 31))[0]) == 1.2
    later, (lapsed,) = drop_lapsed(settings, date(2026, 3, 31))
    assert lapsed.place == place and later == remove_entries(settings, [place]) and tail(later) == 1.1
    assert type(settings).model_validate(settings.model_dump(mode="json")) == settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            PAID + 'exclude = [{ origin = 2023, ages = "24-12" }]',
            r'development.paid.exclude.item 1.ages: "24-12" is not',
        ),
        (PAID + "exclude = [[2023, 0]]", r"development.paid.exclude.item 1.*origin.*ages"),
        (PAID + "exclude = [{ reason = 'x' }]", "name the link ratios"),
        (PAID + 'factors = [{ ages = "12-24" }]', "exactly one of factor"),
        (PAID + 'factors = [{ ages = "0-12", factor = 2 }]', "at age 0"),
        (PAID + 'factors = [{ ages = "12-36", factor = 2 }, { ages = "24-48", factor = 2 }]', "contradict"),
        (PAID + "tail = { factor = 1.1, from_age = 60 }\nstable_from = 60", "contradict"),
        ("segments.all.development.paid.windw = 3", r'segments.all.development.paid: unknown key "windw"'),
        ("development.payd.window = 3", r'no such triangle\. Did you mean "paid"'),
        ("segments.all.development.incurred.window = 3", "no such triangle"),
        (PAID + "exclude = [{ origin = 2032 }]", r'"2032" is not an origin; they run from 2023 to 2025'),
        ("segments.all.development.paid.exclude = [{ period = 2015 }]", '"2015" is not a calendar period'),
        ("methods.chain_ladder.development.incurred.window = 3", "would do nothing: this run develops paid"),
        ("methods.chain_ladder.stable_from = 60", r"development.paid.stable_from"),
        ('methods.cape_cod.pattern_from = "three_views"', "name a chain ladder"),
    ],
)
def test_a_mistake_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        settings = context(text).settings
        require_targets(data_of(), settings.segment("all").plan, settings.development)


def test_what_an_entry_cannot_do_is_said():
    text = PAID + 'pattern = "previous"\ntail = { factor = 1.1, from_age = 60 }\nexclude = [{ origin = 2015 }]'
    settings = context(text + "\n[development.incurred]\nwindow = 3").settings
    require_targets(data_of(), settings.plan, settings.development)
    assert {note.code for note in reach_notes(data_of(), settings.plan)} == {"no_previous_pattern", "gap_before_tail"}


def test_a_run_may_insist_on_a_default():
    text = PAID + 'tail = 1.1\naverage = "simple"\n[methods.chain_ladder]\ntail = 1\naverage = "volume"'
    assert ladder(data_of(), text).to_ultimate.tolist() == ladder(data_of(), "").to_ultimate.tolist()
