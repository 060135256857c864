"""The methods, what each can do, and the choice among them."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from cflib.errors import CflibError, find_name
from cflib.methods.problem import Run
from cflib.methods.regions.structure import MOST_BINDING, fits
from cflib.program.inputs import Inputs
from cflib.program.parametric import ParametricProgram

ABILITIES = {
    "demand": "vary='demand'",
    "capacity": "vary='capacity'",
    "ratings": "vary='ratings'",
    "bids": "vary='bids'",
    "loads": "vary='loads'",
    "reserves": "vary='reserves'",
    "sides": "any other input in a side or a bound",
    "linear bids": "vary='bids' where no cost is quadratic",
    "several bids": "more than one mutable bid",
    "mixed": "bids together with other inputs",
    "joint bids": "'and' with bids, unless strict",
    "price": "price questions",
    "strict": "strict=True",
    "keep_total": "keep_total=True",
    "proposition1": "proposition1=True",
}


@dataclass(frozen=True)
class Method:
    entry: str  # "module:function", imported when first used, because solvers and compiled code are slow to load
    proves: bool  # whether its lower bound is valid
    can: frozenset[str]  # keys of `ABILITIES`
    needs_history: bool = False

    def load(self, size: float = math.inf) -> Run:
        """`size` is that of the question: its inputs times the size of the program."""
        module, function = self.entry.split(":")
        if module.startswith("regions."):
            importlib.import_module("cflib.methods.regions.warm").warm_up(size)
        return getattr(importlib.import_module(f"cflib.methods.{module}"), function)


_LIMITS = frozenset({"demand", "capacity", "ratings", "sides", "keep_total"})
_BIDS = frozenset({"bids", "linear bids", "several bids"})
_BIG_M = frozenset({"demand", "keep_total", "proposition1"})
_DEMAND = frozenset({"demand", "strict", "keep_total", "proposition1"})  # the power balance implies Proposition 1
_SIDES = _DEMAND | {"loads", "capacity", "ratings", "reserves", "sides"}
_NAMED_SIDES = "demand", "capacity", "ratings", "loads", "reserves"  # kinds that some methods single out

# For programs without integer columns, and for those with some, under the names of the paper's two markets.
# `auto` takes the first that can honour a request, unless `prefers_outward`.
METHODS = {
    "dc": {
        "regions": Method(
            "regions.regions:search_regions", True, _LIMITS | _BIDS - {"linear bids"} | {"price", "strict"}
        ),
        "vertices": Method("regions.vertices:vertices", True, _BIDS | {"price", "strict"}),
        "sos1": Method("paper.sos1:sos1", True, _LIMITS | _BIDS | {"mixed", "joint bids", "proposition1"}),
        "outward": Method("outward.outward:outward", True, _LIMITS | _BIDS | {"mixed", "joint bids", "strict"}),
        "mip": Method("paper.mip:mip", False, _BIG_M, needs_history=True),
        "mip+cut": Method("paper.mip:mip_with_cuts", False, _BIG_M, needs_history=True),
        "knn": Method("paper.knn:knn", False, frozenset({"demand", "price", "strict"}), needs_history=True),
    },
    "uc": {
        "anytime": Method("anytime.anytime:anytime", True, _SIDES | _BIDS | {"mixed", "joint bids"}),
        "decomp": Method("paper.decomp:decomp", True, _SIDES),
        "decomp-plain": Method("paper.decomp_plain:decomp_plain", True, _SIDES),
        "decomp+cut": Method("paper.decomp:decomp_with_cuts", False, _DEMAND, needs_history=True),
        "decomp-plain+cut": Method("paper.decomp_plain:decomp_plain_with_cuts", False, _DEMAND, needs_history=True),
        "knn": Method("paper.knn:knn", False, _DEMAND - {"keep_total"}, needs_history=True),
    },
}


def methods_for(integer: bool) -> Mapping[str, Method]:
    """By name, those for a program with integer columns, or without."""
    return METHODS["uc" if integer else "dc"]


def needs(
    inputs: Inputs,
    roles: tuple[np.ndarray, np.ndarray],
    *,
    conditions: int,
    prices: int,
    quadratic: bool,
    strict: bool,
    proposition1: bool,
) -> set[str]:
    """The abilities that a request calls for. Any input in a cost counts as a bid.

    Args:
        roles: for each input, whether it moves a cost, and whether it moves a side.
        conditions: how many the question has, of which `prices` are on prices.
    """
    in_costs, in_sides = roles
    bids = int(in_costs.sum())
    side_kinds = {kind for kind, _ in compress(inputs.keys, in_sides | ~in_costs)}
    flags = {
        "bids": bids > 0,
        "linear bids": bids > 0 and not quadratic,
        "several bids": bids > 1,
        "mixed": bids > 0 and len(side_kinds) > 0,
        "joint bids": bids > 0 and conditions - prices > 1 and not strict,
        "price": prices > 0,
        "strict": strict,
        "keep_total": inputs.keep_total,
        "proposition1": proposition1,
    }
    of_sides = {kind if kind in _NAMED_SIDES else "sides" for kind in side_kinds}
    return of_sides | {ability for ability, needed in flags.items() if needed}


def prefers_outward(size: int, inputs: Inputs, needed: set[str], program: Callable[[], ParametricProgram]) -> bool:
    """For a program without integers: whether the sparse search comes before the dense ones and `sos1`.

    With one input it is exact at any size, though on a grid the dense searches are quicker.
    """
    if len(inputs) == 1:
        return bool(needed & {"mixed", "joint bids"}) or not len(program().angles)
    return size > MOST_BINDING**2 and not fits(program())


def choose_method(methods: Mapping[str, Method], asked: str, needed: set[str], preferred: str | None = None) -> str:
    """The name of the method to run, or an error that names a combination that works."""
    able = [name for name, method in methods.items() if needed <= method.can]
    able.sort(key=lambda name: name != preferred)
    if asked != "auto":
        name = find_name(asked, methods, "method")
        if name in able:
            return name
        if able:
            raise CflibError(f"Method {name!r} cannot honour {_words(needed - methods[name].can)}. Use {able[0]!r}.")
    elif able:
        return able[0]
    nearest = min(methods, key=lambda name: len(needed - methods[name].can))
    lacking = _words(needed - methods[nearest].can)
    raise CflibError(f"No method supports {_words(needed)} at once. Without {lacking}, method {nearest!r} does.")


def _words(abilities: set[str]) -> str:
    return " and ".join(words for ability, words in ABILITIES.items() if ability in abilities)
