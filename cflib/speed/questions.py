"""The benchmark's seeded questions. Each is a set of arguments for `cflib.explain`."""

from __future__ import annotations

from itertools import islice
from typing import Any

import numpy as np

import cflib
from cflib.answers.markets import market_kind
from cflib.deadline import Deadline
from cflib.study.questions import commitment_questions, dispatch_questions

SEED = 0
KINDS = ("price", "flow", "capacity", "ratings", "own bid")
_LOADED_LINES = 20


def paper_questions(case: str, history: int, count: int) -> list[dict[str, Any]]:
    """Drawn as in the paper. Those that hold already, on a tie, are passed over."""
    loaded = cflib.load(case)
    past = cflib.solve_history(loaded, size=history, seed=SEED)
    draw, outcome = (dispatch_questions, "generation") if loaded.kind == "dc" else (commitment_questions, "commitment")
    drawn = draw(past.outcomes[outcome], [unit.name for unit in loaded.units], history, SEED)
    asked = ((each.condition, past.demand.iloc[each.scenario]) for each in drawn)
    check = market_kind(loaded).check
    still_open = (
        {"question": str(condition), "demand": demand.tolist()}
        for condition, demand in asked
        if not check(loaded.with_demand(demand), (condition,), False, None, Deadline()).holds
    )
    return list(islice(still_open, count))


def questions_of_kind(case: str, history: int, count: int, kind: str) -> list[dict[str, Any]]:
    """A price 5 to 40 % off, a loaded line 10 to 70 % relieved, or the paper's questions with other inputs."""
    asked = paper_questions(case, history, count)
    if kind == "own bid":
        return [each | {"vary": "bids", "only": each["question"].split()[0]} for each in asked]
    if kind in ("capacity", "ratings"):
        return [each | {"vary": kind} for each in asked]
    grid, random = cflib.load(case), np.random.default_rng(SEED)
    for each in asked:
        market = cflib.solve(grid, dict(zip(grid.demand.index, each["demand"], strict=True)))
        if kind == "price":
            bus, way = random.choice(grid.buses), random.choice([1, -1])
            price = market.prices[bus] + way * random.uniform(0.05, 0.4) * abs(market.prices[bus])
            each["question"] = f"price {bus} {'>=' if way > 0 else '<='} {price:.3f}"
        else:
            loading = np.abs(market.flows.to_numpy()[: len(grid.branches)]) / [b.rating_mw for b in grid.branches]
            line = grid.branches[random.choice(np.argsort(-loading.round(6), kind="stable")[:_LOADED_LINES])]
            ends = [grid.buses[line.from_bus], grid.buses[line.to_bus]][:: 1 if market.flows[line.name] > 0 else -1]
            flow = market.quantity(cflib.Flow(ends[0], ends[1], "<=", 0))
            each["question"] = f"flow {ends[0]}-{ends[1]} <= {flow * random.uniform(0.3, 0.9):.3f}"
    return asked
