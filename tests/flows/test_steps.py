"""How nodes are grouped into Prefect tasks."""

from closebook.stages.context import Outcome
from closebook.tasks.graph import task
from closebook.tasks.steps import Step, group_nodes


@task("Measure")
def measure(context, segment, *fed):
    return Outcome(len(segment) + sum(fed))


@task("Add")
def add(context, values):
    return Outcome(sum(values))


def wire(segments):
    first = measure.for_each(segments)
    second = measure.for_each(segments, first)
    return measure.for_each(segments, second, add(second))


def test_a_segment_stays_in_one_group_until_it_waits_for_the_whole_closing():
    groups = group_nodes(wire(["a", "bb"]).values(), (), most=8)
    assert [[node.segment for node in group] for group in groups] == [["a", "a"], ["bb", "bb"], [None], ["a"], ["bb"]]


def test_many_segments_share_groups_and_each_keeps_its_own_value():
    last = wire(["x" * length for length in range(1, 101)])
    groups = group_nodes(last.values(), (), most=8)
    numbers = {node: number for number, node in enumerate(node for group in groups for node in group)}
    done = []
    for group in groups:
        done.append(Step(group, numbers).run(None, done))
    values = {number: outcome.value for each in done for number, outcome in each.by_number.items()}
    assert len(groups) == 8 + 1 + 8
    assert [values[numbers[node]] for node in last.values()] == [3 * length + 10_100 for length in range(1, 101)]
