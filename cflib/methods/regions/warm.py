"""Compile the search, or load it from the cache, before any question's clock starts."""

from __future__ import annotations

import sys
import threading
from functools import cache

import numpy as np
import scipy.sparse as sp

from cflib.methods.regions.basis import factor, factual_basis, price_shortfall, priced_sides, solution
from cflib.methods.regions.compiled import Entry
from cflib.methods.regions.dense import condense
from cflib.methods.regions.nearest import nearest_distance, survey
from cflib.methods.regions.ray import follow
from cflib.methods.regions.region import NO_FACETS, expand
from cflib.program.inputs import Inputs
from cflib.program.parametric import Columns, Labels, Rows, unconstrained

_NOTICE = "cflib: compiling the search. This happens once, and can take a minute."
_TINY = 1000  # inputs times units times buses
_PATIENCE_SECONDS = 1.0


def warm_up(size: float) -> None:
    """A few questions on a tiny grid are answered sooner without."""
    if size > _TINY or Entry.interpreted_seconds > _PATIENCE_SECONDS:
        _compile()


@cache
def _compile() -> None:
    notice = threading.Timer(5, print, [_NOTICE], {"file": sys.stderr})  # loading from the cache ends well before
    notice.start()
    Entry.ready = True
    try:
        _call_everything()
    finally:
        notice.cancel()


def _call_everything() -> None:
    one, keys = np.ones(1), (("demand", "d1"),)
    unit = Columns(Labels.of("output", ["g1"]), 0 * one, 2 * one, one)
    balance = Rows(Labels.of("balance", ["1"]), [one], one, one, [-one])
    market = unconstrained(keys, one, unit, cost_shift=sp.csr_array((1, 1))).constrained(balance)
    dense, _ = condense(market, Inputs(keys, one, 0 * one, 2 * one, one))
    sides = factual_basis(dense)
    assert sides is not None
    priced_sides(dense, sides)
    nearest_distance(np.ones((1, 1)), np.ones(1), dense.least, dense.most, 1.0)
    survey(np.ones((2, 1)), np.ones(2), np.zeros(1, np.int64), 0.0, dense.least, dense.most, 1.0)
    price_shortfall(dense, factor(dense, sides))
    expand(dense, sides, 1.0, 0.0, NO_FACETS)
    follow(dense, sides, solution(dense, sides), dense.anchor, np.ones(1), 1.0, True)
