"""The network: the balance at each bus (3b), the flows (3c) and the ratings (3d), in the paper's numbering."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from cflib.markets.dc.grid import Grid
from cflib.markets.dc.units import Mutable, moved_by
from cflib.program.parametric import Columns, Labels, Rows
from cflib.program.program import selection
from cflib.types import Floats

_ANGLE_SCALE = 100.0  # angles are in hundredths of a radian, which puts the coefficients near 1


class AngleModel:
    """Its columns, one per DC line and one per free angle, start at `first`.

    The flows on `grid.lines` are `flows @ x + shifted_mw`.
    """

    def __init__(self, grid: Grid, first: int) -> None:
        buses, links, branches = len(grid.buses), grid.links, len(grid.branches)
        sending = selection([line.from_bus for line in grid.lines], buses)
        receiving = selection([line.to_bus for line in grid.lines], buses)
        self.islands = connected_components(sending[:branches].T @ receiving[:branches], directed=False)[1]
        sources = [unit.bus for unit in grid.units] + [bus for k in links for bus in (k.from_bus, k.to_bus)]
        self.supplied = np.isin(self.islands, self.islands[sources])
        references = np.unique(self.islands, return_index=True)[1]  # each island has its own
        self.angle_buses = np.setdiff1d(np.arange(buses), references)
        self.angles = first + len(links) + np.arange(len(self.angle_buses))
        self.width = first + len(links) + len(self.angles)

        lower, upper, bids = np.array([(k.min_mw, k.max_mw, k.bid) for k in links]).reshape(-1, 3).T
        free = np.full(len(self.angles), np.inf)
        self.columns = (
            Columns(Labels.of("link", [link.name for link in links]), lower, upper, bids),
            Columns(Labels.of("angle", [grid.buses[at] for at in self.angle_buses]), -free, free, np.zeros(len(free))),
        )

        susceptance = sp.diags_array([np.array([b.mw_per_radian for b in grid.branches]) / _ANGLE_SCALE], offsets=[0])
        on_angles = (sending - receiving)[:branches][:, self.angle_buses] @ selection(self.angles, self.width)
        on_links = selection(first + np.arange(len(links)), self.width)
        self.flows = sp.vstack([susceptance @ on_angles, on_links], format="csr")
        self.shifted_mw = np.array([-b.mw_per_radian * b.shift_radians for b in grid.branches] + [0.0] * len(links))
        arriving = np.array([1.0] * branches + [1.0 - link.loss_fraction for link in links])
        self._inflow = sp.csr_array((receiving * arriving[:, None] - sending).T)
        self._load_buses = np.array([load.bus for load in grid.loads], int)
        self._fixed_mw = np.array(grid.fixed_mw) - self._inflow @ self.shifted_mw

    def withdrawals(self, demand: Floats) -> Floats:
        """The right-hand side of each balance under a demand."""
        return self._fixed_mw + np.bincount(self._load_buses, demand, len(self._fixed_mw))

    def balances(self, grid: Grid, generation: sp.csr_array, mutable: Mutable) -> Rows:
        buses = len(grid.buses)
        supply = selection([unit.bus for unit in grid.units], buses).T @ generation + self._inflow @ self.flows
        shift = -selection(self._load_buses, buses).T @ moved_by("demand", [d.name for d in grid.loads], mutable)
        withdrawn = self.withdrawals(np.array([load.mw for load in grid.loads]))
        return Rows(Labels.of("balance", grid.buses), supply, withdrawn, withdrawn, shift)

    def ratings(self, grid: Grid, mutable: Mutable) -> Rows:
        names, most = [b.name for b in grid.branches], np.array([b.rating_mw for b in grid.branches])
        rated = np.flatnonzero(most < np.inf)
        labels, moves = Labels.of("rating", names).take(rated), moved_by("ratings", names, mutable)[rated]
        return within(labels, self.flows[rated], self.shifted_mw[rated], most[rated], moves)


def within(labels: Labels, flows: sp.csr_array, shifted: Floats, most: Floats, moves: sp.csr_array) -> Rows:
    """`|flows @ x + shifted| <= most + moves @ change`. A limit that moves is two rows, as its sides move apart."""
    mutable = np.diff(moves.indptr) > 0
    each = np.repeat(np.arange(len(most)), 1 + mutable)
    ways = mutable[each] * np.where(np.diff(each, prepend=-1), 1.0, -1.0)
    lower, upper = np.where(ways < 0, -np.inf, -most[each]), np.where(ways > 0, np.inf, most[each])
    shift = moves[each] * ways[:, None]
    return Rows(labels.take(each), flows[each], lower - shifted[each], upper - shifted[each], shift)
