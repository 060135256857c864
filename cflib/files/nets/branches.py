"""The lines, transformers and DC lines of a net, as pandapower's DC OPF sees them."""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.files.nets.buses import Buses
from cflib.files.nets.costs import Costs
from cflib.files.nets.tables import (
    Element,
    Net,
    element_names,
    empty_net,
    flags,
    numbers,
    own_names,
    table,
    unique_names,
)
from cflib.markets.dc.grid import Branch, Link
from cflib.types import Floats

ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
    "switch": ("bus", "element"),
    "dcline": ("from_bus", "to_bus"),
}
WINDINGS = ("hv", "mv", "lv")
LOADINGS = ["max_loading_percent", "max_loading_percent_nminus1"]
_SWITCH_CODES = {"line": "l", "trafo": "t", "trafo3w": "t3"}
_SWITCH_R_OVER_X = 0.5  # rundcopp's default
_NO_LIMIT_MW = 1e10  # pandapower ignores ratings from here on


def read_branches(net: Net, buses: Buses, costs: Costs) -> dict[Element, Branch | Link]:
    """Every connection in service. A winding of a three-winding transformer is keyed as ("trafo3w.hv", index)."""
    found: dict[Element, Branch | Link] = {}
    own: dict[Element, str] = {}
    fallback: dict[Element, str] = {}
    for element, ends in ENDS.items():
        rows = buses.couplers() if element == "switch" else _closed(net, buses, element)
        if element == "switch":
            rows = rows[numbers(element, rows, "z_ohm", 0.0) > 0]
        if rows.empty:
            continue
        keys = [(element, index) for index in rows.index]
        own |= zip(keys, own_names(rows), strict=True)
        labels = zip(keys, rows[ends[0]], rows[ends[1]], strict=True)
        fallback |= {key: f"{buses.label[start]}-{buses.label[end]}" for key, start, end in labels}
        read = _links(rows, buses, costs) if element == "dcline" else _branches(net, buses, element, rows)
        found |= zip(keys, read, strict=True)
    for key, branch in _windings(net, buses):
        found[key], own[key], fallback[key] = branch, "", branch.name
    names = unique_names(own, fallback)
    named = {key: replace(branch, name=names[key]) for key, branch in found.items()}
    return {key: branch for key, branch in named.items() if _carries_flow(branch)}


def _carries_flow(branch: Branch | Link) -> bool:
    if isinstance(branch, Link):
        return True
    if branch.from_bus == branch.to_bus and not branch.shift_radians:
        return False
    if branch.from_bus == branch.to_bus:
        raise CflibError(f"Branch {branch.name} shifts the phase between two ends that are one bus. Switch it off.")
    if not math.isfinite(branch.mw_per_radian) or not branch.mw_per_radian:
        raise CflibError(
            f"Branch {branch.name} has no usable reactance, so its DC flow is undefined. Give it one other than 0, "
            "or merge its buses."
        )
    if branch.rating_mw < 0:
        raise CflibError(f"Branch {branch.name} has a negative rating. Give a positive one, or 0 for no limit.")
    return True


def _opened(net: Net, element: str) -> set[tuple[int, int]]:
    """The elements behind an open switch, each with the bus of that switch."""
    switch = table(net, "switch")
    if switch.empty or element not in _SWITCH_CODES:
        return set()
    switch = switch[(switch.et == _SWITCH_CODES[element]) & ~flags(switch, "closed", True)]
    return set(zip(switch.element, switch.bus, strict=True))


def _closed(net: Net, buses: Buses, element: str) -> pd.DataFrame:
    rows = buses.connected(element, table(net, element), *ENDS[element])
    return rows[~rows.index.isin([index for index, _ in _opened(net, element)])]


def _rating(mw: float) -> float:
    return mw if mw != 0 and mw < _NO_LIMIT_MW else math.inf  # also where it is NaN


def _branches(net: Net, buses: Buses, element: str, rows: pd.DataFrame) -> list[Branch]:
    def column(name: str, default: float | None = None) -> Floats:
        return numbers(element, rows, name, default)

    start, end = ENDS[element]
    susceptance: Floats
    shift: Floats = np.zeros(len(rows))
    mw: Floats = np.zeros(len(rows))
    emergency_mw: Floats = np.zeros(len(rows))
    share, emergency_share = (
        column(loading, 0.0) / 100 * column("df", 1.0) * column("parallel", 1.0) for loading in LOADINGS
    )
    with np.errstate(all="ignore"):  # a reactance of 0 is reported by name later
        if element == "line":
            kv = buses.kv(rows, start)
            susceptance = kv**2 * column("parallel", 1.0) / (column("x_ohm_per_km") * column("length_km"))
            mw, emergency_mw = (each * column("max_i_ka", 0.0) * kv * math.sqrt(3) for each in (share, emergency_share))
        elif element == "trafo":
            susceptance, shift = _transformers(net, buses, rows)
            mw, emergency_mw = (each * column("sn_mva") for each in (share, emergency_share))
        elif element == "impedance":
            mw = column("sn_mva")
            susceptance = mw / column("xft_pu")
        else:
            susceptance = buses.kv(rows) ** 2 * math.hypot(1, _SWITCH_R_OVER_X) / column("z_ohm")
    values = buses.at(rows, start), buses.at(rows, end), susceptance.tolist(), map(_rating, mw.tolist()), shift.tolist()
    after_outages = _emergency(element, rows), map(_emergency_alone, mw.tolist(), emergency_mw.tolist())
    circuits = [round(count) if 1 < count < math.inf else 1 for count in column("parallel", 1.0).tolist()]
    return [Branch("", *row) for row in zip(*values, *after_outages, circuits, strict=True)]


def _emergency_alone(normal_mw: float, emergency_mw: float) -> float:
    """The emergency rating of a branch that has no normal one."""
    return _rating(emergency_mw) if emergency_mw > 0 and _rating(normal_mw) == math.inf else math.inf


def _emergency(element: str, rows: pd.DataFrame) -> list[float]:
    """The loading that pandapower's contingency analysis allows, over the normal one; 1 where either is missing."""
    normal, after = (numbers(element, rows, column, 0.0) for column in LOADINGS)
    given = (normal > 0) & (after > 0) & np.isfinite(normal + after)
    return np.divide(after, normal, out=np.ones(len(rows)), where=given).tolist()


def _transformers(net: Net, buses: Buses, rows: pd.DataFrame) -> tuple[Floats, Floats]:
    """MW per radian and phase shift. pandapower works out those with tap changers or a magnetising branch."""

    def column(name: str, default: float | None = None) -> Floats:
        return numbers("trafo", rows, name, default)

    impedance, resistance = column("vk_percent") / 100, column("vkr_percent") / 100
    reactance = np.sign(impedance) * np.sqrt(impedance**2 - resistance**2)
    voltages = buses.kv(rows, "hv_bus") * buses.kv(rows, "lv_bus") / (column("vn_hv_kv") * column("vn_lv_kv"))
    susceptance = voltages * column("sn_mva") * column("parallel", 1.0) / reactance
    shift = np.radians(column("shift_degree", 0.0))
    detailed = (column("pfe_kw", 0.0) != 0) | (column("i0_percent", 0.0) != 0)
    detailed |= rows.filter(["tap_pos", "tap2_pos"]).notna().any(axis=1).to_numpy()
    detailed &= np.isfinite(susceptance)
    if detailed.any():
        susceptance[detailed], shift[detailed] = _by_pandapower(net, "trafo", rows[detailed])
    return susceptance, shift


def _by_pandapower(net: Net, element: str, rows: pd.DataFrame) -> tuple[Floats, Floats]:
    """MW per radian and phase shift of transformers; for three windings, all hv, then all mv, then all lv."""
    import pandapower
    from pandapower.converter.pypower import to_ppc
    from pandapower.pypower.idx_brch import BR_X, SHIFT, TAP

    part = empty_net()
    part.sn_mva = net["sn_mva"]
    used = np.unique(rows.filter([f"{side}_bus" for side in WINDINGS]).to_numpy(int))
    pandapower.create_buses(part, len(used), net["bus"].vn_kv.loc[used].to_numpy())
    pandapower.create_ext_grid(part, 0)
    part[element] = rows.reset_index(drop=True).assign(in_service=True, df=1.0)
    for end in rows.filter([f"{side}_bus" for side in WINDINGS]):
        part[element][end] = np.searchsorted(used, rows[end])
    for name in {"trafo_characteristic_table", "characteristic"} & net.keys():
        part[name] = copy.deepcopy(net[name])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            branch = to_ppc(part, init="flat", mode="pf", check_connectivity=False)["branch"].real
    except Exception as error:  # pandapower reports bad data with many kinds of error
        raise CflibError(f"pandapower cannot model the transformers in net.{element}: {error}") from error
    with np.errstate(all="ignore"):
        return net["sn_mva"] / (branch[:, BR_X] * branch[:, TAP]), np.radians(branch[:, SHIFT])


def _windings(net: Net, buses: Buses) -> Iterator[tuple[Element, Branch]]:
    """A three-winding transformer is three branches that meet at a bus of its own."""
    rows = buses.connected("trafo3w", table(net, "trafo3w"))
    if rows.empty:
        return
    for side in WINDINGS:
        buses.connected("trafo3w", rows, f"{side}_bus")  # refuses a bus that the net lacks
    susceptance, shift = (values.reshape(3, -1) for values in _by_pandapower(net, "trafo3w", rows))
    mva = np.array([numbers("trafo3w", rows, f"sn_{side}_mva") for side in WINDINGS])
    mw, emergency_mw = (numbers("trafo3w", rows, loading, 0.0) / 100 * mva for loading in LOADINGS)
    names, opened = element_names(net, ["trafo3w"]), _opened(net, "trafo3w")
    emergency = _emergency("trafo3w", rows)
    for at, index in enumerate(rows.index):
        name = names["trafo3w", index]
        ends = [int(rows.at[index, f"{side}_bus"]) for side in WINDINGS]
        live = [side for side, bus in enumerate(ends) if bus in buses.position and (index, bus) not in opened]
        if len(live) < 2:
            continue
        star = buses.add(f"{name} star")
        for winding in live:
            bus = buses.position[ends[winding]]
            values = float(susceptance[winding, at]), _rating(float(mw[winding][at])), float(shift[winding, at])
            start, end = (star, bus) if winding else (bus, star)
            alone = _emergency_alone(float(mw[winding, at]), float(emergency_mw[winding, at]))
            branch = Branch(f"{name} {WINDINGS[winding]}", start, end, *values, emergency[at], alone)
            yield (f"trafo3w.{WINDINGS[winding]}", index), branch


def constant_losses(rows: pd.DataFrame) -> Floats:
    """What each DC line loses at any flow, taken at its receiving end."""
    return numbers("dcline", rows, "loss_mw", 0.0) / (1 + numbers("dcline", rows, "loss_percent", 0.0) / 100)


def _links(rows: pd.DataFrame, buses: Buses, costs: Costs) -> Iterator[Link]:
    """In pandapower's OPF, sent = received * (1 + loss) + loss_mw, and the sign of p_mw sets the direction."""
    defaults = {"p_mw": 0.0, "max_p_mw": math.inf, "min_sent_mw": math.nan, "loss_percent": 0.0, "loss_mw": 0.0}
    columns = [numbers("dcline", rows, column, default).tolist() for column, default in defaults.items()]
    for index, start, end, mw, most, least, percent, loss_mw in zip(
        rows.index, buses.at(rows, "from_bus"), buses.at(rows, "to_bus"), *columns, strict=True
    ):
        if math.isnan(least):
            least, most = (loss_mw, most) if mw > 0 else (loss_mw - most, 0.0)
        if least < 0 < percent:
            raise CflibError(
                f"DC line {index} has losses and may run backwards, where its loss formula would create power. "
                "Give one line per direction, each with a positive flow (p_mw in pandapower, PMIN >= 0 in MATPOWER)."
            )
        if not least <= most or not 0 <= percent < math.inf:
            raise CflibError(f"DC line {index} has limits that no flow meets, or a loss outside 0 to 100 %.")
        yield Link("", start, end, least, most, percent / (100 + percent), costs.link_bid(index))
