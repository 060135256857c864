"""The network: the balance at each bus (3b), the flows (3c) and the ratings (3d), in the paper's numbering."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from cflib.cases.grid import Grid
from cflib.markets.dc.units import Mutable, moved_by
from cflib.program.parametric import Columns, Labels, Rows
from cflib.program.program import selection
from cflib.types import Floats

_ANGLE_SCALE = 100.0  # angles are in hundredths of a radian, which puts the coefficients near 1


class Network:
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
        """A fixed rating is one row. A mutable one is two, because its two sides move apart."""
        rows: list[tuple[int, float, float, float]] = []
        for at, branch in enumerate(grid.branches):
            rating = branch.rating_mw
            if ("ratings", branch.name) in mutable:
                rows += [(at, -rating, np.inf, 1.0), (at, -np.inf, rating, -1.0)]
            elif rating < np.inf:
                rows.append((at, -rating, rating, 0.0))
        positions, lower, upper, ways = np.array(rows).reshape(-1, 4).T
        rated = positions.astype(int)
        names, shifted = [grid.branches[at].name for at in rated], self.shifted_mw[rated]
        shift = moved_by("ratings", names, mutable) * ways[:, None]
        return Rows(Labels.of("rating", names), self.flows[rated], lower - shifted, upper - shifted, shift)
