"""A second DC market for any small grid, which shares no code with cflib.

It has no outage factors and no duals: each outage is a network with angles of its own, and a price is the slope of the
optimal cost. A parabola is its tangents, which are added until the simplex method's optimum lies on it.
"""

import math
from typing import NamedTuple

import highspy

from cflib import Flow, Output, Price

INF = math.inf
STATUS = highspy.HighsModelStatus
_OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off", "primal_feasibility_tolerance": 1e-9}


class Row(NamedTuple):
    terms: dict  # by variable
    least: float
    most: float


class AngleOracle:
    """`dropped` has limits that are left out, in the words of `causes`. `limits` has all that could be."""

    def __init__(self, grid, dropped=()):
        self.grid = grid
        self.limits = []
        self._dropped = set(dropped)
        self._rows = []
        self._balances = []  # a bus and its row, for each state of the network
        self._linear = {}
        self._quadratic = {}
        self._add_units()
        self._add_links()
        self._flows = self._add_network(None) | {link.name: ({("sent", link.name): 1.0}, 0.0) for link in grid.links}
        for lost in grid.outages:
            self._add_network(lost)
        names = dict.fromkeys(name for row in self._rows + self._balance_rows() for name in row.terms)
        self._columns = {name: at for at, name in enumerate(names)}

    def _limit(self, words, value, otherwise):
        if value != otherwise:
            self.limits.append(words)
        return otherwise if words in self._dropped else value

    def _add_units(self):
        for unit in self.grid.units:
            output, cost = ("output", unit.name), ("cost", unit.name)
            least = self._limit(f"{unit.name} at its minimum", unit.min_mw, min(unit.min_mw, 0))
            self._rows.append(Row({output: 1.0}, least, unit.max_mw))
            self._linear[cost] = 1.0
            if unit.quadratic:
                self._quadratic[unit.name] = unit.quadratic
                self._linear["square", unit.name] = 1.0
                self._rows += [self._tangent(unit.name, mw) for mw in (-1e4, 0.0, 1e4)]
            intercept = 0.0
            for at, bid in enumerate(unit.bids):
                if at:
                    intercept -= (bid - unit.bids[at - 1]) * unit.breakpoints_mw[at - 1]
                self._rows.append(Row({cost: 1.0, output: -bid}, intercept, INF))

    def _tangent(self, name, mw):
        term = self._quadratic[name]
        return Row({("square", name): 1.0, ("output", name): -2 * term * mw}, -term * mw**2, INF)

    def _add_links(self):
        for link in self.grid.links:
            forwards_only = link.min_mw >= 0 and (link.loss_fraction > 0 or link.bid != 0)
            least = self._limit(f"DC line {link.name} at its minimum", link.min_mw, 0 if forwards_only else -INF)
            most = self._limit(f"DC line {link.name} at its maximum", link.max_mw, INF)
            self._rows.append(Row({("sent", link.name): 1.0}, least, most))
            self._linear["sent", link.name] = link.bid

    def _add_network(self, lost):
        """Returns each branch's flow, as terms and a constant."""
        grid, flows = self.grid, {}
        supply = [{} for _ in grid.buses]
        withdrawn = list(grid.fixed_mw)

        def add(bus, terms, factor):
            for name, value in terms.items():
                supply[bus][name] = supply[bus].get(name, 0.0) + factor * value

        for load in grid.loads:
            withdrawn[load.bus] += load.mw
        for unit in grid.units:
            add(unit.bus, {("output", unit.name): 1.0}, 1)
        for link in grid.links:
            add(link.from_bus, {("sent", link.name): 1.0}, -1)
            add(link.to_bus, {("sent", link.name): 1.0}, 1 - link.loss_fraction)
        for branch in grid.branches:
            left = (branch.circuits - (branch.name == lost)) / branch.circuits
            if not left:
                continue
            slope = left * branch.mw_per_radian
            terms = {("angle", lost, branch.from_bus): slope / 100, ("angle", lost, branch.to_bus): -slope / 100}
            constant = -slope * branch.shift_radians
            flows[branch.name] = terms, constant
            add(branch.from_bus, terms, -1)
            add(branch.to_bus, terms, 1)
            withdrawn[branch.from_bus] += constant
            withdrawn[branch.to_bus] -= constant
            most = left * self._rating(branch, lost)
            self._rows.append(Row(terms, -most - constant, most - constant))
        self._balances += [(bus, Row(supply[bus], mw, mw)) for bus, mw in enumerate(withdrawn)]
        return flows

    def _rating(self, branch, lost):
        if lost is None:
            return self._limit(f"line {branch.name} at its rating", branch.rating_mw, INF)
        mw = branch.rating_mw * (self.grid.emergency or branch.emergency)
        words = f"line {branch.name} after the loss of {lost} at its emergency rating"
        return self._limit(words, mw if mw < INF else branch.emergency_mw, INF)

    def _balance_rows(self, bus=None, mw=0.0):
        return [Row(row.terms, row.least + mw, row.most + mw) if at == bus else row for at, row in self._balances]

    def _asked(self, condition, slack):
        if isinstance(condition, Output):
            terms, level = {("output", condition.unit): 1.0}, condition.mw
        else:
            ends = self.grid.buses.index(condition.from_bus), self.grid.buses.index(condition.to_bus)
            terms, level = {}, condition.mw
            for line in self.grid.branches + self.grid.links:
                way = ((line.from_bus, line.to_bus) == ends) - ((line.to_bus, line.from_bus) == ends)
                own, constant = self._flows[line.name]
                level -= way * constant
                for name, value in own.items():
                    terms[name] = terms.get(name, 0.0) + way * value
        return Row(terms, level - slack, INF) if condition.sense == ">=" else Row(terms, -INF, level + slack)

    def cost(self, question=(), slack=0.0):
        """With the asked outputs and flows enforced. Infinite if that is infeasible; minus infinity if unbounded."""
        asked = [self._asked(each, slack) for each in question if isinstance(each, Output | Flow)]
        return self._least(self._balance_rows() + asked) + sum(unit.no_load_cost for unit in self.grid.units)

    def price_range(self, bus, step=1e-3):
        """What a little less demand at a bus saves, and what a little more costs."""
        at, base = self.grid.buses.index(bus), self._least(self._balance_rows())

        def slope(mw):
            near = (self._least(self._balance_rows(at, mw)) - base) / mw
            if math.isinf(near) or not self._quadratic:
                return near
            nearer = (self._least(self._balance_rows(at, mw / 2)) - base) / (mw / 2)
            return 2 * nearer - near  # exact on a parabola

        return slope(-step), slope(step)

    def holds(self, question, slack=1e-6):
        """Enforcing the question costs nothing, and each asked price is as asked at both ends of its range."""
        free = self.cost()
        if math.isinf(free) or self.cost(question, slack) > free + 1e-6:
            return False
        for condition in question:
            if isinstance(condition, Price):
                low, high = self.price_range(condition.bus)
                if low < condition.price - 1e-3 if condition.sense == ">=" else high > condition.price + 1e-3:
                    return False
        return True

    def _least(self, further):
        highs, columns = highspy.Highs(), self._columns
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        for name in columns:
            highs.addCol(self._linear.get(name, 0.0), -INF, INF, 0, [], [])
        new = self._rows + further
        for _ in range(200):
            for terms, least, most in new:
                highs.addRow(least, most, len(terms), [columns[name] for name in terms], list(terms.values()))
            highs.resetGlobalScheduler(False)  # an earlier run may have had other threads
            highs.run()
            if highs.getModelStatus() != STATUS.kOptimal:
                return {STATUS.kInfeasible: INF, STATUS.kUnbounded: -INF}[highs.getModelStatus()]
            x = dict(zip(columns, highs.getSolution().col_value, strict=True))
            below = {name: term * x["output", name] ** 2 - x["square", name] for name, term in self._quadratic.items()}
            new = [self._tangent(name, x["output", name]) for name, error in below.items() if error > 2e-9]
            if not new:
                return highs.getObjectiveValue()
        raise ArithmeticError("The oracle's tangents do not converge.")
