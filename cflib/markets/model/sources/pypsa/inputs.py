"""What may vary in a PyPSA network: the attribute behind each kind of input, and where in the model it belongs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.markets.model.names import Names
from cflib.markets.model.sources.source import Input
from cflib.wording import listing

# The variable whose cost is a component's marginal_cost, and the one whose cost is its capital_cost.
DISPATCH = {"Generator": "p", "StorageUnit": "p_dispatch", "Store": "p", "Link": "p", "Process": "p"}
CAPACITY = {
    "Generator": "p_nom",
    "StorageUnit": "p_nom",
    "Store": "e_nom",
    "Link": "p_nom",
    "Process": "p_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
}
ATTRIBUTES = {
    "demand": "p_set",
    "capacity": "p_max_pu",
    "ratings": "s_max_pu",
    "bids": "marginal_cost",
    "capital_cost": "capital_cost",
    "global_constraints": "constant",
}
COSTS = "bids", "capital_cost"
BY_SNAPSHOT = "demand", "capacity", "ratings"


class Attribute(NamedTuple):
    """An input in PyPSA's terms."""

    input: Input
    component: str
    name: str
    snapshot: int | None = None  # from 0
    nominal: float = 1.0  # the input per unit of the attribute
    places: tuple[str, ...] = ()  # the constraints whose sides it moves; for a cost, its variables
    way: float = 1.0  # its sign against the other inputs of a place
    is_mean: bool = False  # of a cost that differs by snapshot or scenario


class Table(NamedTuple):
    """The inputs of one kind by name, and a note on any that are left out."""

    attributes: dict[str, Attribute]
    note: str | None = None


def input_table(kind: str, network: Any, snapshots: pd.Index, variables: Names, constraints: Names) -> Table:
    if network.has_scenarios and kind not in COSTS:
        raise CflibError(
            f"vary={kind!r} cannot address a scenario of a stochastic network ({listing(list(network.scenarios))}). "
            "Only bids and capital_cost can vary there, in all scenarios at once."
        )
    if kind == "global_constraints":
        return Table({each.name: each for each in _constants(network, constraints)})
    if kind in COSTS:
        return _costs(kind, network, snapshots, variables)
    if kind == "demand":
        return _by_snapshot(_loads(network, snapshots, constraints))
    if kind == "ratings":
        return _by_snapshot(_limits(network, snapshots, constraints, "Line", "s", ("upper", "lower")))
    table = _by_snapshot(_limits(network, snapshots, constraints, "Generator", "p", ("upper",)))
    if len(committable := network.c.generators.committables):
        reason = f"the capacity of {listing(list(committable), most=3)} multiplies its status in Generator-com-p-upper"
        return table._replace(note=f"Committable generators do not vary: {reason}.")
    return table


def _by_snapshot(attributes: Iterator[Attribute]) -> Table:
    return Table({f"{each.name} at {(each.snapshot or 0) + 1}": each for each in attributes})


def _constants(network: Any, constraints: Names) -> Iterator[Attribute]:
    for name, constant in network.c.global_constraints.static["constant"].items():
        if rows := constraints.members(f"GlobalConstraint-{name}"):
            places = tuple(constraints[row] for row in rows)
            yield Attribute(Input(float(constant)), "GlobalConstraint", name, places=places)


def _loads(network: Any, snapshots: pd.Index, constraints: Names) -> Iterator[Attribute]:
    loads = network.c.loads.static
    if loads.empty:
        return
    balances = nodal_balances(constraints)
    demand = network.get_switchable_as_dense("Load", "p_set", snapshots)
    active = network.c.loads.da.active.sel(snapshot=snapshots).transpose("name", "snapshot")
    for name, is_active in zip(active.indexes["name"], active.values, strict=True):
        bus, way = loads.at[name, "bus"], -float(loads.at[name, "sign"])
        for at, mw in enumerate(demand[name].tolist()):
            places = tuple(row for each in balances if (row := f"{each}[{bus},{at + 1}]") in constraints)
            if is_active[at] and places and np.isfinite(mw):
                yield Attribute(Input(mw), "Load", name, at, places=places, way=way)


def _limits(
    network: Any, snapshots: pd.Index, constraints: Names, component: str, flow: str, ends: tuple[str, ...]
) -> Iterator[Attribute]:
    """Of the components that are neither extendable nor committable, and have a size."""
    nominal = network.c[component].static[f"{flow}_nom"]
    shares = network.get_switchable_as_dense(component, f"{flow}_max_pu", snapshots)
    for name, size in nominal[(nominal > 0) & (nominal < np.inf)].items():
        for at, share in enumerate(shares[name].tolist()):
            places = tuple(f"{component}-fix-{flow}-{end}[{name},{at + 1}]" for end in ends)
            if places[0] in constraints and np.isfinite(share):
                yield Attribute(Input(share * size), component, name, at, size, places)


def _costs(kind: str, network: Any, snapshots: pd.Index, variables: Names) -> Table:
    """A name that components of two types share is given with the type, as in 'Link hydrogen'."""
    found, overnight = [], []
    for component, variable in (DISPATCH if kind == "bids" else CAPACITY).items():
        members = _variables_by_name(network, component, variable, len(snapshots) if kind == "bids" else 0, variables)
        if not members:
            continue
        static = network.c[component].static
        if kind == "bids":
            table = network.get_switchable_as_dense(component, "marginal_cost", snapshots).T
        else:
            table = static["capital_cost"].where(static["overnight_cost"].isna()).to_frame()
        by_name = table.groupby(level=-1)  # over any scenarios
        lowest = by_name.min().min(axis=1)
        differs = lowest < by_name.max().max(axis=1)
        costs = lowest.mask(differs, by_name.mean().mean(axis=1))
        overnight += [name for name in members if np.isnan(costs[name])]
        found += [
            Attribute(
                Input(float(costs[name]), is_cost=True), component, name, places=tuple(places), is_mean=differs[name]
            )
            for name, places in members.items()
            if np.isfinite(costs[name])
        ]
    counts = Counter(each.name for each in found)
    named = {each.name if counts[each.name] == 1 else f"{each.component} {each.name}": each for each in found}
    note = f"PyPSA takes the overnight_cost of {listing(overnight, most=3)}, so their capital_cost does not vary."
    return Table(named, note if overnight else None)


def _variables_by_name(
    network: Any, component: str, variable: str, snapshots: int, variables: Names
) -> dict[str, list[str]]:
    """For each component of a type, its variables of one family in all snapshots and scenarios."""
    endings = [f",{at + 1}" for at in range(snapshots)] or [""]
    if snapshots and network.has_scenarios:
        endings = [f",{scenario}{ending}" for scenario in network.scenarios for ending in endings]
    found = {
        name: [each for ending in endings if (each := f"{component}-{variable}[{name}{ending}]") in variables]
        for name in network.c[component].static.index.unique(level=-1)
    }
    return {name: members for name, members in found.items() if members}


def nodal_balances(constraints: Names) -> list[str]:
    """PyPSA has several families of them, by how many components a bus has."""
    families = {name.partition("[")[0] for name in constraints if name.startswith("Bus")}
    return sorted(name for name in families if name.endswith("-nodal_balance"))


def set_inputs(network: Any, snapshots: pd.Index, kind: str, values: Mapping[Attribute, float]) -> None:
    """Change the network in place. A cost is shifted in all snapshots and scenarios."""
    column = ATTRIBUTES[kind]
    for component in {each.component for each in values}:
        tables = network.c[component]
        own = {each: value for each, value in values.items() if each.component == component}
        if kind in BY_SNAPSHOT:
            dense = network.get_switchable_as_dense(component, column)[list({each.name: 0 for each in own})]
            numbers, rows = dense.to_numpy(float, copy=True), network.snapshots.get_indexer(snapshots)
            for each, value in own.items():
                numbers[rows[each.snapshot], dense.columns.get_loc(each.name)] = value / each.nominal
            others = tables.dynamic[column].drop(columns=dense.columns, errors="ignore")
            series = pd.DataFrame(numbers, dense.index, dense.columns)
            tables.dynamic[column] = pd.concat([others, series], axis=1).rename_axis(columns=others.columns.name)
            continue
        steps = pd.Series({each.name: value - each.input.value for each, value in own.items()})
        static = tables.static
        static[column] = static[column] + steps.reindex(static.index.get_level_values(-1), fill_value=0.0).to_numpy()
        if column in tables.dynamic and not (series := tables.dynamic[column]).empty:
            tables.dynamic[column] = (
                series + steps.reindex(series.columns.get_level_values(-1), fill_value=0.0).to_numpy()
            )
