"""A MATPOWER case as the tables of a pandapower net.

pandapower's own converter is not used: it loses the order of the units, divides by a baseKV of 0, moves the tap of a
step-up transformer to the wrong side, and takes seconds to import. Here each unit is a `gen`, each demand a `load`.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.files.matpower.reader import MatpowerCase
from cflib.files.nets.tables import NOTES, Net, islands, listed, numbered
from cflib.types import Floats

F_HZ = 50.0


def net_tables(case: MatpowerCase) -> Net:
    bus = case.bus.set_index(case.bus.bus.astype(int).rename(None))
    kv = bus.base_kv.where(bus.base_kv > 0, 100.0)  # per-unit data holds at any voltage
    branch = _with_ends(case.branch)
    branch = branch.assign(
        tap=branch.tap.where(branch.tap != 0, 1.0),
        from_kv=kv[branch.from_bus].to_numpy(),
        to_kv=kv[branch.to_bus].to_numpy(),
        in_service=branch.status != 0,
        rate_a=branch.rate_a.where(branch.rate_a != np.inf, 0.0).fillna(0.0),
    )
    mva = branch.rate_a.where(branch.rate_a != 0, case.base_mva)  # what a loading of 100 % stands for
    has_rate_c = (mva > 0) & (branch.rate_c > 0) & (branch.rate_c < np.inf)
    branch = branch.assign(mva=mva, emergency_percent=(100 * (branch.rate_c / mva)).where(has_rate_c))
    island = _islands(bus, branch[branch.in_service])
    _check_supply(case, bus, branch)
    plain = (branch.tap == 1) & (branch["shift"] == 0) & (branch.from_kv == branch.to_kv)
    tables = {
        "load": _loads(bus[bus.pd != 0]),
        "shunt": _shunts(bus, kv, branch[~plain & branch.in_service], case.base_mva),
        "gen": _gens(case, bus, island),
        "line": _lines(branch[plain], case.base_mva),
        "trafo": _trafos(branch[~plain], case.base_mva),
        "dcline": _dclines(_with_ends(case.dcline, "dc ")),
        **_costs(case),
    }
    buses = pd.DataFrame({"name": bus.index.astype(str), "vn_kv": kv, "in_service": bus["type"] != 4})
    return {
        "name": case.name,
        "sn_mva": case.base_mva,
        "f_hz": F_HZ,
        NOTES: _notes(case, branch[branch.in_service], island[bus["type"][island.index] == 3]),
        "bus": buses.assign(type="b", zone=bus.zone, min_vm_pu=bus.vmin, max_vm_pu=bus.vmax),
        **{element: table.reset_index(drop=True) for element, table in tables.items()},
    }


def _islands(bus: pd.DataFrame, links: pd.DataFrame) -> pd.Series:
    """A label for each bus in service, equal where the links join buses."""
    live = bus.index[bus["type"] != 4]
    links = links[links.from_bus.isin(live) & links.to_bus.isin(live)]
    labels = islands(len(live), live.get_indexer(links.from_bus), live.get_indexer(links.to_bus))
    return pd.Series(labels, live, name="island")


def _check_supply(case: MatpowerCase, bus: pd.DataFrame, branch: pd.DataFrame) -> None:
    """Where an island is short of supply, a matrix that is left out may be what feeds it, as mpc.switch does."""
    if not case.unread:
        return
    ends, gen = ["from_bus", "to_bus"], case.gen[case.gen.status > 0]
    links = pd.concat([branch[branch.in_service][ends], case.dcline[case.dcline.status > 0][ends].astype(int)])
    island = _islands(bus, links)
    short = bus.pd.sub(gen.groupby(gen.bus.astype(int)).pmax.sum(), fill_value=0.0)[island.index]
    starved = island.index[short.groupby(island).transform("sum") > 0]
    if len(starved) and island.nunique() > 1:
        raise CflibError(
            f"{case.name}: cflib does not read {listed(case.unread)}, and without that the island of bus "
            f"{listed(map(str, starved))} has too little supply. Write what feeds it into mpc.branch or mpc.gen."
        )


def _with_ends(table: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
    table = table.astype({"from_bus": int, "to_bus": int})
    return table.assign(name=numbered(f"{prefix}{a}-{b}" for a, b in zip(table.from_bus, table.to_bus, strict=True)))


def _loads(bus: pd.DataFrame) -> pd.DataFrame:
    loads = pd.DataFrame({"name": "d" + bus.index.astype(str), "bus": bus.index, "p_mw": bus.pd, "q_mvar": bus.qd})
    shares = {f"const_{part}_percent": 0.0 for part in ("z_p", "i_p", "z_q", "i_q")}
    return loads.assign(scaling=1.0, in_service=True, controllable=False, **shares)


def _shunts(bus: pd.DataFrame, kv: pd.Series, trafo: pd.DataFrame, base_mva: float) -> pd.DataFrame:
    """Bus shunts. They also take what only an AC power flow sees: transformer charging and purely reactive loads."""
    charging = pd.concat([(trafo.b / trafo.tap**2).set_axis(trafo.from_bus), trafo.b.set_axis(trafo.to_bus)])
    mvar = bus.qd.where(bus.pd == 0, 0.0) - bus.bs.add(charging.groupby(level=0).sum() * base_mva / 2, fill_value=0.0)
    shunts = pd.DataFrame({"p_mw": bus.gs, "q_mvar": mvar, "vn_kv": kv}).rename_axis("bus").reset_index()
    return shunts[(shunts.p_mw != 0) | (shunts.q_mvar != 0)].assign(step=1.0, max_step=1, in_service=True)


def _gens(case: MatpowerCase, bus: pd.DataFrame, island: pd.Series) -> pd.DataFrame:
    gen = case.gen.astype({"bus": int})
    names = {"pg": "p_mw", "pmin": "min_p_mw", "pmax": "max_p_mw", "qmin": "min_q_mvar", "qmax": "max_q_mvar"}
    return (
        gen[["bus", *names]]
        .rename(columns=names)
        .assign(
            name="g" + gen.index.astype(str),
            vm_pu=gen.groupby("bus").vg.transform("first"),
            in_service=gen.status > 0,
            slack=gen.index.isin(_slack_rows(gen[gen.status > 0], bus[bus["type"] != 4], island)),
            slack_weight=0.0,
            scaling=1.0,
            controllable=True,
        )
    )


def _slack_rows(gen: pd.DataFrame, bus: pd.DataFrame, island: pd.Series) -> pd.Index:
    """One unit of each island, at the reference bus if there is one: pandapower drops an island without a slack."""
    units = gen[["bus"]].join(bus[["type"]].join(island), on="bus", how="inner")
    return units.sort_values("type", ascending=False, kind="stable").drop_duplicates("island").index


def _lines(branch: pd.DataFrame, base_mva: float) -> pd.DataFrame:
    ohm, rated = branch.from_kv**2 / base_mva, branch.rate_a != 0
    return branch[["name", "from_bus", "to_bus", "in_service"]].assign(
        length_km=1.0,
        r_ohm_per_km=branch.r * ohm,
        x_ohm_per_km=branch.x * ohm,
        c_nf_per_km=branch.b / ohm / (2 * math.pi * F_HZ) * 1e9,
        g_us_per_km=0.0,
        max_i_ka=branch.mva / (branch.from_kv * math.sqrt(3)),
        max_loading_percent=rated * 100.0,  # 0 means no limit in pandapower too
        max_loading_percent_nminus1=branch.emergency_percent,
        df=1.0,
        parallel=1,
    )


def _trafos(branch: pd.DataFrame, base_mva: float) -> pd.DataFrame:
    """The `hv` side is the from bus, whatever its voltage, because both formats put the tap and the shift there."""
    mva = branch.mva
    return branch[["name", "in_service"]].assign(
        hv_bus=branch.from_bus,
        lv_bus=branch.to_bus,
        sn_mva=mva,
        vn_hv_kv=branch.from_kv * branch.tap,
        vn_lv_kv=branch.to_kv,
        vk_percent=np.sign(branch.x) * np.hypot(branch.r, branch.x) * 100 * mva / base_mva,
        vkr_percent=branch.r * 100 * mva / base_mva,
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=branch["shift"],
        max_loading_percent=(branch.rate_a != 0) * 100.0,
        max_loading_percent_nminus1=branch.emergency_percent,
        df=1.0,
        parallel=1,
    )


def _dclines(line: pd.DataFrame) -> pd.DataFrame:
    """pandapower's OPF takes losses as a share of what arrives. It has no lower limit, so that gets its own column."""
    names = {"vf": "vm_from_pu", "vt": "vm_to_pu", "pmax": "max_p_mw", "pmin": "min_sent_mw"}
    names |= {
        "qminf": "min_q_from_mvar",
        "qmaxf": "max_q_from_mvar",
        "qmint": "min_q_to_mvar",
        "qmaxt": "max_q_to_mvar",
    }
    return (
        line[["name", "from_bus", "to_bus", *names]]
        .rename(columns=names)
        .assign(
            p_mw=line.pf.clip(lower=1e-9),  # its sign is the direction that pandapower allows
            loss_percent=100 * line.loss1 / (1 - line.loss1),
            loss_mw=line.loss0 / (1 - line.loss1),
            in_service=line.status > 0,
        )
    )


def _costs(case: MatpowerCase) -> dict[str, pd.DataFrame]:
    polynomials: list[dict[str, Any]] = []
    curves: list[dict[str, Any]] = []
    for element, costs, table in (("gen", case.gencost, case.gen), ("dcline", case.dclinecost, case.dcline)):
        for at, (row, status, *reach) in enumerate(zip(costs, table.status, table.pmin, table.pmax, strict=False)):
            try:
                cost = {"element": at, "et": element, **_cost(row, *reach)}
            except CflibError as error:
                if status <= 0:
                    continue
                raise CflibError(f"{case.name}: row {at + 1} of mpc.{element}cost {error}.") from None
            (curves if "points" in cost else polynomials).append(cost)
    terms = ["cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"]
    reactive = dict.fromkeys(["cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"], 0.0)
    return {
        "poly_cost": pd.DataFrame(polynomials, columns=["element", "et", *terms]).assign(**reactive),
        "pwl_cost": pd.DataFrame(curves, columns=["element", "et", "points", "cp0_eur"]).assign(power_type="p"),
    }


def _cost(row: Floats, min_mw: float, max_mw: float) -> dict[str, Any]:
    if len(row) < 4 or row[0] not in (1, 2) or not 0 <= row[3] <= len(row) or row[3] % 1:
        raise CflibError("must start with the model (1 or 2), two start-up costs and the number of terms")
    count = int(row[3]) * (2 if row[0] == 1 else 1)
    values = row[4 : 4 + count]  # what follows is padding
    if len(values) < count or not np.isfinite(values).all():
        raise CflibError(f"announces {count} numbers and does not hold them")
    if row[0] == 2:
        if values[:-3].any():
            raise CflibError("is a polynomial of degree 3 or more; give it as a piecewise-linear cost")
        constant, linear, quadratic = [*values[::-1].tolist(), 0.0, 0.0, 0.0][:3]
        return {"cp0_eur": constant, "cp1_eur_per_mw": linear, "cp2_eur_per_mw2": quadratic}
    mw, cost = values[::2], values[1::2]
    if (repeated := np.flatnonzero((mw[1:] == mw[:-1]) & (cost[1:] == cost[:-1]))).size:
        mw, cost = np.delete(mw, repeated), np.delete(cost, repeated)
    if len(mw) == 1 and min_mw == mw[0] == max_mw:  # a fixed output needs no slope
        return {"cp0_eur": cost[0], "cp1_eur_per_mw": 0.0, "cp2_eur_per_mw2": 0.0}
    if len(mw) < 2 or (np.diff(mw) <= 0).any():
        raise CflibError("needs two or more points in increasing order of MW")
    slopes = np.diff(cost) / np.diff(mw)
    # pandapower's curves pass through the origin, so the constant gets a column of its own.
    return {"points": np.column_stack([mw[:-1], mw[1:], slopes]).tolist(), "cp0_eur": cost[0] - slopes[0] * mw[0]}


def _notes(case: MatpowerCase, branch: pd.DataFrame, references: pd.Series) -> list[str]:
    """`references` holds the island of each reference bus."""
    notes = [f"These matrices of the file are left out: {listed(case.unread)}."] if case.unread else []
    reach = np.degrees(branch.rate_a * (branch.x * branch.tap).abs() / case.base_mva).where(branch.rate_a != 0, np.inf)
    limited = ((branch.angmin != 0) | (branch.angmax != 0)) & (
        ((branch.angmax < 360) & (branch["shift"] + reach > branch.angmax))
        | ((branch.angmin > -360) & (branch["shift"] - reach < branch.angmin))
    )
    if limited.any():
        notes.append(
            f"Angle-difference limits are left out. They are tighter than the rating on {listed(branch.name[limited])}."
        )
    if len(shared := references.index[references.duplicated(keep=False)]):
        notes.append(
            f"The reference buses {listed(map(str, shared))} are not alone in their island. MATPOWER fixes the angle "
            "of each, which restricts the flows between them; here only one angle of an island is fixed."
        )
    if (case.dcline.status > 0).any():
        notes.append("The DC lines are part of the market, as in MATPOWER after toggle_dcline.")
    return notes
