"""A solution of a fleet's program, in the fleet's terms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.operation import Operation
from cflib.markets.uc.network import Factors
from cflib.program.parametric import ParametricProgram
from cflib.types import Floats


def operation(fleet: Fleet, program: ParametricProgram, solution: Floats) -> Operation:
    labels, network, hours = program.labels.take(slice(program.columns)), fleet.network, fleet.hours

    def table(rule: str, elements: Sequence[str], per_mw: float = fleet.scale.mw) -> Floats:
        """Zero where there is no column."""
        columns, position = np.flatnonzero(labels.rule == rule), {name: at for at, name in enumerate(elements)}
        values = np.zeros((len(elements), hours))
        values[[position[name] for name in labels.element[columns]], labels.period[columns]] = solution[columns]
        return values / per_mw + 0.0

    reserve = np.zeros((len(fleet.units), len(fleet.reserves), hours))
    eligible = np.array([[name in each.units for each in fleet.reserves] for name in fleet.names], bool)
    reserve[eligible] = solution[np.flatnonzero(labels.rule == "reserve")].reshape(-1, hours) / fleet.scale.mw
    if network and network.limited:
        shed = table("shed", network.buses)
    else:
        shed = table("shed", [""]) * (network.share_table(hours) if network else 1.0)
    stores = [store.name for store in fleet.storage]
    return Operation(
        commitment=(table("on", fleet.names, 1.0) > 0.5).astype(np.int8),
        generation=table("output", fleet.names),
        reserve=reserve.swapaxes(0, 1),
        shortfall=table("shortfall", [each.name for each in fleet.reserves]),
        charge=table("charge", stores),
        discharge=table("discharge", stores),
        level=table("level", stores),
        served=table("served", [load.name for load in fleet.price_sensitive_loads]),
        shed=shed,
        overflow=table("overflow", [line.name for line in network.lines] if network else []),
    )


def line_flows(fleet: Fleet, run: Operation) -> Floats:
    """Lines x hours, with no line out."""
    network = fleet.network
    if not network or not network.lines:
        return np.zeros((0, fleet.hours))
    net = run.shed - network.share_table(fleet.hours) * fleet.demand_mw
    parts = fleet.units, fleet.storage, fleet.price_sensitive_loads
    position = {bus: at for at, bus in enumerate(network.buses)}
    buses = [position[part.bus] for group in parts for part in group]
    np.add.at(net, buses, np.r_[run.generation, run.discharge - run.charge, -run.served])
    return Factors.of(network).flows(net)


def outcomes(fleet: Fleet, run: Operation) -> dict[str, np.ndarray]:
    """What a question can ask about, as far as the fleet has it."""
    found = {"commitment": run.commitment, "generation": run.generation}
    further = {"storage": run.discharge - run.charge, "flows": line_flows(fleet, run)}
    return found | {name: values for name, values in further.items() if len(values)}
