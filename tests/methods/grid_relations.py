"""The relations for grids alone. The oracle has the grid as drawn, and `why` has it in the trial's other units."""

import math
from dataclasses import replace

import networkx
import pytest

import cflib
from cflib import Price
from cflib.errors import Infeasible, Unbounded
from tests.methods.random_grids import questions_beyond_the_limits
from tests.methods.rescaling import rescaled, rescaled_and_reordered
from tests.oracles.dc_angles import AngleOracle

_SETTLED = "minimal", "already_true", "impossible"


def constant_in_a_cost(trial):
    """It changes no answer, strict or not."""
    units = list(trial.case.units)
    at, constant = trial.random.integers(len(units)), float(trial.random.choice([-1e5, -300, 300, 1e5]))
    units[at] = replace(units[at], no_load_cost=units[at].no_load_cost + constant)
    for strict in (False, True):
        plain = trial.answer if strict == trial.answer.strict else trial.ask(strict=strict)
        other = trial.ask(replace(trial.case, units=tuple(units)), strict=strict)
        if plain.status not in _SETTLED and other.status not in _SETTLED:
            continue
        same_distance = other.distance == pytest.approx(plain.distance, abs=trial.slack)
        if (plain.status, plain.tie) != (other.status, other.tie) or not same_distance:
            yield f"strict={strict}: {plain!r}, tie {plain.tie}; but with {constant} more, {other!r}, tie {other.tie}"


def cost_and_answer(trial):
    """The oracle has the same cost, and with the change it meets the asked outputs and flows."""
    answer, cost = trial.answer, AngleOracle(trial.case).cost()
    if answer.factual.cost != pytest.approx(cost, abs=1e-4):
        yield f"it costs {answer.factual.cost}, not {cost}"
    asked = [condition for condition in answer.question if not isinstance(condition, Price)]
    if answer.distance is not None and not AngleOracle(answer.changed_case).holds(asked, slack=1e-5):
        yield f"it does not hold with {answer.moved}"


def loss_of_any_line(trial):
    """Only what splits an island is passed over, and the oracle has the same cost, or no dispatch either."""
    grid = trial.case.with_outages("lines", None)
    survived = tuple(branch.name for branch in grid.branches if _islands(grid, branch.name) == _islands(grid, None))
    if grid.outages != survived:
        yield f"the outages are {grid.outages}, not {survived}"
    try:
        cost = cflib.solve(grid).cost
    except Infeasible:
        cost = math.inf
    except Unbounded:
        cost = -math.inf
    if cost != pytest.approx(expected := AngleOracle(grid).cost(), abs=1e-4):
        yield f"it costs {cost}, not {expected}"


def _islands(grid, lost):
    graph = networkx.empty_graph(len(grid.buses))
    graph.add_edges_from((b.from_bus, b.to_bus) for b in grid.branches if b.circuits > (b.name == lost))
    return networkx.number_connected_components(graph)


def causes(trial):
    """Without them the question holds, and with any one of them it does not. If there are none, dropping all fails."""
    for question in (trial.answer.question, *questions_beyond_the_limits(trial.random, trial.case)):
        for fault in _faults_of_causes(trial, question):
            yield f"asked {' and '.join(map(str, question))}, {fault}"


def _faults_of_causes(trial, question):
    grid = trial.case
    reason, oracle = _why(trial, question), AngleOracle(grid)
    if reason.holds != oracle.holds(question):
        yield f"holds is {reason.holds}"
    elif reason.causes:
        trial.counts["cause lists"] += 1
        trial.counts["cause lists: under outages"] += bool(grid.outages)
        trial.counts["cause lists: with a DC line"] += any(cause.startswith("DC line") for cause in reason.causes)
        if not AngleOracle(grid, reason.causes).holds(question):
            yield f"it does not hold without {reason.causes}"
        for cause in reason.causes:
            if AngleOracle(grid, set(reason.causes) - {cause}).holds(question):
                yield f"of {reason.causes}, {cause} can be left in"
    elif not reason.holds and AngleOracle(grid, oracle.limits).holds(question):
        yield "no cause is named, but it holds without all limits"


def prices(trial):
    """A price that is said to be unique is so, and a range has the oracle's ends."""
    reason, oracle = _why(trial, trial.question), AngleOracle(trial.case)
    ranges = {bus: reason.market.price_range(bus) for bus in reason.market.prices.dropna().index}
    for bus, (low, high) in ranges.items():
        trial.counts["prices: unique" if low == high else "prices: a range"] += 1
        said = pytest.approx((low / trial.price, high / trial.price), rel=1e-5, abs=1e-3)
        # A slope is wrong if a corner of the cost lies within its step.
        if not any(oracle.price_range(bus, step) == said for step in (1e-3, 2e-5)):
            yield f"the price at bus {bus} is {oracle.price_range(bus)}, not {said}"
    if ("not unique" in str(reason.market)) == all(valid.unique for valid in ranges.values()):
        yield f"the prices are {ranges}, but solve says: {reason.market}"
    for local in reason.prices:
        if local.price_range != pytest.approx(ranges[local.bus]):
            yield f"why has {local.price_range} at bus {local.bus}, and solve {ranges[local.bus]}"
        if local.price_range.unique:
            if not math.isclose(local.average + sum(local.by_line.values()), local.price, abs_tol=1e-4 * trial.price):
                yield f"the parts of {local} do not sum to it"
        elif local.by_line or (local.unit is None and "not unique" not in " ".join(reason.sentences())):
            yield f"{local} is given as a fact"


def _why(trial, question):
    question = [rescaled(condition, trial.mw, trial.price) for condition in question]
    return cflib.why(rescaled_and_reordered(trial.case, trial.mw, trial.price), question, progress=False)


RELATIONS = constant_in_a_cost, cost_and_answer, loss_of_any_line, causes, prices
