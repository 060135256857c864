"""Generators: their costs (3a) and their limits (3e), in the paper's numbering."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from cflib.markets.dc.grid import Grid, Unit
from cflib.program.parametric import Columns, Labels, Rows
from cflib.types import Key

Mutable = Mapping[Key, int]  # the position of each mutable input


def outputs(grid: Grid, mutable: Mutable) -> tuple[Columns, np.ndarray, float]:
    """A column per piece of each unit's cost, the unit of each column, and the cost that no column carries."""
    pieces = [_pieces(unit, ("capacity", unit.name) in mutable) for unit in grid.units]
    owners = np.repeat(np.arange(len(pieces)), [len(each) for each in pieces])
    lower, upper, bids = np.array([piece for each in pieces for piece in each], float).reshape(-1, 3).T
    labels = Labels.of("output", [grid.units[owner].name for owner in owners])
    constant = 0.0
    for unit, ((low, _, bid), *_) in zip(grid.units, pieces, strict=True):
        within = low if np.isfinite(low) else min(unit.breakpoints_mw, default=0.0)
        constant += unit.cost(within) - (bid + unit.quadratic * within) * within
    return Columns(labels, lower, upper, bids), owners, constant


def _pieces(unit: Unit, uncapped: bool) -> list[tuple[float, float, float]]:
    """Lower limit, upper limit and bid of each piece. The pieces sum to the output; the first carries the minimum."""
    top = np.inf if uncapped else unit.max_mw
    first = sum(point <= unit.min_mw for point in unit.breakpoints_mw)
    ends = [point for point in unit.breakpoints_mw[first:] if point < top] + [top]
    later = [(0.0, end - start, unit.bids[at]) for at, (start, end) in enumerate(pairwise(ends), first + 1)]
    return [(unit.min_mw, ends[0], unit.bids[first]), *later]


def capacities(grid: Grid, generation: sp.csr_array, mutable: Mutable) -> Rows:
    """A maximum that may change is a row. Any other is a bound on the unit's columns."""
    capped = [at for at, unit in enumerate(grid.units) if ("capacity", unit.name) in mutable]
    names, most = [grid.units[at].name for at in capped], np.array([grid.units[at].max_mw for at in capped])
    shift = -moved_by("capacity", names, mutable)
    return Rows(Labels.of("capacity", names), generation[capped], most - np.inf, most, shift)


def moved_by(kind: str, names: list[str], mutable: Mutable) -> sp.csr_array:
    """A row per name, with a 1 for its input of this kind if that is mutable."""
    rows = [at for at, name in enumerate(names) if (kind, name) in mutable]
    columns = [mutable[kind, names[at]] for at in rows]
    return sp.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(names), len(mutable)))
