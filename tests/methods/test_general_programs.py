"""The methods without integers on tiny programs that are no grids, against enumeration of the active sets."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cflib.errors import CflibError
from cflib.methods.choice import METHODS
from cflib.methods.regions import structure
from tests.methods.test_dc_exactness import SCALE
from tests.oracles.active_sets import nearest, problem_of, random_problem

TOLERANCE = 3e-3  # weights go up to 3


def outcomes(method, moves, count, **options):
    """Each with its problem and its distance. Every answer passes the check."""
    run = METHODS["dc"][method].load(0)
    for seed in range(count * SCALE):
        problem = random_problem(np.random.default_rng(seed), moves.split(), **options)
        outcome = run(problem)
        assert outcome.values is None or problem.check(outcome.values).holds, seed
        yield problem, outcome, math.inf if outcome.values is None else problem.inputs.distance(outcome.values)


def assert_exact(trials):
    answered = 0
    for problem, outcome, distance in trials:
        least = nearest(problem)
        assert distance == pytest.approx(least, abs=TOLERANCE)
        refused = least == math.inf and "without limits" in (outcome.reason or "")
        assert refused or outcome.lower_bound == pytest.approx(least, abs=TOLERANCE)
        answered += least < math.inf
    assert answered


@pytest.mark.parametrize(("quadratic", "conditions"), [(False, 1), (False, 2), (True, 1)])
@pytest.mark.parametrize("moves", ["side", "cost", "both"])
def test_the_walk_equals_enumeration(moves, quadratic, conditions):
    assert_exact(outcomes("outward", moves, 6, quadratic=quadratic, conditions=conditions))


@pytest.mark.parametrize("eliminating", [False, True])
@pytest.mark.parametrize(
    ("method", "moves", "options"),
    [
        ("regions", "side side", {}),
        ("regions", "side side", {"conditions": 2}),
        ("regions", "side side", {"quadratic": True}),
        ("regions", "cost cost", {"quadratic": True}),
        ("vertices", "cost cost", {}),
    ],
)
def test_the_dense_searches_equal_enumeration(method, moves, options, eliminating, monkeypatch):
    monkeypatch.setattr(structure, "_FEW_EQUALITIES", 0 if eliminating else math.inf)
    assert_exact(outcomes(method, moves, 6, **options))


@pytest.mark.parametrize("quadratic", [False, True])
def test_sos1_equals_enumeration_with_sides_and_costs_mixed(quadratic):
    assert_exact(outcomes("sos1", "side both", 5, quadratic=quadratic, conditions=2))


@pytest.mark.parametrize(
    ("method", "moves"),
    [("outward", "side"), ("outward", "cost"), ("outward", "both"), ("regions", "side"), ("vertices", "cost")],
)
def test_if_strict_no_point_below_the_bound_holds(method, moves):
    proved = 0
    for problem, outcome, distance in outcomes(method, moves, 6, conditions=2, strict=True):
        for change in np.arange(-6, 6.1, 0.5):  # these land on the breakpoints
            values = problem.inputs.tidy(problem.inputs.factual + change)
            assert problem.inputs.distance(values) > outcome.lower_bound - TOLERANCE or not problem.check(values).holds
        proved += distance - TOLERANCE <= outcome.lower_bound < math.inf
    assert proved


@pytest.mark.parametrize("moves", ["side side side", "cost cost", "side cost"])
def test_the_outward_search_brackets_the_least_distance_and_mostly_finds_it(moves):
    nearest_found = 0
    for problem, outcome, distance in outcomes("outward", moves, 6):
        least = nearest(problem)
        assert outcome.lower_bound - TOLERANCE <= least <= distance + TOLERANCE
        nearest_found += distance <= least + TOLERANCE
    assert nearest_found > 3 * SCALE


@pytest.mark.parametrize(("method", "moves"), [("regions", "cost"), ("regions", "both"), ("vertices", "both")])
def test_a_dense_search_refuses_inputs_that_it_would_ignore(method, moves):
    problems = (random_problem(np.random.default_rng(seed), [moves]) for seed in range(20))
    problem = next(
        each for each in problems if each.program.cost_shift.nnz and each.program.shift.nnz >= (moves == "both")
    )
    with pytest.raises(CflibError, match="inputs in costs"):
        METHODS["dc"][method].load(0)(problem)


def test_a_solution_beyond_the_cap_on_missing_limits_is_refused():
    problem = random_problem(np.random.default_rng(0), ["side"])
    lp = replace(problem.program, lower=1e8 * problem.program.lower, upper=1e8 * problem.program.upper)
    outcome = METHODS["dc"]["regions"].load(0)(problem_of(lp, problem.inputs))
    assert (outcome.values, outcome.lower_bound) == (None, 0) and "ill-conditioned" in outcome.reason
