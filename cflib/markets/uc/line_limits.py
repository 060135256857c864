"""Limits on flows, normal and after an outage, added as they are violated: Xavier, Qiu, Wang and Thimmapuram (2019)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice, product

import numpy as np
import scipy.sparse as sp

from cflib.deadline import check_time
from cflib.markets.power.limits import MonitoredLine
from cflib.markets.power.network import LazyLimits
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.network import Network
from cflib.markets.uc.case.periods import Series, by_period
from cflib.markets.uc.case.size import MAX_COEFFICIENTS
from cflib.markets.uc.inputs import Affine, Moves
from cflib.markets.uc.limits import LINE_ROWS
from cflib.markets.uc.network import NO_OUTAGE, Factors, FlowLimit, violated_limits
from cflib.markets.uc.size import coefficients_of_times
from cflib.program.parametric import Labels, ParametricProgram, Rows, TooManyRows
from cflib.types import Floats

_VIOLATION_MW = 1e-7  # in working units
_LINES_PER_PERIOD = 5  # in one round
_ENTRIES_PER_ROUND = 1_000_000  # a few limits often relieve the others, so one round does not use up all the room


def exceeded_limits(fleet: Fleet, flows: Floats) -> Iterator[tuple[str, list[str | None]]]:
    """The lines whose limits these flows, as lines x hours, pass in some hour: each with the outages, or None."""
    network = fleet.network
    if not network or not network.limited:
        return
    names = [line.name for line in network.lines]
    ratings = _ratings(network, fleet.hours)
    for line, outages, _, excess in _near_limits(Factors.of(network), flows, *ratings):
        if passed := outages[(excess > 0).any(axis=1)].tolist():
            yield names[line], [None if lost == NO_OUTAGE else names[lost] for lost in passed]


def _ratings(network: Network, hours: int) -> tuple[Floats, Floats]:
    """The normal and the emergency ratings, as lines x hours."""

    def table(ratings: Iterable[Series | None]) -> Floats:
        return np.array([by_period(np.inf if mw is None else mw, hours) for mw in ratings])

    return table(line.rating_mw for line in network.lines), table(line.emergency_mw for line in network.lines)


def _near_limits(
    factors: Factors, flows: Floats, normal: Floats, emergency: Floats
) -> Iterator[tuple[int, np.ndarray, Floats, Floats]]:
    """Each line that may pass a limit; the outages under which; and under each, its flow and excess by hour.

    An outage is passed over if the largest flow of the lost line would fit into the least room on the line.
    """
    size = np.abs(flows)
    overloaded = (size - normal).max(axis=1) > 0
    room = (emergency - size).min(axis=1)
    largest = size[factors.outages].max(axis=1)
    exposed = np.isfinite(room) & (len(factors.outages) > 0)
    for line in np.flatnonzero(overloaded | exposed).tolist():
        check_time()
        outages, shares = np.zeros(0, int), np.zeros(0)
        if exposed[line]:
            near = (np.abs(factors.lodf[line]) * largest > room[line]) & (factors.outages != line)
            outages, shares = factors.outages[near], factors.lodf[line, near]
        if overloaded[line]:
            outages, shares = np.r_[NO_OUTAGE, outages], np.r_[0.0, shares]
        if len(outages):
            after = flows[line] + shares[:, None] * flows[outages]
            ratings = np.where(outages[:, None] == NO_OUTAGE, normal[line], emergency[line])
            yield line, outages, after, np.abs(after) - ratings


class LineLimits(LazyLimits[list[FlowLimit]]):
    """For a program that has none of them yet. Arrays by line cover all the network's lines, x hours."""

    def __init__(self, fleet: Fleet, program: ParametricProgram, moves: Moves, injections: Affine) -> None:
        network, hours = fleet.network, fleet.hours
        assert network
        self.fleet = fleet
        self.program = program
        self.injections = injections
        self.lines = network.lines
        self.factors = Factors.of(network)
        self.known = violated_limits(network)
        position = self.factors.position
        self.waived: dict[int, list[int]] = {}  # by line, the outages after which it has no limit
        for name, lost in network.waived:
            self.waived.setdefault(position[name], []).append(position[lost])
        self.normal, self.emergency = _ratings(network, hours)
        self.ratio = np.array([line.emergency_ratio(hours) for line in self.lines])
        self.rerating = moves.of_elements("ratings", list(position))
        columns = program.where("overflow")
        rows = [position[name] * hours for name in program.labels.element[columns]] + program.labels.period[columns]
        self.overflow = sp.csr_array((np.ones(len(rows)), (rows, columns)), (self.normal.size, program.columns))
        self.entries_per_limit = max(injections.matrix.nnz, len(injections.constant))
        self.most_limits = (MAX_COEFFICIENTS - coefficients_of_times(fleet)) // self.entries_per_limit

    def stated(self) -> ParametricProgram:
        """The program with every limit that has been violated so far."""
        return self.adding(self.program, [], list(self.known)) if self.known else self.leaving_out(self.program, [])

    def joined(self, stated: list[FlowLimit], new: list[FlowLimit]) -> list[FlowLimit]:
        return stated + new

    def any_left_out(self, stated: list[FlowLimit]) -> bool:
        return next(self._left_out(stated), None) is not None

    def _left_out(self, limits: list[FlowLimit]) -> Iterator[FlowLimit]:
        """The other limits that can bind."""
        stated, every = set(limits), self.factors.outages
        for line in range(len(self.lines)):
            outages = [NO_OUTAGE] if np.isfinite(self.normal[line, 0]) else []
            if len(every) and np.isfinite(self.emergency[line, 0]):
                binding = (every != line) & ~np.isin(every, self.waived.get(line, []))
                if (self.emergency[line] >= self.normal[line]).all():
                    binding &= self.factors.lodf[line] != 0
                outages += every[binding].tolist()
            yield from (limit for limit in product([line], outages, (1, -1)) if limit not in stated)

    def complete(self, program: ParametricProgram, stated: list[FlowLimit]) -> ParametricProgram:
        others = list(islice(self._left_out(stated), self.most_limits + 1))
        if len(stated) + len(others) > self.most_limits:
            raise TooManyRows(
                f"This needs all line limits of {self.fleet.name} at once, and more than {self.most_limits:,} are too "
                "many. Use the default method, which adds them as they are violated."
            )
        return self.adding(program, stated, others)

    def violated(self, stated: list[FlowLimit], x: Floats, change: Floats) -> list[FlowLimit] | None:
        """A few of the worst, and those that other solutions on this network have broken since."""
        found = self._worst_violated(stated, x, change)
        if not found:
            return None
        new = [limit for limit in found if limit not in self.known]
        room = min(self.most_limits - len(self.known), max(_ENTRIES_PER_ROUND // self.entries_per_limit, 1))
        if room <= 0 and len(new) == len(found):
            raise TooManyRows(
                f"The schedules of {self.fleet.name} run into more than {self.most_limits:,} line limits, and a market "
                f"may have {MAX_COEFFICIENTS:,} coefficients. Shorten the horizon, or use market='simple'."
            )
        kept = sorted(new, key=found.__getitem__, reverse=True)[:room]
        self.known.update(dict.fromkeys(limit for limit in new if limit in kept))
        return list(self.known)[len(stated) :]

    def _worst_violated(self, stated: list[FlowLimit], x: Floats, change: Floats) -> dict[FlowLimit, float]:
        """Each period names its few most overloaded lines, each under its worst outage. With their excess."""
        shape, hours = self.normal.shape, np.arange(self.fleet.hours)
        flows = self.factors.flows(self.injections.value(x, change).reshape(-1, len(hours)))
        moved, paid = (self.rerating @ change).reshape(shape), (self.overflow @ x).reshape(shape)
        normal, emergency = self.normal + moved + paid, self.emergency + self.ratio * moved + paid
        worst, culprits = np.zeros(shape), np.zeros((*shape, 2), int)
        for line, outages, after, excess in _near_limits(self.factors, flows, normal, emergency):
            if (self.emergency[line] >= self.normal[line]).all():  # an outage that moves nothing adds no limit
                excess[(outages != NO_OUTAGE) & (after == flows[line]).all(axis=1)] = 0.0
            if line in self.waived:
                excess[np.isin(outages, self.waived[line])] = 0.0
            for _, out, way in (limit for limit in stated if limit[0] == line):
                excess[(outages[:, None] == out) & (way * after > 0)] = 0.0
            at = excess.argmax(axis=0)
            worst[line], culprits[line] = excess[at, hours], np.c_[outages[at], np.where(after[at, hours] > 0, 1, -1)]
        found: dict[FlowLimit, float] = {}
        for t in hours:
            for line in np.argsort(-worst[:, t])[:_LINES_PER_PERIOD].tolist():
                if worst[line, t] * self.fleet.scale.mw > _VIOLATION_MW:
                    limit = (line, *culprits[line, t].tolist())
                    found[limit] = max(found.get(limit, 0.0), worst[line, t])
        return found

    def rows(self, limits: list[FlowLimit]) -> Rows:
        hours, (lines, outages, _) = self.fleet.hours, np.array(limits).T
        flows = self.injections.weighted(self.factors.of_limits(limits), hours)
        own, intact = (lines[:, None] * hours + np.arange(hours)).ravel(), np.repeat(outages == NO_OUTAGE, hours)
        ratings = np.where(intact, self.normal.flat[own], self.emergency.flat[own])
        rerating = self.rerating[own] * np.where(intact, 1.0, self.ratio.flat[own])[:, None]
        names = [
            MonitoredLine(self.lines[line].name, None if out == NO_OUTAGE else self.lines[out].name)
            for line, out, _ in limits
        ]
        rules, elements = np.where(intact, *LINE_ROWS).astype(object), np.repeat(np.array(names, object), hours)
        labels, lower = Labels(rules, elements, own % hours), np.full(len(own), -np.inf)
        return Rows(labels, flows.matrix - self.overflow[own], lower, ratings - flows.constant, flows.shift - rerating)
