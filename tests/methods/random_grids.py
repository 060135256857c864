"""Tiny grids that draw every field of the dataclasses, and questions whose thresholds sit on their own limits."""

import math
from dataclasses import replace

import cflib
from cflib import Flow, Output, Price
from cflib.errors import Infeasible, Unbounded
from cflib.markets.dc.grid import Branch, Grid, Link, Load, Unit
from tests.oracles.dc_angles import AngleOracle

INF = math.inf
_FORMS = ["output price"] * 2 + ["flow price", "output flow", "output output", "price price", "flow"]
_FORMS += ["output"] * 3 + ["price"] * 2
_VARY = ["demand", "demand", "capacity", "ratings", "demand,capacity,ratings", "bids", "bids"]


class _Draw:
    """With ties, numbers are round and repeat. Each grid has only some of the rarer features."""

    def __init__(self, random):
        self.random = random
        self.ties = self.chance(0.7)
        self.curved = self.chance(0.25)
        self.endless = self.chance(0.2)
        self.secure = self.chance(0.45)

    def chance(self, share):
        return self.random.random() < share

    def one_of(self, options):
        return options[self.random.integers(len(options))]

    def size(self, *options):
        value = float(self.one_of(options))
        return value if self.ties else value * float(self.random.uniform(0.8, 1.2))

    def unit(self, name, bus):
        if self.chance(0.12):  # a dispatchable load
            least, most = self.size(-40, -20), self.size(0, 0, -5)
        elif self.chance(0.05):
            least = most = self.size(10, 20)
        else:
            least, most = self.size(-20, 0, 0, 0, 10, 20), self.size(40, 60, 100, 100)
        unit = Unit(name, bus, least, most, (self.size(10, 20, 20, 30, 45, 10, 20, 0, -5),))
        if self.curved and self.chance(0.6):
            unit = replace(unit, quadratic=self.size(0.0625, 0.125, 0.25))
        elif self.chance(0.25):
            points = sorted({self.one_of([least, (least + most) / 2, most, 15.0]) for _ in range(2)})
            bids = tuple(unit.bids[0] + 10 * piece for piece in range(len(points) + 1))
            unit = replace(unit, bids=bids, breakpoints_mw=tuple(points))
        if self.endless:
            unit = replace(unit, min_mw=self.one_of([least, least, -INF]), max_mw=self.one_of([most, INF]))
        return replace(unit, no_load_cost=self.size(0, 0, 100, -250, 4000))

    def branch(self, name, start, end):
        rating = self.size(20, 40, 60, INF)
        return Branch(
            name,
            start,
            end,
            -1130.0 if self.chance(0.03) else self.size(100, 100, 250, 400),
            rating,
            self.size(0, 0, 0, 0, 0.05, -0.1),
            emergency=self.size(0.9, 1, 1.25, 1.5),
            emergency_mw=self.size(15, 30, 60, INF) if rating == INF else INF,
            circuits=self.one_of([1, 1, 1, 2, 3]),
        )

    def link(self, name, start, end):
        least = self.size(-30, 0, 0, 5, -INF)
        loss = self.size(0, 0.0625) if least >= 0 else 0.0
        return Link(name, start, end, least, self.size(10, 20, 40, INF), loss, self.size(0, 0, 2, 10))

    def pair(self, buses):
        return self.random.choice(buses, 2, replace=False).tolist()

    def grid(self):
        random = self.random
        main = int(random.integers(2, 5))
        apart = self.one_of([0, 0, 0, 1, 2])  # the buses of a second island
        supplied = main + apart
        buses = tuple(str(bus + 1) for bus in range(supplied + self.chance(0.05)))  # the last may have nothing on it

        ends = [(int(random.integers(bus)), bus) for bus in range(1, main)]
        ends += [self.pair(main) for _ in range(random.integers(3))]
        if apart == 2:
            ends.append((main, main + 1))
        branches = [self.branch(f"l{at}", *pair) for at, pair in enumerate(ends)]
        if self.chance(0.2):
            branches.append(replace(self.one_of(branches), name="twin line"))

        link_ends = [self.pair(supplied) for _ in range(self.one_of([0, 0, 0, 1, 2]))]
        if apart and self.chance(0.6):
            link_ends.append(random.permutation([0, main]).tolist())

        unit_buses = random.integers(main, size=random.integers(2, 5)).tolist() + [main] * min(apart, 1)
        units = [self.unit(f"g{at}", bus) for at, bus in enumerate(unit_buses, 1)]
        if self.chance(0.3):
            units.append(replace(self.one_of(units), name="twin"))

        load_buses = [0, *(bus for bus in range(supplied) if self.chance(0.7))]
        loads = [Load(f"d{at}", bus, self.size(0, 15, 30, 50, 20, -10 * bool(at))) for at, bus in enumerate(load_buses)]
        grid = Grid(
            name=self.one_of(["tiny", "small"]),
            buses=buses,
            units=tuple(units),
            loads=tuple(loads),
            branches=tuple(branches),
            fixed_mw=tuple(self.size(0, 0, 0, 0, 5, -5) if bus < supplied else 0.0 for bus in range(len(buses))),
            links=tuple(self.link(f"k{at}", *pair) for at, pair in enumerate(link_ends)),
            notes=self.one_of([(), ("A remark of the source.",)]),
            bus_aliases=self.one_of([{}, {"coupled": 0}]),
            positions=self.one_of([{}, {bus: (float(at), float(at % 2)) for at, bus in enumerate(buses)}]),
        )
        if self.chance(0.25):
            grid = self.just_full(grid)
        if self.secure:
            outages = self.one_of(["lines", "lines", [self.one_of(branches).name]])
            grid = grid.with_outages(outages, self.one_of([None, None, 1.0, 1.5]))
        return grid, supplied

    def just_full(self, grid):
        """The cheapest units are at their maximum and the others at their minimum, where the price is a range."""
        full = sorted(grid.units, key=lambda unit: unit.bids[0])[: self.random.integers(len(grid.units) + 1)]
        total = sum(unit.max_mw if unit in full else unit.min_mw for unit in grid.units)
        rest = total - sum(grid.fixed_mw) - sum(load.mw for load in grid.loads[1:])
        return grid.with_demand({grid.loads[0].name: rest}) if 0 <= rest < INF else grid

    def condition(self, grid, supplied, kind):
        unit, sense = self.one_of(grid.units), self.one_of([">=", "<="])
        if kind == "price":
            bus = self.one_of([*grid.buses[:supplied], *grid.bus_aliases])
            return Price(bus, sense, self.one_of(unit.bids) + self.one_of([0, 0, -1, 1]))
        if kind == "flow":
            line = self.one_of(grid.lines)
            ends = [line.min_mw, line.max_mw] if isinstance(line, Link) else [-line.rating_mw, line.rating_mw]
            level = min(max(self.one_of([0.0, *ends]), -60.0), 60.0)
            return Flow(grid.buses[line.from_bus], grid.buses[line.to_bus], sense, level)
        least, most = max(unit.min_mw, -50.0), min(unit.max_mw, 120.0)
        levels = [(">=", most), ("<=", least), (sense, (least + most) / 2)]
        return Output(unit.name, *self.one_of(levels + [(sense, point) for point in unit.breakpoints_mw]))


def grid_request(random):
    """A grid that has a cheapest dispatch, a question, and the options of `explain`."""
    draw = _Draw(random)
    grid, supplied = draw.grid()
    while draw.secure != bool(grid.outages) or math.isinf(AngleOracle(grid).cost()):
        grid, supplied = draw.grid()
    question = [draw.condition(grid, supplied, kind) for kind in draw.one_of(_FORMS).split()]
    possible = [vary for vary in _VARY if all(len(grid.inputs(kind)) for kind in vary.split(","))]
    options = {"vary": draw.one_of(possible), "strict": draw.chance(0.25)}
    if draw.chance(0.3):
        options["max_change"] = draw.one_of([10.0, 20.0, 40.0])
    if draw.chance(0.35):  # a question that is open, and usually has an answer
        values = {
            (kind, name): max(lower, value + draw.size(-20, -10, 10, 20))
            for kind in options["vary"].split(",")
            for name, value, lower, _ in grid.inputs(kind).itertuples()
        }
        question = _differences(draw, grid, grid.changed(values))[: len(question)] or question
    return grid, question, options


def questions_beyond_the_limits(random, grid):
    """Up to three that ask for what the market would do without many of its limits."""
    draw = _Draw(random)
    units = tuple(replace(unit, min_mw=min(unit.min_mw, 0.0)) if draw.chance(0.7) else unit for unit in grid.units)
    links = tuple(replace(link, max_mw=INF, min_mw=-INF if link.min_mw < 0 else 0.0) for link in grid.links)
    branches = tuple(replace(branch, rating_mw=INF) if draw.chance(0.8) else branch for branch in grid.branches)
    conditions = _differences(draw, grid, replace(grid, units=units, links=links, branches=branches, outages=()))
    return [part for part in (conditions[:1], conditions[1:2], conditions[2:4]) if part]


def _differences(draw, grid, other):
    """Conditions that go all or half of the way from the dispatch of one grid to that of the other, in random order."""
    try:
        here, there = cflib.solve(grid), cflib.solve(other)
    except (Infeasible, Unbounded):
        return []
    quantities = [Output(unit.name, ">=", 0.0) for unit in grid.units]
    quantities += [Flow(grid.buses[line.from_bus], grid.buses[line.to_bus], ">=", 0.0) for line in grid.lines]
    quantities += [Price(bus, ">=", 0.0) for bus in here.prices.dropna().index]
    found = []
    for at in draw.random.permutation(len(quantities)):
        start, end = here.quantity(quantities[at]), there.quantity(quantities[at])
        if 0.5 < abs(end - start) < 1000:
            level = {"price" if isinstance(quantities[at], Price) else "mw": draw.one_of([end, (start + end) / 2])}
            found.append(replace(quantities[at], sense=">=" if end > start else "<=", **level))
    return found
