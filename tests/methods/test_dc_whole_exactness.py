"""The region search on tiny grids with quadratic costs and outages, against `sos1`, scans and a second market."""

import math
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import cflib
from cflib.checking.fresh import back_end
from cflib.errors import Infeasible
from tests.methods.test_dc_exactness import examples
from tests.oracles.dc import Oracle, random_condition, whole_grid

markets = pytest.mark.parametrize(
    "market", [(True, False), (False, True), (True, True)], ids=["quadratic", "outages", "both"]
)


def open_question(random, market, kinds, vary, strict=False):
    """Most thresholds lie just short of the outcome under other inputs, so that there is an answer."""
    arbitrary = random.random() < 0.3
    while True:
        grid = whole_grid(random, *market)
        question = [random_condition(random, grid, kind) for kind in kinds]
        other = {
            (kind, name): max(lower, value * random.uniform(0, 2))
            for kind in vary.split(",")
            for name, value, lower, _ in grid.inputs(kind).itertuples()
        }
        try:
            elsewhere = cflib.solve(grid.changed(other))
        except Infeasible:
            continue
        for at, condition in enumerate([] if arbitrary else question):
            level = elsewhere.quantity(condition) - (0.0123 if condition.sense == ">=" else -0.0123)
            question[at] = replace(condition, **{"price" if isinstance(condition, cflib.Price) else "mw": level})
        if other and not back_end(grid).check(tuple(question), strict).holds:
            return grid, question


def searches(grid, question, **options):
    """As it is; then with the probes of a long search, and with outage rows added only as they may matter;
    then as on a large grid."""
    yield cflib.explain(grid, question, **options)
    with (
        mock.patch("cflib.methods.regions.regions._FIRST_VISITS", 0),
        mock.patch("cflib.methods.regions.lazy_rows._FEW_BYTES", -1),
        mock.patch("cflib.methods.regions.lazy_rows._WORTH_ALL", 0),
    ):
        yield cflib.explain(grid, question, **options)
    with mock.patch.multiple("cflib.methods.regions.regions", _LARGE_BYTES=-1, _PROBED_BYTES=-1):
        yield cflib.explain(grid, question, **options)


def assert_holds(answer):
    oracle, output = Oracle(answer.changed_case), answer.counterfactual.generation.to_numpy()
    assert oracle.is_optimal(output)
    for condition in answer.question:
        if not isinstance(condition, cflib.Price):
            row, _, limit = oracle.asked(condition)
            assert row @ output <= limit + 1e-5


def assert_equals_sos1(grid, question, **options):
    other = cflib.explain(grid, question, method="sos1", **options)
    assert other.status in ("minimal", "impossible")
    for answer in searches(grid, question, **options):
        assert answer.status == other.status
        if answer.status == "minimal":
            assert answer.distance == pytest.approx(other.distance, abs=3e-3)
            assert_holds(answer)
            assert "could not be described" not in str(answer)
        else:
            assert "could not be worked out" not in answer.reason


@markets
@pytest.mark.parametrize("vary", ["demand", "demand,capacity,ratings", "ratings"])
@pytest.mark.parametrize("kinds", [["output"], ["output", "flow"]], ids="+".join)
@examples(4)
def test_limits_and_demand_equal_sos1(random, market, kinds, vary):
    assert_equals_sos1(*open_question(random, market, kinds, vary), vary=vary)


@markets
@pytest.mark.parametrize("kind", ["output", "flow"])
@examples(5)
def test_bids_equal_sos1(random, market, kind):
    assert_equals_sos1(*open_question(random, market, [kind], "bids"), vary="bids")


@markets
@examples(5)
def test_the_users_limits_equal_sos1(random, market):
    grid, question = open_question(random, market, ["output"], "demand")
    limits = {
        "max_change": {name: str(random.choice(["25", "60%", "500"])) for name in grid.demand.index},
        "weights": {name: random.uniform(0.3, 3) for name in grid.demand.index},
        "keep_total": random.random() < 0.5,
    }
    assert_equals_sos1(grid, question, **limits)


@markets
@pytest.mark.parametrize("vary", ["demand", "bids"])
@pytest.mark.parametrize("kinds", [["price"], ["output"], ["output", "flow"]], ids="+".join)
@examples(3)
def test_prices_and_strict_agree_with_a_scan(random, market, kinds, vary):
    """`sos1` takes neither. No point of a scan that is nearer than the lower bound holds, and the answer does."""
    grid, question = open_question(random, market, kinds, vary, strict=True)
    name = random.choice(grid.inputs(vary).index)
    first, *others = searches(grid, question, vary=vary, only=name, strict=True, max_change=87.3)
    for other in others:
        assert first.status == other.status in ("minimal", "impossible")
        assert first.lower_bound == pytest.approx(other.lower_bound, abs=2e-3)
    if first.lower_bound < math.inf:
        assert_holds(first)
    (value, lower, _), reach = grid.inputs(vary).loc[name], min(first.lower_bound - 0.01, 87.3)
    for change in np.linspace(-reach, reach, 21) if reach > 0 else []:
        if value + change >= lower:
            assert not back_end(grid.changed({(vary, name): value + change})).check(first.question, True).holds, change
