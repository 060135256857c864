"""Two DC OPFs that share no code with cflib: one over a Grid's fields, one over MATPOWER's matrices."""

import re

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array


class Program:
    """An LP that is built a column and a row at a time."""

    def __init__(self):
        self.columns, self.entries, self.sides = [], {"eq": [], "ub": []}, {"eq": [], "ub": []}

    def column(self, lower=-np.inf, upper=np.inf, cost=0.0):
        self.columns.append((lower, upper, cost))
        return len(self.columns) - 1

    def row(self, kind, terms, side):
        self.entries[kind] += [(len(self.sides[kind]), column, value) for column, value in terms]
        self.sides[kind].append(side)

    def cost_above(self, column, lines):
        """Charge the largest of these (slope, intercept) lines."""
        cost = self.column(cost=1.0)
        for slope, intercept in lines:
            self.row("ub", [(column, slope), (cost, -1.0)], -intercept)
        return cost

    def solve(self):
        """The optimal cost and point, or None twice if there is no feasible point."""
        lower, upper, cost = np.array(self.columns).T
        rows = {}
        for kind, entries in self.entries.items():
            if entries:
                row, column, value = zip(*entries, strict=True)
                rows[f"A_{kind}"] = coo_array((value, (row, column)), shape=(len(self.sides[kind]), len(cost)))
                rows[f"b_{kind}"] = self.sides[kind]
        result = linprog(cost, bounds=np.column_stack([lower, upper]), **rows)
        assert result.status in (0, 2), result.message
        return (result.fun, result.x) if result.status == 0 else (None, None)


def solve_grid(grid):
    """The cost of a Grid, and MW by name of unit and of branch."""
    lp = Program()
    angles = [lp.column() for _ in grid.buses]
    injections, demand, named = [[] for _ in grid.buses], list(grid.fixed_mw), {}
    for load in grid.loads:
        demand[load.bus] += load.mw
    for unit in grid.units:
        named[unit.name] = output = lp.column(unit.min_mw, unit.max_mw)
        injections[unit.bus].append((output, 1.0))
        intercepts = unit.no_load_cost - np.cumsum([0.0, *(np.diff(unit.bids) * unit.breakpoints_mw)])
        lp.cost_above(output, zip(unit.bids, intercepts, strict=True))
    for branch in grid.branches:
        named[branch.name] = flow = lp.column(-branch.rating_mw, branch.rating_mw)
        terms = [(flow, 1e3 / branch.mw_per_radian), (angles[branch.from_bus], -1.0), (angles[branch.to_bus], 1.0)]
        lp.row("eq", terms, -1e3 * branch.shift_radians)
        injections[branch.from_bus].append((flow, -1.0))
        injections[branch.to_bus].append((flow, 1.0))
    for link in grid.links:
        named[link.name] = sent = lp.column(link.min_mw, link.max_mw, link.bid)
        injections[link.from_bus].append((sent, -1.0))
        injections[link.to_bus].append((sent, 1 - link.loss_fraction))
    for terms, mw in zip(injections, demand, strict=True):
        lp.row("eq", terms, mw)
    cost, point = lp.solve()
    return cost, None if cost is None else {name: point[column] for name, column in named.items()}


def solve_matpower(base_mva, bus, gen, branch, gencost, dcline=()):
    """The cost by MATPOWER's manual. Tangents are added under each parabola until they meet it at the optimum."""
    lp = Program()
    angles = {row[0]: lp.column() for row in bus if row[1] != 4}
    injections, parabolas = {number: [] for number in angles}, []
    for row, cost in zip(gen, gencost, strict=False):
        if row[7] <= 0 or row[0] not in angles:
            continue
        output = lp.column(row[9], row[8])
        injections[row[0]].append((output, 1.0))
        if cost[0] == 1:
            mw, dollars = cost[4 : 4 + 2 * int(cost[3])].reshape(-1, 2).T
            slopes = np.diff(dollars) / np.diff(mw)
            lp.cost_above(output, zip(slopes, dollars[:-1] - slopes * mw[:-1], strict=True))
            continue
        c2, c1, c0 = [0.0, 0.0, *cost[4 : 4 + int(cost[3])]][-3:]
        touching = np.linspace(row[9], row[8], 30) if c2 else [0.0]
        charged = lp.cost_above(output, [(c1 + 2 * c2 * mw, c0 - c2 * mw**2) for mw in touching])
        parabolas += [(output, charged, c2, c1, c0)] if c2 else []
    for row in branch:
        if row[10] and row[0] in angles and row[1] in angles:
            flow = lp.column(-row[5] or -np.inf, row[5] or np.inf)
            terms = [(flow, 1e3 * row[3] * (row[8] or 1) / base_mva), (angles[row[0]], -1.0), (angles[row[1]], 1.0)]
            lp.row("eq", terms, -1e3 * np.radians(row[9]))
            injections[row[0]].append((flow, -1.0))
            injections[row[1]].append((flow, 1.0))
    for row in dcline:
        if row[2]:
            sent = lp.column(row[9], row[10])
            injections[row[0]].append((sent, -1.0))
            injections[row[1]] += [(sent, 1 - row[16]), (lp.column(1, 1), -row[15])]
    for row in bus:
        if row[0] in angles:
            lp.row("eq", injections[row[0]], row[2] + row[4])
    while True:
        cost, x = lp.solve()
        if cost is None:
            return None
        gap = sum(c2 * x[output] ** 2 + c1 * x[output] + c0 - x[charged] for output, charged, c2, c1, c0 in parabolas)
        if gap <= 1e-6 * abs(cost):
            return cost
        for output, charged, c2, c1, c0 in parabolas:
            lp.row("ub", [(output, c1 + 2 * c2 * x[output]), (charged, -1.0)], c2 * x[output] ** 2 - c0)


def plain_matrices(text):
    """A .m file read plainly, with the three unit conversions that the matpower package's files end with."""
    text = re.sub(r"%.*", "", text)
    found = {
        name: np.array([row.split() for row in re.split(r"[;\n]", body) if row.strip()], dtype=float)
        for name, body in re.findall(r"mpc\.(\w+) = \[(.*?)\];", text, re.DOTALL)
    }
    base_mva = float(re.search(r"mpc.baseMVA = (.*);", text)[1])
    if "(Vbase^2 / Sbase)" in text:
        found["branch"][:, 2:4] *= base_mva / found["bus"][0, 9] ** 2
    if "[PD, QD]) / 1e3" in text:
        found["bus"][:, 2] /= 1e3
    if "pf = 0.85" in text:
        found["bus"][:, 2] *= 0.85
    return base_mva, found["bus"], found["gen"], found["branch"], found["gencost"], found.get("dcline", ())
