"""Which post-outage limits of a grid become rows."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from cflib.markets.dc.outages import Outages
from cflib.markets.power.network import LazyLimits, Pairs
from cflib.program.parametric import ParametricProgram, Rows
from cflib.types import Floats

_NEAR_MW = 1e-5  # a limit that is only reached becomes a row too, since it can leave the prices open


class Security(LazyLimits[Pairs]):
    """For a program that has no post-outage row yet."""

    def __init__(self, outages: Outages, plain: ParametricProgram) -> None:
        self._outages = outages
        self._plain = plain
        self._mw = plain.scale.mw

    def program(self) -> ParametricProgram:
        return self.leaving_out(self._plain, Pairs.joined())

    def rows(self, limits: Pairs) -> Rows:
        return self._outages.rows(limits, self._mw)

    def joined(self, stated: Pairs, new: Pairs) -> Pairs:
        return Pairs.joined(stated, new)

    def any_left_out(self, stated: Pairs) -> bool:
        return len(stated.lost) < self._outages.count

    def violated(self, stated: Pairs, x: Floats, change: Floats) -> Pairs | None:
        outages, mw = self._outages, self._mw
        new = outages.reached(outages.flows(x / mw), _NEAR_MW / mw, change / mw).without(stated)
        return new if len(new.lost) else None

    def complete(self, program: ParametricProgram, stated: Pairs) -> ParametricProgram:
        """Questions share the rows, and what is worked out from them."""
        plain = self._plain
        shared = plain.memo.get(("outages", self._mw), lambda: plain.constrained(self.rows(self._outages.every())))
        own, added = len(plain.lower), len(shared.lower) - len(plain.lower)
        return replace(
            plain,
            matrix=shared.matrix,
            shift=shared.shift,
            labels=shared.labels,
            memo=shared.memo,
            lower=np.r_[plain.lower, shared.lower[own:]],
            upper=np.r_[plain.upper, shared.upper[own:]],
            asked=plain.asked._replace(prices=np.pad(plain.asked.prices, ((0, 0), (0, added)))),
        )

    def leaving_out(self, program: ParametricProgram, stated: Pairs) -> ParametricProgram:
        """A search over regions also asks for the limits that many solutions may reach."""
        if not self.any_left_out(stated):
            return program
        return replace(
            super().leaving_out(program, stated),
            with_reachable=partial(self._with_reachable, program, stated),
            left_out=self._outages.count - len(stated.lost),
        )

    def _with_reachable(
        self, program: ParametricProgram, stated: Pairs, x: Floats, spread: Floats, change: Floats
    ) -> ParametricProgram | None:
        outages, mw = self._outages, self._mw
        flows = outages.flows(x / mw)
        of_flows = np.zeros(len(flows))
        for limits in (self._plain.where("rating"), self._plain.where("flow")):  # the latter take precedence
            of_flows[outages.positions(program.labels.element[limits])] = spread[limits - program.columns] / mw
        new = outages.reachable(flows, of_flows, change / mw, _NEAR_MW / mw).without(stated)
        return self.adding(program, stated, new) if len(new.lost) else None
