"""What running a unit costs: the paper's (4a), and convex curves. The bid on each MW is an input, added later."""

from __future__ import annotations

from itertools import pairwise

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from cflib.markets.uc.case.units import ThermalUnit
from cflib.markets.uc.output import ceilings, start_limit, stop_limits


def fixed_costs(b: BlockData, unit: ThermalUnit, hours: range) -> None:
    running = sum(unit.no_load_cost * b.on[t] for t in hours)
    switching = sum(unit.startup_cost * b.start[t] + unit.shutdown_cost * b.stop[t] for t in hours)
    b.cost += running + switching


def cost_curve(b: BlockData, unit: ThermalUnit, hours: range) -> None:
    """(43), (44) and (46) to (48) of Knueven, Ostrowski and Watson (2020).

    Segments fill in order, so the limits at a start and a stop empty the upper ones. These rows only price the
    output: without the `curve` rows, the same schedules are feasible.
    """
    if not unit.curves:
        return
    b.segment = pyo.Var([(k, t) for t in hours for k in range(len(unit.curve(t)) - 1)])
    b.curve, b.segment_limit = pyo.Constraint(hours), pyo.Constraint(pyo.Any)
    costs = []
    for t in hours:
        curve, limits = unit.curve(t), (start_limit(b, unit, t), stop_limits(b, unit, t)[0])
        b.curve[t] = b.output[t] == curve[0][0] * b.on[t] + sum(b.segment[k, t] for k in range(len(curve) - 1))
        costs.append(curve[0][1] * b.on[t])
        for k, ((left, cheaper), (right, dearer)) in enumerate(pairwise(curve)):
            segment, width = b.segment[k, t], right - left
            segment.bounds = 0, width
            costs.append((dearer - cheaper) / width * segment)
            cuts = (min(max(right - limit, 0), width) for limit in limits)
            for count, most in enumerate(ceilings(b, unit, t, width, *cuts) or [width * b.on[t]]):
                b.segment_limit[count, k, t] = segment <= most
    b.cost += sum(costs)
