"""The DC market of a pandapower net. Every grid, whatever its source, is read here."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.files import limits
from cflib.files.nets.branches import constant_losses, read_branches
from cflib.files.nets.buses import Buses
from cflib.files.nets.costs import CONSUMERS, Costs
from cflib.files.nets.tables import NOTES, Element, Net, element_names, flags, islands, listed, numbers, table
from cflib.markets.dc.grid import Branch, Grid, Link, Load, Unit

_UNITS = ("ext_grid", "gen", "sgen", "storage", "load")
_NO_LIMIT_MW = 1e9  # what pandapower puts for a missing limit
_UNSUPPORTED = {
    "tcsc": "series compensators",
    "vsc": "a DC grid",
    "vsc_stacked": "a DC grid",
    "vsc_bipolar": "a DC grid",
    "line_dc": "a DC grid",
    "load_dc": "a DC grid",
    "source_dc": "a DC grid",
    "asymmetric_load": "unbalanced loads, which pandapower's OPF ignores",
    "asymmetric_sgen": "unbalanced generation, which pandapower's OPF ignores",
}


@dataclass(frozen=True)
class NetMarket:
    """A net's grid, and the element of the net behind each unit, load and branch."""

    grid: Grid
    units: dict[str, Element]
    loads: dict[str, Element]
    branches: dict[str, Element]


def read_net(net: Net, name: str, whole: bool = False) -> NetMarket:
    """The whole market keeps quadratic costs. The simple one has segments in their place."""
    _check_scope(net, name)
    try:
        return _market(net, name, whole)
    except CflibError as error:
        raise CflibError(f"{name}: {error}") from error
    except (KeyError, AttributeError) as error:
        raise CflibError(f"{name} is not a complete pandapower net: {error} is missing.") from error


def _check_scope(net: Net, name: str) -> None:
    limits.check_count(len(table(net, "bus")), "buses", name)
    limits.check_count(sum(len(table(net, element)) for element in ("line", "trafo", "impedance")), "branches", name)
    for element, what in _UNSUPPORTED.items():
        if flags(table(net, element), "in_service", True).any():
            raise CflibError(f"{name} has {what} (net.{element}). cflib has no model for that: replace or remove it.")


def _market(net: Net, name: str, whole: bool) -> NetMarket:
    buses, costs = Buses(net), Costs(net, whole)
    units, loads = _units(net, buses, costs), _loads(net, buses)
    connections = read_branches(net, buses, costs)
    branches = {key: branch for key, branch in connections.items() if isinstance(branch, Branch)}
    links = {key: link for key, link in connections.items() if isinstance(link, Link)}
    grid = Grid(
        name=name,
        buses=tuple(buses.names),
        units=tuple(units.values()),
        loads=tuple(loads.values()),
        branches=tuple(branches.values()),
        fixed_mw=_fixed_mw(net, buses, [index for _, index in links]),
        links=tuple(links.values()),
        notes=(*map(str, net.get(NOTES, ())), *costs.notes(), *_notes(net, buses, costs, units, connections)),
        bus_aliases=buses.aliases,
        positions=buses.coordinates(),
    )
    return NetMarket(grid, _by_name(units), _by_name(loads), _by_name(branches))


def _by_name(items: dict[Element, Unit] | dict[Element, Load] | dict[Element, Branch]) -> dict[str, Element]:
    return {item.name: key for key, item in items.items()}


def _controllable(element: str, rows: pd.DataFrame) -> np.ndarray:
    return flags(rows, "controllable", element == "gen") | (element == "ext_grid")


def _fixed(buses: Buses, element: str) -> pd.DataFrame:
    rows = buses.active(element)
    return rows[~_controllable(element, rows)]


def dispatched(buses: Buses) -> dict[str, pd.DataFrame]:
    """By table, the rows that the OPF dispatches."""
    rows = {element: buses.active(element) for element in _UNITS}
    return {element: r if element == "gen" else r[_controllable(element, r)] for element, r in rows.items()}


def _units(net: Net, buses: Buses, costs: Costs) -> dict[Element, Unit]:
    """As in pandapower, `scaling` does not touch these, and a fixed gen still has its cost."""
    rows = dispatched(buses)
    limits.check_count(sum(map(len, rows.values())), "units", "The net")
    if not any(len(found) for found in rows.values()):
        raise CflibError("No unit is in service. A market needs a generator, an ext_grid or a controllable sgen.")
    if not any((element, index) in costs.priced for element in rows for index in rows[element].index):
        raise CflibError(
            "No unit has a cost, so every feasible dispatch is optimal and there is nothing to explain. Add "
            "mpc.gencost to a MATPOWER case, or call pandapower.create_poly_cost on a net."
        )
    own = {element: table(net, element) for element in _UNITS}
    names = element_names({**own, "load": rows["load"]}, _UNITS)
    units = {}
    for element, found in rows.items():
        for index, bus, least, most in zip(found.index, buses.at(found), *_ranges(element, found), strict=True):
            name = names[element, index]
            if not least <= most or math.inf in (least, -most):
                raise CflibError(f"The minimum output of {name} is above its maximum. Correct one of them.")
            unit = costs.price(Unit(name, bus, least, most, (0.0,)), (element, index))
            if least or most or unit.no_load_cost:
                units[element, index] = unit
    return units


def _ranges(element: str, rows: pd.DataFrame) -> tuple[list[float], list[float]]:
    least, most = numbers(element, rows, "min_p_mw", -math.inf), numbers(element, rows, "max_p_mw", math.inf)
    least[least <= -_NO_LIMIT_MW], most[most >= _NO_LIMIT_MW] = -math.inf, math.inf
    fixed = ~_controllable(element, rows)
    least[fixed] = most[fixed] = numbers(element, rows[fixed], "p_mw")
    if element in CONSUMERS:
        least, most = 0.0 - most, 0.0 - least
    return least.tolist(), most.tolist()


def _loads(net: Net, buses: Buses) -> dict[Element, Load]:
    rows, names = _fixed(buses, "load"), element_names(net, ["load"])
    mw = numbers("load", rows, "p_mw") * numbers("load", rows, "scaling")
    values = zip(rows.index, buses.at(rows), mw.tolist(), strict=True)
    return {("load", index): Load(names["load", index], bus, mw) for index, bus, mw in values}


def _withdrawals(buses: Buses, element: str, rows: pd.DataFrame) -> np.ndarray:
    def column(name: str, default: float | None = None) -> np.ndarray:
        return numbers(element, rows, name, default)

    if element == "sgen":
        return -column("p_mw").clip(column("min_p_mw", -math.inf), column("max_p_mw", math.inf)) * column("scaling")
    if element == "storage":
        return column("p_mw") * column("scaling")
    if element == "motor":
        return column("pn_mech_mw") * column("loading_percent") / column("efficiency_percent") * column("scaling")
    if element != "shunt":
        return column("ps_mw") + column("pz_mw")
    if flags(rows, "step_dependency_table", False).any():
        raise CflibError("A shunt takes its power from a table (step_dependency_table). Give it as p_mw instead.")
    return column("p_mw") * column("step") * np.nan_to_num(buses.kv(rows) / column("vn_kv", math.nan), nan=1.0) ** 2


def _fixed_mw(net: Net, buses: Buses, links: list[int]) -> tuple[float, ...]:
    total = np.zeros(len(buses.names))
    for element in ("sgen", "storage", "motor", "shunt", "ward", "xward"):
        if len(table(net, element)):
            rows = _fixed(buses, element)
            np.add.at(total, np.array(buses.at(rows), dtype=int), _withdrawals(buses, element, rows))
    if links:
        rows = net["dcline"].loc[links]
        np.add.at(total, buses.at(rows, "to_bus"), constant_losses(rows))
    return tuple(total.tolist())


def _notes(
    net: Net, buses: Buses, costs: Costs, units: dict[Element, Unit], connections: dict[Element, Branch | Link]
) -> list[str]:
    """Where the market may not be what the owner of the net expects."""

    def named(element: str, indices: pd.Index) -> list[str]:
        names = element_names(net, [element]) if len(indices) else {}
        return [names[element, index] for index in indices]

    load, gen, sgen = table(net, "load"), _fixed(buses, "gen"), _fixed(buses, "sgen")
    dead = load.index[flags(load, "in_service", True)].difference(buses.active("load").index)
    dcline = table(net, "dcline")
    links = {index: link.name for (element, index), link in connections.items() if element == "dcline"}
    one_way = dcline.index[np.isnan(numbers("dcline", dcline, "min_sent_mw", np.nan))]
    lossy = dcline.index[(numbers("dcline", dcline, "loss_mw", 0.0) != 0) & (net.get("sn_mva") != 1)]
    findings = {
        "Loads at buses that are out of service are left out: {}.": named("load", dead),
        "Not controllable, so fixed at p_mw without `scaling`, as in pandapower's OPF: {}.": named(
            "gen", gen.index[numbers("gen", gen, "scaling", 1.0) != 1]
        ),
        "Not controllable, so their output is fixed and their cost left out: {}.": named(
            "sgen", sgen.index[[("sgen", index) in costs.priced for index in sgen.index]]
        ),
        "Storage is dispatched for one period, whatever its state of charge: {}.": [
            unit.name for (element, _), unit in units.items() if element == "storage"
        ],
        "As in pandapower's OPF, DC lines run one way only, forwards if p_mw > 0 and else backwards: {}.": [
            name for index, name in links.items() if index in one_way
        ],
        "The constant loss of {} is taken in MW; pandapower's OPF multiplies it by net.sn_mva.": [
            name for index, name in links.items() if index in lossy
        ],
        "Islands without a slack, which pandapower would drop, balance alone here: those of {}.": _without_slack(
            buses, units, [branch for branch in connections.values() if isinstance(branch, Branch)]
        ),
    }
    notes = [text.format(listed(names)) for text, names in findings.items() if names]
    return notes + ["The net's controllers are not run."] * bool(len(table(net, "controller")))


def _without_slack(buses: Buses, units: dict[Element, Unit], branches: list[Branch]) -> list[str]:
    island = islands(len(buses.names), [b.from_bus for b in branches], [b.to_bus for b in branches])
    gen = buses.active("gen")
    held = set(island[buses.at(buses.active("ext_grid")) + buses.at(gen[flags(gen, "slack", False)])])
    return [unit.name for unit in units.values() if island[unit.bus] not in held]
