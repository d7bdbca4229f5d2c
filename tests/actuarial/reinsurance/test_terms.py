"""Each kind and term against a case worked by hand, and the identities on random programmes."""

import numpy as np
import pytest
from scipy.stats import norm

from closebook.actuarial.errors import InputError
from closebook.actuarial.large_claims.distributions import GeneralisedPareto, LognormalSeverity
from closebook.actuarial.reinsurance.cover import Cover
from closebook.actuarial.reinsurance.inuring import ClaimBlock, apply_treaties
from closebook.actuarial.reinsurance.outlook import condense_severity
from closebook.actuarial.reinsurance.treaty import Treaty
from closebook.schemas.settings.closing import parse_settings


def xl(retention, limit=None, **terms):
    return {"kind": "excess_of_loss", "retention": retention, "limit": limit, **terms}


def quota(cession, **terms):
    return {"kind": "quota_share", "cession": cession, **terms}


def surplus(retention, lines):
    return {"kind": "surplus", "retention": retention, "lines": lines}


def stop(attachment, limit=None):
    return {"kind": "stop_loss", "attachment": attachment, "limit": limit}


def recover(treaties, claims=(50, 150, 400), insured=(100, 300, 1000), beside=100.0):
    """On one origin, whose last two claims are one event, and which holds an amount ``beside`` its claims."""
    amounts, sums = (np.array(each, float)[:, None] for each in (claims, insured))
    cell = np.zeros(len(amounts), int)
    blocks = [
        ClaimBlock(cell[:-2], amounts[:-2], sums[:-2]),
        ClaimBlock(cell[-2:], amounts[-2:], sums[-2:], event="storm"),
    ]
    covers = [Cover(Treaty(name="t", **each), np.ones(1, bool), np.zeros(1, int)) for each in treaties]
    return apply_treaties(covers, np.array([[amounts.sum() + beside]]), blocks)


def cede(*arguments, **options):
    return [each.ceded.item() for each in recover(*arguments, **options)]


@pytest.mark.parametrize(
    ("treaties", "expected"),
    [
        ([xl(100)], [50 + 300]),
        ([xl(100, 200)], [50 + 200]),
        ([xl(100, 200, placed=0.8)], [200]),
        ([xl(100, 200, annual_deductible=70)], [180]),
        ([xl(100, 200, annual_deductible=70, annual_limit=150, placed=0.5)], [75]),
        ([xl(100, 200, reinstatements=0)], [200]),
        ([xl(100, 100), xl(200, 100)], [150, 100]),
        ([quota(0.2, placed=0.5)], [70]),
        ([xl(100), quota(0.2)], [350, 70]),
        ([quota(0.5), xl(100)], [350, 100]),
        ([xl(100, 100), quota(0.5), xl(100)], [150, 275, 50]),
        ([surplus(100, 4)], [100 + 160]),
        ([surplus(100, 4), surplus(100, 3)], [260, 120]),
        ([surplus(100, 4), xl(100)], [260, 140]),
        ([quota(0.5), surplus(100, 9)], [350, 25 + 160]),
        ([{"kind": "event", "retention": 200, "limit": 300}], [300]),
        ([xl(100, 200), {"kind": "event", "retention": 200}], [250, 100]),
        ([xl(100, 200, annual_limit=125), {"kind": "event", "retention": 200}], [125, 225]),
        ([stop(500, 150), stop(650)], [150, 50]),
        ([xl(100), stop(300)], [350, 50]),
    ],
)
def test_a_case_worked_by_hand(treaties, expected):
    assert cede(treaties) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("terms", "premium"),
    [
        ({"reinstatement_premium": 10}, 20),
        ({"reinstatement_premium": 10, "reinstatements": 1, "placed": 0.5}, 5),
        ({"reinstatement_premium": [0, 30], "reinstatements": 2, "annual_deductible": 40}, 18),
    ],
)
def test_reinstatements_are_paid_in_proportion_to_the_amount(terms, premium):
    (recovery,) = recover([xl(50, 100, **terms)])
    assert recovery.reinstatement_premium.item() == pytest.approx(premium)


@pytest.mark.parametrize("seed", range(20))
def test_the_identities_hold_on_random_claims(seed):
    stream = np.random.default_rng(seed)
    book = {"claims": stream.lognormal(4, 1.5, 30), "insured": stream.uniform(50, 2000, 30)}
    low, middle, high = np.sort(stream.uniform(0, 600, 3))
    choices = [
        quota(stream.uniform(0.1, 1)),
        surplus(high, 3),
        {"kind": "event", "retention": low, "annual_limit": high},
    ]
    before = [choices[at] for at in stream.permutation(3)[: seed % 4]]
    two = cede([*before, xl(low, middle - low), xl(middle, high - middle), stop(high)], **book)
    one = cede([*before, xl(low, high - low), stop(high)], **book)
    assert two[-3] + two[-2] == pytest.approx(one[-2])
    assert min(two) >= 0 and sum(two) <= book["claims"].sum() + 100
    assert sum(cede([*before, xl(0)], beside=0.0, **book)) == pytest.approx(book["claims"].sum())


def expect_layer(severity, threshold, retention, limit):
    excess, chances = condense_severity(severity, np.zeros(1), np.full(1, np.inf))
    return Treaty(name="t", **xl(retention, limit)).cede_loss(threshold + excess[0]) @ chances


@pytest.mark.parametrize(("retention", "limit"), [(100, 400), (500, 5000), (2000, None)])
def test_the_expected_recovery_is_the_closed_form(retention, limit):
    top, alpha, mu, sigma = retention + (limit or 1e30), 1.8, 5.0, 1.3
    pareto = 100**alpha / (alpha - 1) * (retention ** (1 - alpha) - top ** (1 - alpha))
    assert expect_layer(GeneralisedPareto(1 / alpha, 100 / alpha), 100, retention, limit) == pytest.approx(pareto, 1e-3)

    def above(amount):
        score = (mu - np.log(amount)) / sigma
        return np.exp(mu + sigma**2 / 2) * norm.cdf(score + sigma) - amount * norm.cdf(score)

    assert expect_layer(LognormalSeverity(mu, sigma), 0, retention, limit) == pytest.approx(
        above(retention) - above(top), 1e-3
    )


@pytest.mark.parametrize(
    ("treaties", "message"),
    [
        ([xl(100, 200), xl(250)], '"A".*"B".*overlap'),
        ([xl(100, origins=[2020, 2022]), xl(100, origins=[2022, 2024])], "overlap"),
        ([stop(1), xl(1)], '"A" comes before the treaty "B"'),
        ([xl(1, cession=0.2)], '"A".*takes no cession'),
        ([{"kind": "surplus", "retention": 1}], '"A" needs lines'),
        ([xl(1, reinstatements=1)], "no limit to reinstate"),
        ([xl(1, 10, reinstatements=1, annual_limit=50)], "another annual_limit"),
        ([quota(0.1, origins=[2024, 2020])], "last origin before its first"),
        ([quota(0.1, reinsurers={"Re": {"share": 0.5}})], "add up to 0.5"),
    ],
)
def test_impossible_terms_are_refused_by_name(treaties, message):
    named = [{"name": name, **each} for name, each in zip("AB", treaties, strict=False)]
    with pytest.raises(InputError, match=message):
        parse_settings({"claims": {"file": "claims.csv"}, "treaties": named})
