"""Writing an explanation into a copy of the user's pandapower net."""

from __future__ import annotations

import copy
import math
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cflib.errors import CflibError
from cflib.files.nets.branches import LOADINGS
from cflib.files.nets.buses import Buses
from cflib.files.nets.costs import CONSUMERS, Costs
from cflib.files.nets.reader import NetMarket, dispatched, read_net
from cflib.files.nets.tables import Element, listed
from cflib.markets.dc.grid import Grid, Unit

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_LEAST_RATING_MW = 1e-7  # pandapower takes a rating of 0 for no limit
_WINDING_PAIRS = {"hv": ("hv", "mv"), "mv": ("mv", "lv"), "lv": ("hv", "lv")}  # what each vk_*_percent is measured on


def apply_to_net(net: pandapowerNet, factual: Grid, changed: Grid) -> pandapowerNet:
    """A copy of the net with the demand, capacities, ratings and bids of `changed`.

    `factual` must be the net's own market, under any demand.
    """
    import pandapower

    if not isinstance(net, pandapower.pandapowerNet):
        raise CflibError(f"An answer is applied to a pandapower net, not to a {type(net).__name__}.")
    own = read_net(net, "The net", whole=factual.quadratic)
    if replace(own.grid, outages=factual.outages, emergency=factual.emergency).fingerprint() != factual.fingerprint():
        raise CflibError(
            f"This net is not the market of {factual.name}: it differs in more than its demand. Pass the net that "
            "was explained; cflib.files.sources.load_net gives that of a name or a file."
        )
    result = copy.deepcopy(net)
    pandapower.toolbox.clear_result_tables(result)
    _drop_idle_costs(result)
    _mirror_convex_costs(result, own)
    if not factual.quadratic:
        _write_segments(result, own)
    for load, new_load in zip(own.grid.loads, changed.loads, strict=True):
        if new_load.mw != load.mw:
            _set_demand(result, own.loads[load.name][1], new_load.mw)
    for unit, new_unit in zip(factual.units, changed.units, strict=True):
        if new_unit.max_mw != unit.max_mw:
            _set_capacity(result, own.units[unit.name], new_unit)
        if new_unit.bids != unit.bids:
            _shift_bids(result, own.units[unit.name], new_unit.bids[0] - unit.bids[0])
    for branch, new_branch in zip(factual.branches, changed.branches, strict=True):
        if new_branch.rating_mw != branch.rating_mw:
            factor = max(new_branch.rating_mw, _LEAST_RATING_MW) / branch.rating_mw
            _scale_rating(result, own.branches[branch.name], factor)
    _check_branches(result, changed)
    return result


def _set(net: pandapowerNet, key: Element, column: str, value: float) -> None:
    element, index = key
    net[element][column] = net[element][column].astype(float) if column in net[element] else math.nan
    net[element].at[index, column] = value


def _scale(net: pandapowerNet, key: Element, columns: list[str], factor: float) -> None:
    for column in net[key[0]].columns.intersection(columns):
        _set(net, key, column, net[key[0]].at[key[1], column] * factor)


def _set_demand(net: pandapowerNet, index: int, mw: float) -> None:
    if not net.load.at[index, "scaling"]:
        _set(net, ("load", index), "scaling", 1.0)
    _set(net, ("load", index), "p_mw", mw / net.load.at[index, "scaling"])


def _set_capacity(net: pandapowerNet, key: Element, unit: Unit) -> None:
    if key[0] in CONSUMERS:
        _set(net, key, "min_p_mw", -unit.max_mw)
        return
    _set(net, key, "max_p_mw", unit.max_mw)
    if key[0] == "gen" and "controllable" in net.gen and not net.gen.at[key[1], "controllable"]:
        net.gen.at[key[1], "controllable"] = True  # it was fixed at p_mw, and now has room above it
        _set(net, key, "min_p_mw", unit.min_mw)


def _cost_rows(net: pandapowerNet, table: str, key: Element) -> list[int]:
    rows = net[table]
    return rows.index[(rows.et == key[0]) & (rows.element == key[1]) & (rows.get("power_type", "p") != "q")].tolist()


def _shift_bids(net: pandapowerNet, key: Element, shift: float) -> None:
    import pandapower

    shift *= -1 if key[0] in CONSUMERS else 1
    if rows := _cost_rows(net, "pwl_cost", key):
        points = net.pwl_cost.at[rows[0], "points"]
        net.pwl_cost.at[rows[0], "points"] = [[start, end, bid + shift] for start, end, bid in points]
    elif rows := _cost_rows(net, "poly_cost", key):
        _set(net, ("poly_cost", rows[0]), "cp1_eur_per_mw", net.poly_cost.at[rows[0], "cp1_eur_per_mw"] + shift)
    else:
        pandapower.create_poly_cost(net, key[1], key[0], cp1_eur_per_mw=shift, check=False)


def _drop_idle_costs(net: pandapowerNet) -> None:
    """pandapower's OPF gives the cost of an element that it does not dispatch to its last unit."""
    buses = Buses(net)
    rows = dispatched(buses) | {"dcline": buses.connected("dcline", net.dcline, "from_bus", "to_bus")}
    in_use = {(element, index) for element, found in rows.items() for index in found.index}
    idle: list[Element] = []
    for table in ("poly_cost", "pwl_cost"):
        keys = list(zip(net[table].et, net[table].element, strict=True))
        idle += [key for key in keys if key not in in_use]
        net[table] = net[table].loc[[key in in_use for key in keys]].copy()
    if idle:
        names = listed(f"{element} {index}" for element, index in dict.fromkeys(idle))
        warnings.warn(
            f"The copy of the net has no cost for {names}: pandapower's OPF can give the cost of an element that is "
            "out of service, or not controllable, to another unit.",
            stacklevel=4,
        )


def _mirror_convex_costs(net: pandapowerNet, own: NetMarket) -> None:
    """Write the convex costs of loads and storage with the signs under which pandapower's OPF reads them so."""
    costs = Costs(net)
    names = [unit.name for unit in own.grid.units if costs.is_concave_in_pandapower(unit, own.units[unit.name])]
    for name in names:
        (row,) = _cost_rows(net, "poly_cost", own.units[name])
        _scale(net, ("poly_cost", row), ["cp0_eur", "cp2_eur_per_mw2"], -1.0)
    if names:
        warnings.warn(
            f"In the copy of the net, the constant and quadratic cost terms of {listed(names)} have the opposite sign, "
            "because pandapower's OPF negates them.",
            stacklevel=4,
        )


def _write_segments(net: pandapowerNet, own: NetMarket) -> None:
    """Put in the simple market's segments: under the parabolas its explanation would hold only roughly."""
    import pandapower

    terms = Costs(net).polynomials
    curved = [unit for unit in own.grid.units if terms.get(own.units[unit.name], (0, 0, 0))[2]]
    if not curved:
        return
    if any(own.units[unit.name][0] in CONSUMERS for unit in curved):  # pandapower misreads their segments
        warnings.warn("The net keeps its quadratic costs, so its OPF can miss the outcome by a segment.", stacklevel=4)
        return
    warnings.warn("In the copy of the net, quadratic costs are replaced by cflib's linear segments.", stacklevel=4)
    for unit in curved:
        key = own.units[unit.name]
        net.poly_cost = net.poly_cost.drop(_cost_rows(net, "poly_cost", key))
        points = [unit.min_mw, *unit.breakpoints_mw, unit.max_mw if unit.max_mw > unit.min_mw else unit.max_mw + 1]
        pieces = [list(piece) for piece in zip(points, points[1:], unit.bids, strict=False)]
        row = pandapower.create_pwl_cost(net, key[1], key[0], pieces, check=False)
        _set(net, ("pwl_cost", row), "cp0_eur", unit.no_load_cost)
    # pandapower refuses segments beside any quadratic term, even one for reactive power or for a unit that is off.
    net.poly_cost[["cp2_eur_per_mw2", "cq2_eur_per_mvar2"]] = 0.0


def _scale_rating(net: pandapowerNet, key: Element, factor: float) -> None:
    element, _, winding = key[0].partition(".")
    if element == "line":
        _scale(net, key, ["max_i_ka"], factor)
    elif element == "trafo":
        _scale(net, key, LOADINGS, factor)
    elif element == "impedance":  # its rating is also the base of its per-unit values
        _scale(net, key, ["sn_mva", "rft_pu", "xft_pu", "rtf_pu", "xtf_pu"], factor)
        _scale(net, key, ["gf_pu", "bf_pu", "gt_pu", "bt_pu"], 1 / factor)
    else:
        _scale_winding(net, (element, key[1]), winding, factor)


def _scale_winding(net: pandapowerNet, key: Element, winding: str, factor: float) -> None:
    """The windings share one loading limit, so the rated power changes, and with it the base of the impedances."""

    def bases() -> list[float]:
        return [min(net.trafo3w.at[key[1], f"sn_{side}_mva"] for side in pair) for pair in _WINDING_PAIRS.values()]

    before = bases()
    _scale(net, key, [f"sn_{winding}_mva"], factor)
    for side, old, new in zip(_WINDING_PAIRS, before, bases(), strict=True):
        _scale(net, key, [f"vk_{side}_percent", f"vkr_{side}_percent"], new / old)
    if winding == "hv":
        _scale(net, key, ["i0_percent"], 1 / factor)


def _check_branches(net: pandapowerNet, changed: Grid) -> None:
    for found, wanted in zip(read_net(net, "The changed net", whole=True).grid.branches, changed.branches, strict=True):
        values = [(branch.mw_per_radian, branch.rating_mw) for branch in (found, wanted)]
        if not np.allclose(values[0], values[1], rtol=1e-8, atol=2 * _LEAST_RATING_MW):
            raise CflibError(f"The net cannot hold the new rating of {wanted.name} without changing its impedance.")
