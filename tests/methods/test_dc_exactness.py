"""The exact methods against enumeration, each other, and dense scans, on tiny random grids."""

import itertools
import math
import os
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings

import cflib
from cflib.answers.inputs import select_inputs
from cflib.methods.choice import METHODS
from tests.oracles.dc import Oracle, open_question, randoms

SCALE = int(os.environ.get("CFLIB_EXAMPLES", 1))  # raise it for a longer hunt


def examples(count):
    return lambda test: settings(max_examples=count * SCALE, derandomize=True, deadline=None)(
        given(random=randoms)(test)
    )


def assert_exact(answer, nearest, tolerance=2e-3):
    if nearest == math.inf:
        assert answer.status == "impossible"
        assert answer.reason
    else:
        assert answer.status == "minimal"
        assert answer.distance == pytest.approx(nearest, abs=tolerance)
        assert answer.lower_bound <= nearest + tolerance / 2
        assert Oracle(answer.changed_case).holds(answer.question, answer.strict)


def exact_answers(grid, question, **options):
    """By sos1 and by regions; with the probes and the head start that only long searches reach; as on a large grid."""
    for method in ("sos1", "regions"):
        yield cflib.explain(grid, question, method=method, **options)
    with mock.patch("cflib.methods.regions.regions._FIRST_VISITS", 0):
        yield cflib.explain(grid, question, **options)
    with mock.patch.multiple("cflib.methods.regions.regions", _LARGE_BYTES=-1, _PROBED_BYTES=-1):
        yield cflib.explain(grid, question, **options)


@examples(80)
def test_regions_equals_sos1_and_enumeration(random):
    grid, question = open_question(random, ["output"])
    inputs = select_inputs(grid)
    nearest = Oracle(grid, inputs.keys).nearest(question, inputs)
    for answer in exact_answers(grid, question):
        assert_exact(answer, nearest)


def test_the_random_questions_cover_answers_and_impossibility():
    statuses = {cflib.explain(*open_question(np.random.default_rng(seed), ["output"])).status for seed in range(30)}
    assert statuses == {"minimal", "impossible"}


RIGHT_HAND_SIDES = ["demand", "capacity", "ratings", "demand,capacity,ratings"]


@pytest.mark.parametrize("vary", RIGHT_HAND_SIDES)
@pytest.mark.parametrize("kinds", [["output"], ["flow"], ["output", "output"], ["output", "flow"]], ids="+".join)
@examples(10)
def test_outputs_and_flows_equal_enumeration(random, kinds, vary):
    grid, question = open_question(random, kinds, vary=vary)
    inputs = select_inputs(grid, vary)
    nearest = Oracle(grid, inputs.keys).nearest(question, inputs) if len(inputs) else math.inf
    for answer in exact_answers(grid, question, vary=vary):
        assert_exact(answer, nearest)


@pytest.mark.parametrize("vary", RIGHT_HAND_SIDES)
@pytest.mark.parametrize("kinds", [["price"], ["price", "flow"]], ids="+".join)
@examples(12)
def test_prices_equal_enumeration(random, kinds, vary):
    grid, question = open_question(random, kinds, ties=False, vary=vary)
    inputs = select_inputs(grid, vary)
    answer = cflib.explain(grid, question, vary=vary)
    assert_exact(answer, Oracle(grid, inputs.keys).nearest(question, inputs, margin=1e-5))
    if answer.distance:
        shown = cflib.solve(answer.changed_case).prices[question[0].bus]
        assert shown >= question[0].price if question[0].sense == ">=" else shown <= question[0].price


@examples(40)
def test_limits_equal_enumeration_and_are_kept(random):
    grid, question = open_question(random, ["output"])
    names = list(grid.demand.index)
    limits = {
        "freeze": [name for name in names[1:] if random.random() < 0.3],
        "max_change": {name: str(random.choice(["25", "60%", "500"])) for name in names},
        "weights": {name: random.uniform(0.3, 3) for name in names},
        "keep_total": random.random() < 0.5,
    }
    inputs = select_inputs(grid, **limits)
    nearest = Oracle(grid, inputs.keys).nearest(question, inputs)
    for answer in exact_answers(grid, question, **limits):
        assert_exact(answer, nearest)
        if answer.distance:
            change = answer.demand - grid.demand
            assert (change[limits["freeze"]] == 0).all()
            assert not limits["keep_total"] or abs(change.sum()) < 1e-6
            for name, size in limits["max_change"].items():
                assert abs(change[name]) <= (0.6 * grid.demand[name] if size == "60%" else float(size)) + 1e-12


@pytest.mark.parametrize("most", [1, 2])
@examples(20)
def test_few_inputs_equals_the_best_subset(random, most):
    grid, question = open_question(random, ["output", "flow"])
    vary = "demand,capacity" if most == 1 else "demand"
    inputs = select_inputs(grid, vary)
    subsets = itertools.combinations(inputs.keys, min(most, len(inputs)))
    parts = [inputs.without(set(inputs.keys) - set(subset)) for subset in subsets]
    answer = cflib.explain(grid, question, vary=vary, max_inputs=most)
    assert_exact(answer, min(Oracle(grid, part.keys).nearest(question, part) for part in parts))
    assert len(answer.changes) <= most


def assert_agrees_with_scan(grid, question, key, strict, reach, steps=41):
    """No point of a scan that is nearer than the answer holds, and the answer does."""
    kind, name = key
    answer = cflib.explain(grid, question, vary=kind, only=name, strict=strict, max_change=reach)
    assert answer.status in ("minimal", "impossible")
    if answer.status == "minimal":
        assert Oracle(answer.changed_case).holds(question, strict)
        reach = answer.distance - 0.01
    value, lower, _ = grid.inputs(kind).loc[name]
    for change in np.linspace(-reach, reach, steps) if reach > 0 else []:
        if value + change >= lower:
            assert not Oracle(grid.changed({key: value + change})).holds(question, strict), change


@pytest.mark.parametrize("kinds", [["output"], ["flow"], ["price"], ["output", "flow"]], ids="+".join)
@pytest.mark.parametrize("strict", [False, True])
@examples(6)
def test_one_bid_agrees_with_a_scan(random, kinds, strict):
    grid, question = open_question(random, kinds, ties=kinds != ["price"], strict=strict, vary="bids")
    unit = getattr(question[0], "unit", grid.units[0].name)
    assert_agrees_with_scan(grid, question, ("bids", unit), strict, reach=47.3)


@pytest.mark.parametrize("kinds", [["output"], ["flow"], ["output", "output"]], ids="+".join)
@examples(10)
def test_strict_agrees_with_a_scan(random, kinds):
    grid, question = open_question(random, kinds, strict=True)
    assert_agrees_with_scan(grid, question, ("demand", grid.loads[0].name), strict=True, reach=143.7)


@pytest.mark.parametrize("kind", ["output", "flow"])
@examples(25)
def test_all_bids_equal_sos1(random, kind):
    grid, question = open_question(random, [kind], vary="bids")
    other = cflib.explain(grid, question, vary="bids", method="sos1")
    assert other.status in ("minimal", "impossible")
    assert_exact(cflib.explain(grid, question, vary="bids"), math.inf if other.distance is None else other.distance)


@examples(15)
def test_bids_with_demand_is_no_farther_than_either_alone(random):
    grid, question = open_question(random, ["output"])
    alone = [cflib.explain(grid, question, vary=kind).distance for kind in ("demand", "bids")]
    mixed = cflib.explain(grid, question, vary=["demand", "bids"], weights={"bids": 3})
    assert mixed.method == "sos1"
    assert mixed.status in ("minimal", "impossible")
    for distance, weight in zip(alone, (1, 3), strict=True):
        assert distance is None or mixed.distance <= weight * distance + 2e-3
    assert mixed.distance is None or Oracle(mixed.changed_case).holds(question)


def test_no_shape_of_grid_or_question_compiles_the_search_again():
    from cflib.methods.regions import basis, nearest, ray, region

    METHODS["dc"]["regions"].load()
    for seed in range(40):
        grid, question = open_question(np.random.default_rng(seed), ["output", "flow", "price"][seed % 3 :])
        str(cflib.explain(grid, question, vary=["demand", "ratings", "bids", "capacity"][seed % 4], strict=True))
    for function in (region.expand, ray.follow, nearest.nearest_distance, basis.optimise, basis.solution):
        assert len(function.compiled.signatures) == 1
