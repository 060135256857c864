"""Compile the search, or load it from the cache, before any question's clock starts."""

from __future__ import annotations

import numpy as np

from cflib.dc.case import Grid, Load, Unit
from cflib.dc.model import MarketModel
from cflib.dc.search.basis import factual_basis, priced_sides, solution
from cflib.dc.search.dense import condense
from cflib.dc.search.ray import follow
from cflib.dc.search.region import NO_FACETS, expand
from cflib.inputs import select_inputs


def warm_up() -> None:
    grid = Grid("one bus", ("1",), (Unit("g1", 0, 0.0, 2.0, (1.0,)),), (Load("d1", 0, 1.0),), (), (0.0,))
    inputs = select_inputs(grid)
    dense, _ = condense(MarketModel(grid, (), inputs.keys).lp, inputs)
    sides = factual_basis(dense)
    assert sides is not None
    priced_sides(dense, sides)
    expand(dense, sides, 1.0, 0.0, NO_FACETS)
    follow(dense, sides, solution(dense, sides), dense.anchor, np.ones(1), 1.0, True)
