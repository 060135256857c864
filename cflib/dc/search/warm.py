"""Compile the search, or load it from the cache, before any question's clock starts."""

from __future__ import annotations

import sys
import threading
from functools import cache

import numpy as np

from cflib.dc.case import Grid, Load, Unit
from cflib.dc.model import market_model
from cflib.dc.search.basis import factor, factual_basis, price_shortfall, priced_sides, solution
from cflib.dc.search.dense import condense
from cflib.dc.search.nearest import nearest_distance
from cflib.dc.search.ray import follow
from cflib.dc.search.region import NO_FACETS, expand
from cflib.inputs import select_inputs

_NOTICE = "cflib: compiling the search. This happens once, and can take a minute."


@cache
def warm_up() -> None:
    notice = threading.Timer(5, print, [_NOTICE], {"file": sys.stderr})  # loading from the cache ends well before
    notice.start()
    try:
        _call_everything()
    finally:
        notice.cancel()


def _call_everything() -> None:
    grid = Grid("one bus", ("1",), (Unit("g1", 0, 0.0, 2.0, (1.0,)),), (Load("d1", 0, 1.0),), (), (0.0,))
    inputs = select_inputs(grid)
    dense, _ = condense(market_model(grid, (), inputs.keys).lp, inputs)
    sides = factual_basis(dense)
    assert sides is not None
    priced_sides(dense, sides)
    nearest_distance(np.ones((1, 1)), np.ones(1), dense.least, dense.most, 1.0)
    price_shortfall(dense, factor(dense, sides))
    expand(dense, sides, 1.0, 0.0, 0.0, NO_FACETS)
    follow(dense, sides, solution(dense, sides), dense.anchor, np.ones(1), 1.0, True)
