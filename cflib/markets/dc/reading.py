"""Questions about a grid as people type them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from lark import Token

from cflib.errors import CflibError, find_name
from cflib.markets.dc.dispatch import Dispatch
from cflib.markets.dc.grid import Branch, Grid, Unit
from cflib.markets.dc.questions import resolve
from cflib.markets.power.conditions import Condition, Flow, Output, Price
from cflib.markets.power.grammar import Wish
from cflib.markets.power.reading import Reading, no_output_named
from cflib.markets.power.suggestions import SENSES, closest, of_types, typed_level
from cflib.markets.power.thresholds import tidy
from cflib.wording import number


class GridReading(Reading[Dispatch, Grid]):
    def names(self) -> list[str]:
        grid = self.case
        lines = [k.name for k in grid.lines if k.name != f"{grid.buses[k.from_bus]}-{grid.buses[k.to_bus]}"]
        return [*self.generators(), *grid.buses, *grid.bus_aliases, *lines]

    def generators(self) -> list[str]:
        return [unit.name for unit in self.case.units]

    def hours(self, wish: Wish) -> tuple[int, ...]:
        if wish.spans or wish.all_day or wish.day:
            raise CflibError(f"{self.case.name} is a DC market of one hour, so hours do not apply.")
        return ()

    def ends(self, wish: Wish, hours: tuple[int, ...]) -> tuple[str, str]:
        start, end, lines = _between(self.case, wish.names)
        if len(lines) < np.count_nonzero(self.case.directions(start, end)):
            raise CflibError(f"Line {lines[0]} has a parallel one, and a flow is the sum between two buses.")
        return start, end

    def switched(self, name: str, on: bool, hours: tuple[int, ...]) -> Condition:
        self._producer(name)
        word, sense, mw = ("on", ">=", self.step_mw) if on else ("off", "<=", 0.0)
        self.notes.append(f"A DC market commits no units, so '{word}' is an output {sense} {number(mw)} MW.")
        return Output(name, sense, mw)

    def maximum(self, name: str, hour: int) -> float:
        return float(self._producer(name).max_mw)

    def congestion(self, wish: Wish) -> list[Condition]:
        grid = self.case
        if grid.outages:
            return super().congestion(wish)
        start, end, lines = _between(grid, wish.names)
        self.require_fixed("ratings", lines)
        low, high = _flow_limits(grid, start, end, lines)
        limit = f"the rating of line {lines[0]}" if len(lines) == 1 else "the total at which a parallel line is full"
        if wish.state == "uncongested":
            self.notes.append(f"Not congested is read as {number(self.step_mw)} MW or more inside {limit}, both ways.")
            return [Flow(start, end, "<=", tidy(high - self.step_mw)), Flow(start, end, ">=", tidy(low + self.step_mw))]
        forward = self.factual.quantity(Flow(start, end, ">=", 0)) >= (low + high) / 2
        self.notes.append(f"Congested is read as at {limit}, in the direction in which it is nearer to that now.")
        return [Flow(start, end, ">=", tidy(high)) if forward else Flow(end, start, ">=", tidy(-low))]

    def nearest_forms(self, typed: list[Token]) -> list[Condition]:
        grid, named = self.case, of_types(typed, "NAME", "NUMBER")
        if of_types(typed, "FLOW", "LINE", "CONGESTED", "UNCONGESTED") and grid.lines:
            lines = [(line.name, grid.buses[line.from_bus], grid.buses[line.to_bus]) for line in grid.lines]
            _, start, end = max(lines, key=lambda names: sum(name in named for name in names))
            return [Flow(start, end, sense, typed_level(typed, 0, start, end)) for sense in SENSES]
        if of_types(typed, "PRICE"):
            bus, dearest = closest(named, grid.buses), max(unit.bids[0] for unit in grid.units)
            return [Price(bus, sense, typed_level(typed, dearest, bus)) for sense in SENSES]
        name = closest(of_types(typed, "NAME") or named, self.generators())
        half = self._unit(name).max_mw / 2
        return [Output(name, sense, typed_level(typed, half, name)) for sense in SENSES]

    def _unit(self, name: str) -> Unit:
        return next(unit for unit in self.case.units if unit.name == name)

    def _producer(self, name: str) -> Unit:
        """For one that can consume, on, off and full have no one meaning."""
        unit = self._unit(name)
        if unit.min_mw < 0:
            raise no_output_named(name)
        return unit


def _between(grid: Grid, names: tuple[str, ...]) -> tuple[str, str, list[str]]:
    """The two buses and the lines that are meant, by two buses or by the name of one line."""
    if len(names) == 1 or "#" in names[1] and "-".join(names) in (line.name for line in grid.lines):
        lines = {line.name: line for line in grid.lines}
        line = lines[find_name("-".join(names), lines, "line")]
        return grid.buses[line.from_bus], grid.buses[line.to_bus], [line.name]
    (flow,) = resolve(grid, (Flow(names[0], names[1], ">=", 0),))
    assert isinstance(flow, Flow)
    ways = grid.directions(flow.from_bus, flow.to_bus)
    return flow.from_bus, flow.to_bus, [line.name for line, way in zip(grid.lines, ways, strict=True) if way]


def _flow_limits(grid: Grid, start: str, end: str, watched: Sequence[str]) -> tuple[float, float]:
    """The least and the most total flow from one bus to another at which the watched branches keep their ratings.

    Parallel branches share one angle difference, so the first to fill stops the total short of the ratings' sum.
    """
    joining = [(line, way) for line, way in zip(grid.lines, grid.directions(start, end), strict=True) if way]
    branches = [(line, way * line.shift_radians) for line, way in joining if isinstance(line, Branch)]
    total = sum(branch.mw_per_radian for branch, _ in branches)
    if len(branches) < len(joining) or not total:
        raise CflibError(f"The flow from bus {start} to bus {end} is not set by their angles alone: name a flow in MW.")
    offset = sum(branch.mw_per_radian * shift for branch, shift in branches)
    ranges = [
        (total * shift - offset, branch.rating_mw * abs(total / branch.mw_per_radian))
        for branch, shift in branches
        if branch.name in watched and branch.mw_per_radian and branch.rating_mw < math.inf
    ]
    if not ranges:
        raise CflibError(f"Line {watched[0]} has no rating, so it is never congested.")
    return max(middle - reach for middle, reach in ranges), min(middle + reach for middle, reach in ranges)
