"""A second DC market for tiny connected grids, which shares no code with cflib: dense matrices and enumeration."""

import itertools
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from cflib import Flow, Output, Price
from cflib.markets.dc.grid import Branch, Grid, Load, Unit
from tests.oracles.lp import linprog


class Oracle:
    """Inequalities `rows @ output + moves @ change <= limits`, and one balance."""

    def __init__(self, grid, keys=()):
        self.grid, self.keys = grid, list(keys)
        buses, units = len(grid.buses), len(grid.units)
        incidence = np.zeros((len(grid.branches), buses))
        for at, branch in enumerate(grid.branches):
            incidence[at, [branch.from_bus, branch.to_bus]] = 1, -1
        weighted = incidence * np.array([[branch.mw_per_radian] for branch in grid.branches])
        self.factors = weighted @ np.linalg.pinv(incidence.T @ weighted, 1e-10)
        shifts = np.array([-branch.mw_per_radian * branch.shift_radians for branch in grid.branches])
        demand, self.withdrawn = np.array(grid.fixed_mw, float), np.zeros((buses, len(self.keys)))
        for load in grid.loads:
            demand[load.bus] += load.mw
            self.withdrawn[load.bus] += self.pick("demand", load.name)
        self.total = demand.sum()
        self.flows = (
            self.factors[:, [unit.bus for unit in grid.units]],
            -self.factors @ self.withdrawn,
            shifts - self.factors @ (demand + incidence.T @ shifts),
        )
        rows = []
        for at, unit in enumerate(grid.units):
            rows.append((np.eye(units)[at], -self.pick("capacity", unit.name), unit.max_mw, np.zeros(buses)))
            rows.append((-np.eye(units)[at], np.zeros(len(self.keys)), -unit.min_mw, np.zeros(buses)))
        for (at, branch), way in itertools.product(enumerate(grid.branches), (1, -1)):
            if branch.rating_mw < np.inf:
                on_output, on_change, constant = (way * part[at] for part in self.flows)
                moves = on_change - self.pick("ratings", branch.name)
                rows.append((on_output, moves, branch.rating_mw - constant, way * self.factors[at]))
        for lost in grid.outages:  # the grid without that branch, under its emergency ratings
            left = [branch for branch in grid.branches if branch.name != lost]
            after = Oracle(replace(grid, branches=tuple(left), outages=()), keys)
            for (at, branch), way in itertools.product(enumerate(left), (1, -1)):
                if branch.rating_mw < np.inf:
                    on_output, on_change, constant = (way * part[at] for part in after.flows)
                    factor = grid.emergency or branch.emergency
                    moves = on_change - factor * self.pick("ratings", branch.name)
                    rows.append((on_output, moves, factor * branch.rating_mw - constant, way * after.factors[at]))
        self.rows, self.moves, self.limits, self.on_buses = (np.array(part) for part in zip(*rows, strict=True))
        self.bids = np.array([unit.bids[0] for unit in grid.units])

    def pick(self, kind, name):
        return np.array([key == (kind, name) for key in self.keys], float)

    def asked(self, condition):
        """As `on_output @ output + on_change @ change <= limit`."""
        way = -1 if condition.sense == ">=" else 1
        if isinstance(condition, Output):
            on_output = np.array([unit.name == condition.unit for unit in self.grid.units], float)
            return way * on_output, np.zeros(len(self.keys)), way * condition.mw
        ends = tuple(map(self.grid.buses.index, (condition.from_bus, condition.to_bus)))
        lines = [(branch.from_bus, branch.to_bus) for branch in self.grid.branches]
        signs = way * np.array([(line == ends) - (line[::-1] == ends) for line in lines], float)
        return signs @ self.flows[0], signs @ self.flows[1], way * condition.mw - signs @ self.flows[2]

    def solve(self, objective=None, rows=(), limits=()):
        return linprog(
            self.bids if objective is None else objective,
            [*self.rows, *rows],
            [*self.limits, *limits],
            np.ones((1, len(self.bids))),
            [self.total],
        )

    def is_optimal(self, output):
        """A convex cost is least at a feasible point exactly if its tangent there is."""
        slopes = self.bids + 2 * np.array([unit.quadratic for unit in self.grid.units]) * output
        feasible = (self.rows @ output <= self.limits + 1e-6).all() and abs(output.sum() - self.total) < 1e-6
        return feasible and slopes @ output <= self.solve(slopes).fun + 1e-5

    def price_holds(self, condition, balance, multipliers):
        price = balance - (multipliers @ self.on_buses)[self.grid.buses.index(condition.bus)]
        return (price - condition.price) * (1 if condition.sense == ">=" else -1) >= -1e-6

    def holds(self, question, strict=False):
        """The definition itself: enforcing the question costs nothing, or no cheapest dispatch breaks it."""
        free = self.solve()
        if not free.success:
            return False
        prices = [condition for condition in question if isinstance(condition, Price)]
        if not all(self.price_holds(c, free.equality_duals[0], -free.inequality_duals) for c in prices):
            return False
        asked = [self.asked(condition) for condition in question if not isinstance(condition, Price)]
        if strict:
            worst = [(self.solve(-row, [self.bids], [free.fun + 1e-9]), limit) for row, _, limit in asked]
            return all(result.success and -result.fun <= limit + 1e-3 for result, limit in worst)
        if all(row @ free.x <= limit + 1e-6 for row, _, limit in asked):
            return True
        forced = self.solve(None, [row for row, _, _ in asked], [limit + 1e-6 for _, _, limit in asked])
        return forced.success and forced.fun <= free.fun + 1e-6

    def dual_vertices(self):
        """The inequalities of each basis whose multipliers are not negative, its balance price, and the multipliers."""
        for chosen in map(list, itertools.combinations(range(len(self.rows)), len(self.bids) - 1)):
            square = np.vstack([np.ones(len(self.bids)), -self.rows[chosen]])
            if abs(np.linalg.det(square)) > 1e-9:
                solved, multipliers = np.linalg.solve(square.T, self.bids), np.zeros(len(self.rows))
                multipliers[chosen] = solved[1:]
                if (multipliers > -1e-9).all():
                    yield chosen, solved[0], multipliers

    def nearest(self, question, inputs, margin=0.0):
        """The least distance over all dual vertices. With a margin, only inside the regions of whole bases."""
        asked = [self.asked(condition) for condition in question if not isinstance(condition, Price)]
        prices = [condition for condition in question if isinstance(condition, Price)]
        faces = {
            tuple(chosen if margin else np.flatnonzero(multipliers > 1e-9))
            for chosen, balance, multipliers in self.dual_vertices()
            if all(self.price_holds(condition, balance, multipliers) for condition in prices)
        }
        rows = np.hstack([self.rows, self.moves, -self.moves])
        added = self.withdrawn.sum(axis=0)
        balances = [np.concatenate([np.ones(len(self.bids)), -added, added])]
        balances += [np.concatenate([0 * self.bids, added, -added])] * inputs.keep_total
        room = np.concatenate([inputs.upper - inputs.factual, inputs.factual - inputs.lower])
        best = np.inf
        for face in map(list, faces):
            free = np.setdiff1d(range(len(rows)), face)
            result = linprog(
                np.concatenate([0 * self.bids, inputs.weights, inputs.weights]),
                [*rows[free], *(np.concatenate([row, move, -move]) for row, move, _ in asked)],
                [*(self.limits[free] - margin), *(limit for _, _, limit in asked)],
                [*rows[face], *balances],
                [*self.limits[face], self.total, *[0.0] * inputs.keep_total],
                [(-np.inf, np.inf)] * len(self.bids) + [(0, most) for most in room],
            )
            best = min(best, result.fun if result.success else np.inf)
        return best


def random_grid(random, ties=True):
    """Feasible, with parallel lines, negative minimums, units that share a bus and, if asked, equal bids."""
    while True:
        buses = int(random.integers(2, 5))
        ends = [(int(random.integers(bus)), bus) for bus in range(1, buses)]
        ends += [tuple(random.choice(buses, 2, replace=False).tolist()) for _ in range(random.integers(3))]

        def size(options):
            return float(random.choice(options)) if ties else float(random.uniform(options[0], options[-2]))

        branches = tuple(
            Branch(f"l{at}", *pair, size([100, 100, 250, 400]), size([20, 40, 60, np.inf]), random.choice([0, 0, 0.05]))
            for at, pair in enumerate(ends)
        )
        units = tuple(
            Unit(f"g{at}", int(random.integers(buses)), size([-20, 0, 0, 10, 0]), size([40, 60, 100, 100]), (bid,))
            for at, bid in enumerate((size([10, 20, 20, 30, 45]) for _ in range(random.integers(2, 5))), 1)
        )
        loads = tuple(
            Load(f"d{bus + 1}", bus, size([0, 15, 30, 50, 20])) for bus in range(buses) if random.random() < 0.8
        )
        grid = Grid("tiny", tuple(str(bus + 1) for bus in range(buses)), units, loads, branches, (0.0,) * buses)
        if loads and Oracle(grid).solve().success:
            return grid


def whole_grid(random, quadratic, outages):
    """Feasible, with some or all costs quadratic, or with outages and emergency ratings, or with both."""
    while True:
        grid = random_grid(random, ties=random.random() < 0.7)
        if quadratic:
            share = random.choice([0.4, 1.0])
            terms = [random.choice([0.05, 0.1, 0.25]) * (random.random() < share) for _ in grid.units]
            grid = replace(grid, units=tuple(replace(u, quadratic=t) for u, t in zip(grid.units, terms, strict=True)))
            if random.random() < 0.4:  # a twin, which shares one limit or both
                twin = replace(grid.units[0], name="twin", max_mw=grid.units[0].max_mw + random.choice([0, 15]))
                grid = replace(grid, units=(*grid.units, twin))
        if outages:
            branches = tuple(replace(b, emergency=random.choice([0.9, 1.0, 1.2, 1.6])) for b in grid.branches)
            grid = replace(grid, branches=branches).with_outages("lines", random.choice([None, 1.0, 1.3]))
        if grid.quadratic == quadratic and bool(grid.outages) == outages and Oracle(grid).solve().success:
            return grid


def random_condition(random, grid, kind):
    sense = str(random.choice([">=", "<="]))
    if kind == "output":
        unit = grid.units[random.integers(len(grid.units))]
        return Output(unit.name, sense, float(random.choice([unit.min_mw, unit.max_mw, *random.uniform(-5, 70, 4)])))
    if kind == "flow":
        branch = grid.branches[random.integers(len(grid.branches))]
        ends = random.permutation([grid.buses[branch.from_bus], grid.buses[branch.to_bus]]).tolist()
        return Flow(*ends, sense, float(random.uniform(-40, 40)))
    return Price(grid.buses[random.integers(len(grid.buses))], sense, float(random.uniform(8, 40)))


def as_seen_elsewhere(random, grid, question, vary):
    """The question with thresholds just short of the outcome under other inputs, so that it usually has an answer."""
    tables = {kind: grid.inputs(kind) for kind in vary.split(",")}
    values = {
        (kind, name): max(lower, value * random.uniform(0, 2))
        for kind, table in tables.items()
        for name, value, lower, _ in table.itertuples()
    }
    oracle = Oracle(grid.changed(values))
    result = oracle.solve()
    for condition in question if result.success else ():
        way = 1 if condition.sense == ">=" else -1
        if isinstance(condition, Price):
            prices = result.equality_duals[0] + result.inequality_duals @ oracle.on_buses
            yield replace(condition, price=prices[grid.buses.index(condition.bus)] - way * 0.0123)
        else:
            row, _, limit = oracle.asked(condition)
            yield replace(condition, mw=condition.mw + way * (limit - row @ result.x - 0.0123))


def open_question(random, kinds, ties=True, strict=False, vary="demand"):
    """A grid, and a question that does not hold on it yet. Two in five have arbitrary thresholds."""
    arbitrary = random.random() < 0.4
    while True:
        grid = random_grid(random, ties)
        question = [random_condition(random, grid, kind) for kind in kinds]
        question = question if arbitrary else list(as_seen_elsewhere(random, grid, question, vary))
        if question and not Oracle(grid).holds(question, strict):
            return grid, question


randoms = st.integers(0, 2**32).map(np.random.default_rng)
