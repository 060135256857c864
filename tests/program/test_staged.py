"""The staged solve against a plain one, with the threshold lowered so that small fleets take it."""

from dataclasses import replace

import numpy as np
import pytest

import cflib
from cflib.checking.fresh import back_end
from cflib.deadline import Deadline
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit
from cflib.markets.uc.program import market_program
from cflib.program import clearing, fixing, staged
from cflib.program.clearing import Clearing
from cflib.program.solvers import solve_program
from cflib.protocol.solving import SolveOptions


def knapsack(seed, units=9, hours=5):
    """Like units with high fixed costs, so that the relaxation is fractional."""
    random = np.random.default_rng(seed)
    sizes, bids, starts = random.uniform([80, 30, 300], [120, 60, 3000], (units, 3)).round().T.tolist()
    fleet = tuple(
        ThermalUnit(f"g{at}", 0.3 * mw, mw, bid, 400.0, start, min_up_hours=1 + at % 3, initially_on=at % 2 == 0)
        for at, (mw, bid, start) in enumerate(zip(sizes, bids, starts, strict=True))
    )
    market = market_program(Fleet("knapsack", fleet, tuple(random.uniform(250, 600, hours).round().tolist())))
    return market, market.opened.bounded(market.input_columns, market.base, market.base)


@pytest.fixture
def fixed(monkeypatch):
    """How many columns each call of `penalties` fixes."""
    counts = []

    def counted(*arguments):
        found = fixing.penalties(*arguments)
        counts.append(np.isinf(found).sum())
        return found

    for name, value in {"LARGE": 0, "_CORE": 5, "_WINDOW": 2, "_STRIDE": 2, "penalties": counted}.items():
        monkeypatch.setattr(staged, name, value)
    monkeypatch.setattr(fixing, "_LONG_ROW", 7)
    return counts


def test_the_optimum_and_the_sign_at_a_cutoff_are_those_of_a_plain_solve(fixed):
    for seed in range(15):
        market, program = knapsack(seed)
        cost = solve_program(program, "scip", Deadline()).objective
        for periods in (None, market.column_periods):
            found = staged.solve_in_stages(program, None, Deadline(), periods)
            assert (found.status, found.objective, found.bound) == ("optimal", *[pytest.approx(cost, abs=1e-3)] * 2)
        for branch_early in (False, True):
            above, below = (
                staged.solve_in_stages(program, None, Deadline(), cutoff=cost + step, branch_early=branch_early)
                for step in (0.01, -0.01)
            )
            assert above.objective == pytest.approx(cost, abs=1e-3) and above.bound <= cost + 1e-3
            assert below.bound >= cost - 0.011
    assert sum(fixed) > 100


def test_a_gap_is_kept_and_its_bound_holds(fixed):
    for seed in range(8):
        market, program = knapsack(seed)
        cost = solve_program(program, "scip", Deadline()).objective
        found = staged.solve_in_stages(program, None, Deadline(), market.column_periods, gap=0.01)
        assert 0.99 * found.objective <= found.bound <= cost + 1e-6 <= found.objective + 2e-6


def test_an_answer_stays_the_same(fixed, trio, monkeypatch):
    answer = cflib.explain(trio, "mid on at 2")
    monkeypatch.undo()
    assert (answer.status, answer.distance) == ("minimal", pytest.approx(cflib.explain(trio, "mid on at 2").distance))


def test_a_poor_start_changes_no_optimum_and_a_solve_without_proof_claims_none(fixed):
    for seed in range(5):
        _, program = knapsack(seed)
        cost = solve_program(program, "scip", Deadline()).objective
        dearest = solve_program(replace(program, cost=-program.cost), None, Deadline(), gap=0.1).values
        found = staged.solve_in_stages(program, None, Deadline(), start=dearest)
        assert (found.status, found.objective) == ("optimal", pytest.approx(cost, abs=1e-3))
        quick = staged.solve_in_stages(program, None, Deadline(), prove=False)
        assert quick.bound <= cost + 1e-3 <= quick.objective + 2e-3


def test_no_start_misleads_the_check(fixed, trio, monkeypatch):
    monkeypatch.setattr(clearing, "LARGE", 0)
    question = trio.market.read("mid on at 2")
    answer = cflib.explain(trio, question)
    program = trio.market.program(question)
    whole = Clearing(program, None, Deadline())
    starts = [whole.meeting(program.base).solution, whole.free(program.base).solution, np.zeros(program.columns)]
    for start in starts:
        assert not back_end(replace(trio), SolveOptions()).check(question, known=[start]).holds
        assert back_end(trio.with_demand(answer.demand), SolveOptions()).check(question, known=[start]).holds
