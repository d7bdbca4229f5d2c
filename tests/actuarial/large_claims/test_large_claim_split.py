from dataclasses import replace

import numpy as np
import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.large_claims.options import LargeClaimOptions
from closebook.actuarial.large_claims.split import split
from closebook.actuarial.triangles.segment import Inflation
from support.large_claims import (
    australian,
    codes,
    from_movements,
    histories,
    quarters,
    settled,
    simulated_movements,
    worked_ledger,
)
from support.reference import segment

MODES = ("excess", "whole_at_crossing", "whole_restated")


def first_origin(data, measure="paid"):
    return data.triangles[measure].cumulative[0].tolist()


@pytest.mark.parametrize(
    ("history", "mode", "large"),
    [
        ([400, 900, 2500, 2500], "excess", [0, 0, 1500, 1500]),
        ([400, 900, 2500, 2500], "whole_at_crossing", [0, 0, 2500, 2500]),
        ([400, 900, 2500, 2500], "whole_restated", [400, 900, 2500, 2500]),
        ([1500, 1500, 800, 800], "excess", [500, 500, 0, 0]),
        ([1500, 1500, 800, 800], "whole_at_crossing", [1500, 1500, 800, 800]),
        ([1500, 1500, 800, 800], "whole_restated", [1500, 1500, 800, 800]),
    ],
)
def test_balances_are_split_and_a_claim_stays_large(history, mode, large):
    layers = split(histories(history), LargeClaimOptions(threshold=1000, mode=mode))
    assert first_origin(layers.large) == large
    assert first_origin(layers.attritional) == np.subtract(history, large).tolist()


@pytest.mark.parametrize(
    ("basis", "mode", "paid", "incurred", "count"),
    [
        ("incurred", "excess", [0, 0, 200, 600], [0, 800, 700, 600], [0, 1, 1, 1]),
        ("paid", "excess", [0, 0, 200, 600], [0, 800, 700, 600], [0, 0, 1, 1]),
        ("incurred", "whole_at_crossing", [0, 300, 1200, 1600], [0, 1800, 1700, 1600], [0, 1, 1, 1]),
        ("paid", "whole_at_crossing", [0, 0, 1200, 1600], [0, 0, 1700, 1600], [0, 0, 1, 1]),
    ],
)
def test_the_basis_decides_when_a_claim_crosses(basis, mode, paid, incurred, count):
    data = histories([(0, 700), (300, 1500), (1200, 500), (1600, 0)])
    large = split(data, LargeClaimOptions(threshold=1000, basis=basis, mode=mode)).large
    assert [first_origin(large, name) for name in ("paid", "incurred", "count")] == [paid, incurred, count]


@pytest.mark.parametrize("mode", MODES)
def test_the_layers_add_up_in_every_cell_of_every_measure(mode):
    for data in (worked_ledger(), from_movements(simulated_movements(1, 600, periods=12), quarters(12))):
        layers = split(data, LargeClaimOptions(quantile=0.9, mode=mode))
        for name, total in data.triangles.items():
            parts = layers.attritional.triangles[name] + layers.large.triangles[name]
            np.testing.assert_allclose(parts.cumulative, total.cumulative, rtol=1e-12, atol=1e-7)
        assert layers.large.triangles["paid"].latest.sum() > 0


def test_a_capped_claim_leaves_no_dust_in_the_attritional_layer():
    data = histories([1000.1, 2345.67, 9876.543, 123456.789], [0.1, 0.1, 0.1, 0.1])
    attritional = split(data, LargeClaimOptions(threshold=333.3)).attritional
    assert attritional.triangles["paid"].incremental[0, 1:].tolist() == [0, 0, 0]


def test_the_quantile_leaves_out_nil_and_negative_claims_and_can_be_rounded():
    data = settled([-50, 0, 0, 100, 200, 340])
    assert split(data, LargeClaimOptions(quantile=0.75)).threshold == 270
    assert split(data, LargeClaimOptions(quantile=0.75, round_to=100)).threshold == 300
    assert split(data, LargeClaimOptions(quantile=0.75, round_to=5000)).threshold == 5000


def test_global_scope_pools_the_peers():
    small, big = settled([1, 2, 3, 4], name="small"), settled([10, 20, 30, 40], name="big")
    pooled = LargeClaimOptions(quantile=0.5, scope="global")
    assert [split(each.with_peers([small, big]), pooled).threshold for each in (small, big)] == [7, 7]
    assert split(small.with_peers([big]), LargeClaimOptions(quantile=0.5)).threshold == 2.5


def test_an_index_gives_each_origin_its_threshold_and_an_earlier_split_can_be_carried_on():
    data = settled([100, 110, 121, 133.1], inflation={"cost": Inflation(np.full(4, 0.1), np.zeros(1))})
    options = LargeClaimOptions(quantile=0.5, index="cost")
    np.testing.assert_allclose(split(data, options).large.threshold, [100, 110, 121, 133.1])
    earlier = split(data.cut(1), options.with_changes(threshold=242)).large.threshold
    np.testing.assert_allclose(split(data, options, earlier).large.threshold, [200, 220, 242, 266.2])
    with pytest.raises(InputError, match=r'large_claims.index.*Did you mean "cost"'):
        split(data, options.with_changes(index="costs"))


def test_what_cannot_be_split_stays_whole():
    assert split(segment("1 2 / 3"), LargeClaimOptions()).large is None
    assert split(settled([1, 2, 3, 4]), LargeClaimOptions(enabled=False)).large is None
    nothing = split(settled([0, 0, -1, 0]), LargeClaimOptions())
    assert nothing.large is None and codes(nothing) == {"no_split"}
    with pytest.raises(InputError, match="greater than 0"):
        split(settled([1, 2, 3, 4]), LargeClaimOptions(), np.nan)


def test_unknown_cells_stay_unknown_in_both_layers():
    data = histories([400, 900, 2500, 2500])
    paid = data.triangles["paid"]
    holed = replace(paid, cumulative=np.where(data.calendar.periods == 0, np.nan, paid.cumulative))
    layers = split(replace(data, triangles={"paid": holed}), LargeClaimOptions(threshold=1000))
    assert all((each.triangles["paid"].unknown == holed.unknown).all() for each in layers.by_name.values())


def test_australian_injury_claims():
    layers = split(australian(), LargeClaimOptions())
    assert layers.threshold == pytest.approx(239_975.92, abs=0.005)
    assert layers.large.triangles["count"].latest.sum() == 145
