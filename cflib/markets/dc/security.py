"""A program that leaves out post-outage rows, and its ways to add them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cflib.markets.dc.outages import Outages, Pairs
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats

_NEAR_MW = 1e-5  # a limit that is only reached becomes a row too, since it can leave the prices open


@dataclass(frozen=True, eq=False)
class Security:
    outages: Outages
    plain: ParametricProgram  # with no post-outage row

    def program(self) -> ParametricProgram:
        return self._leaving_out(self.plain, Pairs.joined())

    def _leaving_out(self, program: ParametricProgram, held: Pairs) -> ParametricProgram:
        """`program` has the rows of `held`."""
        if not (left_out := self.outages.count - len(held.lost)):
            return program
        return replace(
            program,
            with_violated=partial(self._with_violated, program, held),
            with_reachable=partial(self._with_reachable, program, held),
            with_all=self._with_all,
            left_out=left_out,
        )

    def _with(self, program: ParametricProgram, held: Pairs, wanted: Pairs) -> ParametricProgram | None:
        new = wanted.without(held)
        if not len(new.lost):
            return None
        return self._leaving_out(program.constrained(self.outages.rows(new, program.scale.mw)), Pairs.joined(held, new))

    def _with_violated(
        self, program: ParametricProgram, held: Pairs, x: Floats, change: Floats
    ) -> ParametricProgram | None:
        outages, mw = self.outages, program.scale.mw
        return self._with(program, held, outages.reached(outages.flows(x / mw), _NEAR_MW / mw, change / mw))

    def _with_reachable(
        self, program: ParametricProgram, held: Pairs, x: Floats, spread: Floats, change: Floats
    ) -> ParametricProgram | None:
        outages, mw = self.outages, program.scale.mw
        flows = outages.flows(x / mw)
        of_flows = np.zeros(len(flows))
        for limits in (self.plain.where("rating"), self.plain.where("flow")):  # the latter take precedence
            of_flows[outages.positions(program.labels.element[limits])] = spread[limits - program.columns] / mw
        return self._with(program, held, outages.reachable(flows, of_flows, change / mw, _NEAR_MW / mw))

    def _with_all(self) -> ParametricProgram:
        """Questions share the rows, and what is worked out from them."""
        outages, plain, mw = self.outages, self.plain, self.plain.scale.mw
        shared = plain.memo.get(("outages", mw), lambda: plain.constrained(outages.rows(outages.every(), mw)))
        own, added = len(plain.lower), len(shared.lower) - len(plain.lower)
        return replace(
            plain,
            **{part: getattr(shared, part) for part in ("matrix", "shift", "labels", "memo")},
            lower=np.r_[plain.lower, shared.lower[own:]],
            upper=np.r_[plain.upper, shared.upper[own:]],
            asked=plain.asked._replace(prices=np.pad(plain.asked.prices, ((0, 0), (0, added)))),
        )
