"""Relations between answers that need no oracle, on tiny markets whose thresholds sit on their own limits.

Each check returns the faults that it finds. For a long run: python -m tests.methods.relations dc 0 3000
"""

import math
import sys
from collections import Counter
from dataclasses import replace

import numpy as np

import cflib
from cflib import Commitment, Flow, Output, Price
from cflib.answers.markets import market_kind
from cflib.cases.grid import Grid
from cflib.deadline import Deadline
from cflib.questions.limits import select_inputs
from tests.oracles.dc import random_grid
from tests.oracles.uc import random_fleet

TIME_LIMIT = 3
_MW = [
    "min_mw",
    "max_mw",
    "mw",
    "rating_mw",
    "mw_per_radian",
    "ramp_up_mw",
    "ramp_down_mw",
    "startup_mw",
    "shutdown_mw",
    "initial_mw",
]
_MONEY = ["no_load_cost", "startup_cost", "shutdown_cost"]


def grid_request(random):
    grid = random_grid(random, ties=random.random() < 0.6)
    stepped = grid.units[0]
    if random.random() < 0.3:
        bids, point = (stepped.bids[0], stepped.bids[0] + 10), (stepped.min_mw + stepped.max_mw) / 2
        grid = replace(grid, units=(replace(stepped, bids=bids, breakpoints_mw=(point,)), *grid.units[1:]))

    if random.random() < 0.25:  # the cheapest units are just full, where the price is a range
        full = sorted(grid.units, key=lambda unit: unit.bids[0])[: random.integers(1, len(grid.units))]
        total = sum(unit.max_mw if unit in full else unit.min_mw for unit in grid.units)
        grid = _if_feasible(grid, grid.with_demand({grid.loads[0].name: max(total - grid.demand.iloc[1:].sum(), 0)}))
    if random.random() < 0.2:
        curved = (replace(u, quadratic=0.0625 * (len(u.bids) == 1) * int(random.integers(3))) for u in grid.units)
        grid = replace(grid, units=tuple(curved))
    if random.random() < 0.2:
        grid = _if_feasible(grid, cflib.load(grid, outages="lines", emergency=1.5))

    def condition(kind):
        unit, sense = grid.units[random.integers(len(grid.units))], str(random.choice([">=", "<="]))
        if kind == "price":
            bus = grid.buses[random.integers(len(grid.buses))]
            return Price(bus, sense, float(random.choice(unit.bids) + random.choice([0, 0, -1, 1])))
        if kind == "flow":
            branch = grid.branches[random.integers(len(grid.branches))]
            level = random.choice([0, 1, -1]) * min(branch.rating_mw, 50)
            return Flow(grid.buses[branch.from_bus], grid.buses[branch.to_bus], sense, float(level))
        levels = [(">=", unit.max_mw), ("<=", unit.min_mw), *((sense, point) for point in unit.breakpoints_mw)]
        return Output(unit.name, *levels[random.integers(len(levels))])

    forms = [
        "output price",
        "output price",
        "flow price",
        "output flow",
        "output output",
        "price price",
        "output",
        "price",
    ]
    question = [condition(kind) for kind in str(random.choice(forms)).split()]
    vary = str(random.choice(["demand", "demand", "capacity", "ratings", "demand,capacity,ratings", "bids", "bids"]))
    options = {"vary": vary, "strict": random.random() < 0.25}
    return (
        grid,
        question,
        options | ({"max_change": float(random.choice([10, 20, 40]))} if random.random() < 0.3 else {}),
    )


def fleet_request(random):
    units, hours = [(2, 3), (3, 3), (2, 5), (3, 5)][random.integers(4)]
    fleet = random_fleet(int(random.integers(2**31)), units, hours, feasible=_solves)

    def condition():
        unit, hour = fleet.units[random.integers(units)], int(random.integers(hours)) + 1
        if random.random() < 0.4:
            return Commitment(unit.name, random.random() < 0.6, [hour])
        level = random.choice(
            [unit.min_mw, unit.max_mw, unit.max_mw, unit.start_limit_mw, unit.min_mw + unit.ramp_up_mw]
        )
        return Output(unit.name, str(random.choice([">=", ">=", "<="])), float(min(level, unit.max_mw)), [hour])

    options = {"vary": "bids" if random.random() < 0.2 else "demand", "strict": random.random() < 0.2}
    if random.random() < 0.4:
        options["max_change"] = float(random.choice([7, 13, 15, 25]))
    return fleet, [condition() for _ in range(random.integers(1, 3))], options


def _if_feasible(grid, other):
    return other if market_kind(other).check(other, (), False).holds else grid


def _solves(fleet):
    return market_kind(fleet).check(fleet, (), False, None, Deadline()).holds


def rescaled(item, mw, price):
    """A unit, a load, a branch or a condition in other units."""
    factors = (
        dict.fromkeys(_MW, mw)
        | dict.fromkeys(_MONEY, mw * price)
        | {"bid": price, "price": price, "quadratic": price / mw}
    )
    changes = {name: value * factors[name] for name, value in vars(item).items() if name in factors and value}
    for name, factor in (("bids", price), ("breakpoints_mw", mw)):
        if hasattr(item, name):
            changes[name] = tuple(value * factor for value in getattr(item, name))
    return replace(item, **changes)


def rescaled_and_reordered(case, mw, price):
    parts = ("units", "loads", "branches") if isinstance(case, Grid) else ("units",)
    changes = {part: tuple(rescaled(item, mw, price) for item in getattr(case, part))[::-1] for part in parts}
    return replace(case, **changes, **{} if isinstance(case, Grid) else {"demand_mw": tuple(case.demand * mw)})


def loosened(condition):
    if isinstance(condition, Commitment):
        return condition
    name, step = "price" if isinstance(condition, Price) else "mw", 0.01 if condition.sense == "<=" else -0.01
    return replace(condition, **{name: getattr(condition, name) + step})


def faults(market, seed, counts=None):
    """Of one question and its relatives."""
    random, counts = np.random.default_rng([seed, 12]), Counter() if counts is None else counts
    case, question, options = (grid_request if market == "dc" else fleet_request)(random)

    def ask(case=case, question=question, **more):
        answer = cflib.explain(case, question, time_limit=TIME_LIMIT, **options | more)
        counts[answer.status] += 1
        assert answer.status != "unknown" or answer.reason
        assert not any("failed" in text or "discarded" in text for text in (*answer.notes, answer.reason or ""))
        return answer

    def size(answer):
        return math.inf if answer.distance is None else answer.distance

    found, answer, slack = [], ask(), 1e-3 if market == "dc" else 2.5e-3
    easier = {"looser thresholds": ask(question=[loosened(condition) for condition in question])}
    if len(question) > 1:
        easier["one condition"] = ask(question=question[:1])
    if "max_change" in options:
        easier["no limit"] = ask(max_change=None)
    if options["strict"]:
        easier["not strict"] = ask(strict=False)
    found += [
        f"{name}: bound {each.lower_bound}" for name, each in easier.items() if each.lower_bound > size(answer) + slack
    ]

    mw, price = float(random.choice([1e-3, 1, 1e3])), float(random.choice([1e-3, 1, 4e4]))
    factor = price if options["vary"] == "bids" else mw
    limit = {"max_change": options["max_change"] * factor} if "max_change" in options else {}
    other = ask(rescaled_and_reordered(case, mw, price), [rescaled(c, mw, price) for c in question[::-1]], **limit)
    if other.lower_bound / factor > size(answer) + 10 * slack or answer.lower_bound > size(other) / factor + 10 * slack:
        found.append(f"scaled by {mw} and {price}: {other!r} above {other.lower_bound}")

    inputs = select_inputs(case, options["vary"], max_change=options.get("max_change"))
    points = [inputs.values({key: after for key, (_, after) in each.moved.items()}) for each in easier.values()]
    for _ in range(25 if len(inputs) else 0):  # whole numbers land on the borders of these markets
        step = random.integers(-12, 13, len(inputs)) * random.choice([1, 5]) * (random.random(len(inputs)) < 0.5)
        points.append(inputs.tidy(inputs.factual + step))
    for values in points:
        if inputs.allows(values) and inputs.distance(values) < answer.lower_bound - slack:
            counts["points checked"] += 1
            changed = case.changed(inputs.moved(values))
            if market_kind(case).check(changed, answer.question, answer.strict, None, Deadline()).holds:
                found.append(f"it holds at {inputs.moved(values)}")
    return [f"{market} seed {seed}, {options}, {answer!r} above {answer.lower_bound}; {fault}" for fault in found]


if __name__ == "__main__":
    tally = Counter()
    for seed in range(int(sys.argv[2]), int(sys.argv[3])):
        for fault in faults(sys.argv[1], seed, tally):
            tally["faults"] += 1
            print(fault, flush=True)
    print(dict(tally))
