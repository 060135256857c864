"""How PyPSA's model answers a change of the network. Two builds are compared, so no equation is restated here."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cflib.errors import CflibError
from cflib.markets.model.formulation import EffectList, Formulation
from cflib.markets.model.names import Names
from cflib.markets.model.sources.pypsa.inputs import COSTS, Attribute
from cflib.types import Floats

_NOISE = 1e-12  # relative, of a number that was worked out in another order


class Difference(NamedTuple):
    """What was added to sides and to costs, by name; and a constraint or a variable that changed in another way."""

    sides: dict[str, float]
    costs: dict[str, float]
    other: str | None


def difference(before: Formulation, after: Formulation) -> Difference:
    """Of the constraints and the variables of the first."""
    for mine, theirs in ((before.variables, after.variables), (before.constraints, after.constraints)):
        if missing := next((name for name in mine if name not in theirs), None):
            return Difference({}, {}, missing)
    columns, rows = positions(before.variables, after.variables), positions(before.constraints, after.constraints)
    limits = np.r_[columns, after.columns + rows]
    lower, upper = _steps(before.lower, after.lower[limits]), _steps(before.upper, after.upper[limits])
    sides = np.where(np.isfinite(before.upper), upper, lower)
    reshaped = sp.csr_array(abs(before.matrix - after.matrix[rows][:, columns]) > _NOISE * abs(before.matrix))
    is_other = ~np.isfinite(lower + upper)
    is_other[: before.columns] |= (abs(lower) + abs(upper))[: before.columns] > 0
    is_other[: before.columns] |= _steps(before.curvature, after.curvature[columns]) != 0
    is_other[before.columns :] |= np.diff(reshaped.indptr) > 0
    return Difference(
        _by_name(sides[before.columns :], before.constraints),
        _by_name(_steps(before.cost, after.cost[columns]), before.variables),
        before.name_of(int(is_other.argmax())) if is_other.any() else None,
    )


def positions(names: Names, among: Names) -> np.ndarray:
    return np.array([among.position[name] for name in names], int)


def _steps(before: Floats, after: Floats) -> Floats:
    steps = np.subtract(after, before, out=np.zeros(len(before)), where=after != before)
    return np.where(np.isfinite(steps) & (np.abs(steps) <= _NOISE * np.abs(before)), 0.0, steps)


def _by_name(steps: Floats, names: Names) -> dict[str, float]:
    return {names[at]: float(steps[at]) for at in np.flatnonzero(steps).tolist()}


def probe_step(attribute: Attribute) -> float:
    """Large enough to leave all its digits in a difference, and such that the inputs of a place do not cancel."""
    return np.sign(attribute.way) * 2.0 ** np.ceil(np.log2(max(abs(attribute.input.value), 1024.0)))


def add_probed(
    kind: str, inputs: Mapping[int, Attribute], found: Difference, formulation: Formulation, entries: EffectList
) -> None:
    """Share what moved in each place, when all these inputs took their probe step, among the inputs of that place."""
    moved, unexpected = (found.costs, found.sides) if kind in COSTS else (found.sides, found.costs)
    pushed: dict[str, float] = {}
    for attribute in inputs.values():
        for place in attribute.places:
            pushed[place] = pushed.get(place, 0.0) + attribute.way * probe_step(attribute)
    if elsewhere := found.other or next((name for name in [*unexpected, *moved] if name not in pushed), None):
        names = [each.name for each in inputs.values()]
        culprit = next((name for name in names if f"[{name}," in elsewhere or f"[{name}]" in elsewhere), names[0])
        which = f"of {culprit}" if len(set(names)) == 1 else f"of {culprit}, or of another component,"
        raise CflibError(
            f"The {kind} {which} cannot vary: PyPSA also builds {elsewhere} from it. "
            "An input must enter sides, bounds or linear costs, and affinely. Name the others with `only`."
        )
    for at, attribute in inputs.items():
        for place in attribute.places:
            slope = float(f"{attribute.way * moved.get(place, 0.0) / pushed[place]:.13g}")
            if kind in COSTS:
                entries.cost.append((formulation.variables.position[place], at, slope))
            elif place in formulation.constraints:
                limit = formulation.columns + formulation.constraints.position[place]
                entries.lower.append((limit, at, slope))
                entries.upper.append((limit, at, slope))
