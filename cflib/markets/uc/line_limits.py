"""Limits on flows, normal and after an outage, added as they are violated: Xavier, Qiu, Wang and Thimmapuram (2019)."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import scipy.sparse as sp

from cflib.cases.fleet import Fleet
from cflib.cases.periods import by_period
from cflib.errors import CflibError
from cflib.markets.uc.inputs import Affine, Moves
from cflib.markets.uc.network import NO_OUTAGE, Factors, Limit
from cflib.program.parametric import Labels, ParametricProgram, Rows
from cflib.types import Floats

LINE_RULES = "line_limit", "outage_limit"
_VIOLATION_MW = 1e-7  # in working units
_LINES_PER_PERIOD = 5  # in one round
_MOST_ENTRIES = 2e7


def limit_name(line: str, lost: str | None) -> str:
    return line if lost is None else f"{line} after the loss of {lost}"


def exceeded_limits(fleet: Fleet, flows: Floats) -> list[str]:
    """The names of all limits that these flows, as lines x hours, pass in some hour."""
    network, names = fleet.network, []
    if not network or not network.limited:
        return []
    position = {line.name: at for at, line in enumerate(network.lines)}
    outages = np.array([position[name] for name in network.outages], int)
    for line in network.limited:
        own, factors = flows[position[line.name]], Factors.of(network).lodf(np.array(position[line.name]), outages)
        cases = [
            (None, own, line.rating_mw),
            *(
                (lost, mw, line.emergency_mw)
                for lost, mw in zip(network.outages, own + factors[:, None] * flows[outages], strict=True)
            ),
        ]
        names += [
            limit_name(line.name, lost)
            for lost, mw, most in cases
            if most is not None and (np.abs(mw) > by_period(most, fleet.hours)).any()
        ]
    return names


class LineLimits:
    """For a program that has none of them yet. Arrays by line cover all the network's lines, x hours."""

    def __init__(self, fleet: Fleet, program: ParametricProgram, moves: Moves, injections: Affine) -> None:
        assert fleet.network
        self.fleet, self.program, self.injections, hours = fleet, program, injections, fleet.hours
        self.lines, self.factors = fleet.network.lines, Factors.of(fleet.network)
        position = {line.name: at for at, line in enumerate(self.lines)}
        self.outages = np.array([position[name] for name in dict.fromkeys(fleet.network.outages)], int)
        self.normal, self.emergency = (
            np.array([by_period(np.inf if mw is None else mw, hours) for mw in ratings])
            for ratings in zip(*((line.rating_mw, line.emergency_mw) for line in self.lines), strict=True)
        )
        self.ratio = np.array([line.emergency_ratio(hours) for line in self.lines])
        self.rerating = moves.of_elements("ratings", list(position))
        columns = program.where("overflow")
        rows = [position[name] * hours for name in program.labels.element[columns]] + program.labels.period[columns]
        self.overflow = sp.csr_array((np.ones(len(rows)), (rows, columns)), (self.normal.size, program.columns))

    @cached_property
    def _watched(self) -> list[tuple[int, np.ndarray, Floats]]:
        """Each line with a limit, the outages that can make it bind, and its factors for those."""
        watched = []
        for line in np.flatnonzero(np.isfinite(np.minimum(self.normal, self.emergency)[:, 0])).tolist():
            normal, emergency = self.normal[line], self.emergency[line]
            outages = self.outages[(self.outages != line) & np.isfinite(emergency[0])]
            if waived := self.fleet.network and self.fleet.network.waived:
                outages = outages[
                    np.array([(self.lines[line].name, self.lines[at].name) not in waived for at in outages], bool)
                ]
            if (emergency >= normal).all():
                outages = outages[self.factors.lodf(np.array(line), outages) != 0]
            outages = np.r_[[NO_OUTAGE] * bool(np.isfinite(normal[0])), outages].astype(int)
            if len(outages):
                watched.append((line, outages, self.factors.lodf(np.array(line), outages)))
        return watched

    def stated(self) -> ParametricProgram:
        """The program with every limit that has been violated so far. Earlier programs' rows keep their places."""
        return self._with(list(self.factors.violated))

    def _with(self, limits: list[Limit]) -> ParametricProgram:
        program = self.program.constrained(self._rows(limits)) if limits else self.program
        if len(limits) >= 2 * sum(len(outages) for _, outages, _ in self._watched) and not self._left_out(limits):
            return program
        return replace(program, with_violated=partial(self._with_violated, limits), with_all=partial(self._all, limits))

    def _left_out(self, limits: list[Limit]) -> list[Limit]:
        stated = set(limits)
        every = ((line, out, way) for line, outages, _ in self._watched for out in outages.tolist() for way in (1, -1))
        return [limit for limit in every if limit not in stated]

    def _all(self, limits: list[Limit]) -> ParametricProgram:
        every = limits + self._left_out(limits)
        if len(every) * self.injections.matrix.nnz > _MOST_ENTRIES:
            raise CflibError(
                f"This needs all {len(every) * self.fleet.hours:,} line limits of {self.fleet.name} at once, which is "
                "too many. Use the default method, which adds them as they are violated."
            )
        return self._with(every)

    def _with_violated(self, stated: list[Limit], x: Floats, change: Floats) -> ParametricProgram | None:
        """Each period names its few most overloaded lines, each under its worst outage."""
        shape, hours = self.normal.shape, np.arange(self.fleet.hours)
        flows = self.factors.ptdf @ self.injections.value(x, change).reshape(-1, len(hours))
        moved, paid = (self.rerating @ change).reshape(shape), (self.overflow @ x).reshape(shape)
        normal, emergency = self.normal + moved + paid, self.emergency + self.ratio * moved + paid
        worst, culprits = np.zeros(shape), np.zeros((*shape, 2), int)
        for line, outages, lodf in self._watched:
            after = flows[line] + lodf[:, None] * flows[outages]
            excess = np.abs(after) - np.where(outages[:, None] == NO_OUTAGE, normal[line], emergency[line])
            for _, out, way in (limit for limit in stated if limit[0] == line):
                excess[(outages[:, None] == out) & (way * after > 0)] = 0.0
            at = excess.argmax(axis=0)
            worst[line], culprits[line] = excess[at, hours], np.c_[outages[at], np.where(after[at, hours] > 0, 1, -1)]
        found = [
            (line, *culprits[line, t].tolist())
            for t in hours
            for line in np.argsort(-worst[:, t])[:_LINES_PER_PERIOD].tolist()
            if worst[line, t] * self.fleet.scale.mw > _VIOLATION_MW
        ]
        if not found:
            return None
        self.factors.violated.update(dict.fromkeys(found))
        return self.stated()

    def _rows(self, limits: list[Limit]) -> Rows:
        hours, (lines, outages, _) = self.fleet.hours, np.array(limits).T
        flows = self.injections.weighted(self.factors.of_limits(limits), hours)
        own, intact = (lines[:, None] * hours + np.arange(hours)).ravel(), np.repeat(outages == NO_OUTAGE, hours)
        ratings = np.where(intact, self.normal.flat[own], self.emergency.flat[own])
        rerating = self.rerating[own] * np.where(intact, 1.0, self.ratio.flat[own])[:, None]
        names = [
            limit_name(self.lines[line].name, None if out == NO_OUTAGE else self.lines[out].name)
            for line, out, _ in limits
        ]
        rules, elements = np.where(intact, *LINE_RULES).astype(object), np.repeat(np.array(names, object), hours)
        labels, lower = Labels(rules, elements, own % hours), np.full(len(own), -np.inf)
        return Rows(labels, flows.matrix - self.overflow[own], lower, ratings - flows.constant, flows.shift - rerating)
