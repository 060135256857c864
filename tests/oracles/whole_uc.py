"""The optimal cost of a tiny whole fleet by enumeration, and random fleets to try it on.

Every commitment, and every mode of the stores, is dispatched by its own LP. Flows come from voltage angles, one set
for each outage; costs from their tangents; ramps from the formats' own inequalities. Nothing here uses cflib's model.
"""

import math
from dataclasses import replace
from itertools import groupby, pairwise, product

import numpy as np

from cflib.markets.power.conditions import Commitment, Flow
from cflib.markets.power.parser import as_question
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.network import Line, Network
from cflib.markets.uc.case.resources import PriceSensitiveLoad, Reserve, Storage
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit
from tests.oracles.lp import least_cost

INF = math.inf


def at(series, t):
    return series[t] if isinstance(series, tuple) else series


def optimal_cost(fleet, question=()):
    """With the question enforced, as text or conditions under the fleet's own names. Infinite if infeasible."""
    question = as_question(question) if question else ()
    best = INF
    for on, fixed in commitments(fleet, question):
        best = min(best, fixed + dispatch_cost(fleet, on, question, best - fixed))
    return best


def commitments(fleet, question=()):
    """Each that the units' own rules allow, as statuses by unit, with its cost of running, starting and stopping."""
    thermal = [unit for unit in fleet.units if isinstance(unit, ThermalUnit)]
    for choice in product(*(list(_commitments(fleet, unit, question)) for unit in thermal)):
        on = {unit.name: statuses for unit, (statuses, _) in zip(thermal, choice, strict=True)}
        yield on, sum(cost for _, cost in choice)


def dispatch_cost(fleet, on, question=(), ceiling=INF):
    """The rest of a commitment's cost, with the asked outputs and flows. It is exact if it is below the ceiling."""
    lp = _dispatch(fleet, on, question)
    return _over_modes(lp, lp.modes, {}, ceiling)


def _over_modes(lp, modes, bounds, ceiling):
    """Try each alternative of each store and period. One that is no cheaper with the rest left open is passed over."""
    cost = lp.solve(bounds)
    if not modes or cost >= ceiling:
        return cost
    best = INF
    for alternative in modes[0]:
        best = min(best, _over_modes(lp, modes[1:], bounds | alternative, min(best, ceiling)))
    return best


def _commitments(fleet, unit, question):
    """Those that the unit's own rules allow, each with its cost of running, starting and stopping."""
    asked = [(t - 1, c.on) for c in question if isinstance(c, Commitment) and c.unit == unit.name for t in c.hours]
    asked += [(t, status) for t, status in enumerate(unit.fixed_status) if status is not None]
    for on in product([True] if unit.must_run else [False, True], repeat=fleet.hours):
        before = on[0] if unit.initially_on is None else unit.initially_on
        past = 9999 if unit.initial_hours is None else math.floor(_periods(fleet, unit.initial_hours))
        runs = [(status, len(list(run))) for status, run in groupby([before, *on])]
        runs[0] = before, runs[0][1] - 1 + past
        least = {True: _periods(fleet, unit.min_up_hours), False: _periods(fleet, unit.min_down_hours)}
        if any(n < least[status] for status, n in runs[:-1]) or any(on[t] != status for t, status in asked):
            continue
        cost, t = unit.no_load_cost * sum(on) * fleet.step_minutes / 60, -past
        for status, length in runs[:-1]:
            t += length
            cost += unit.shutdown_cost if status else _start_cost(fleet, unit, length, t + 1, past * (not before))
        yield on, cost


def _periods(fleet, hours):
    return round(hours * 60 / fleet.step_minutes, 6)


def _start_cost(fleet, unit, off, hour, off_before):
    categories = [(0, unit.startup_cost), *((math.ceil(_periods(fleet, lag)), cost) for lag, cost in unit.cold_starts)]
    allowed = [categories[-1][1]]
    for (lag, cost), (next_lag, _) in pairwise(categories):
        if fleet.formulation == "pglib-uc" and hour < next_lag:  # its (7) in place of its (15)
            allowed += [cost] * (hour < next_lag - off_before + 1)
        else:
            allowed += [cost] * (lag <= off < next_lag)
    return min(allowed)


class _LP:
    """Columns are named. A row is a list of (column, coefficient) between two limits."""

    def __init__(self, step):
        """Costs are given per hour, and a period has `step` hours."""
        self.step = step
        self.bounds, self.costs, self.rows, self.modes = {}, {}, [], []

    def column(self, name, low=0.0, high=INF, cost=0.0):
        self.bounds[name], self.costs[name] = (low, high), cost * self.step
        return name

    def row(self, terms, low=-INF, high=INF):
        self.rows.append((terms, low, high))

    def solve(self, bounds):
        place = {name: index for index, name in enumerate(self.bounds)}
        matrix = np.zeros((len(self.rows), len(place)))
        for row, (terms, _, _) in enumerate(self.rows):
            for name, coefficient in terms:
                matrix[row, place[name]] += coefficient
        ranges = np.array(list((self.bounds | bounds).values()), float).T
        sides = np.array([(low, high) for _, low, high in self.rows], float).T
        return least_cost(list(self.costs.values()), matrix, ranges, sides)


def _times(factor, terms):
    return [(name, factor * coefficient) for name, coefficient in terms]


def _dispatch(fleet, on, question):
    lp, network = _LP(fleet.step_minutes / 60), fleet.network
    for t in range(fleet.hours):
        shares = {bus: at(network.shares.get(bus, 0), t) for bus in network.buses} if network else {"": 1}
        supply, outputs = {bus: [] for bus in shares}, {"renewables": []}
        for unit in fleet.units:
            if isinstance(unit, ProfiledUnit):
                lp.column(("p", unit.name, t), unit.min_mw[t], unit.max_mw[t], unit.bid + at(unit.extra_cost, t))
                outputs["renewables"].append((("p", unit.name, t), 1))
            else:
                _thermal(lp, fleet, unit, on[unit.name], t)
            outputs[unit.name] = [(("p", unit.name, t), 1)]
        outputs |= {store.name: _store(lp, fleet, store, t) for store in fleet.storage}
        for part in (*fleet.units, *fleet.storage):
            supply[part.bus if network else ""] += outputs[part.name]
        for load in fleet.price_sensitive_loads:
            served = lp.column(("served", load.name, t), 0, at(load.mw, t), -at(load.revenue, t))
            supply[load.bus if network else ""].append((served, -1))
        loads = {bus: share * fleet.demand_mw[t] for bus, share in shares.items()}
        in_shares = network and not _has_limits(network)  # the buses then shed in their shares, even a negative one
        for bus in loads if fleet.shed_penalty is not None else ():
            least = min(loads[bus], 0) if in_shares else 0
            supply[bus].append((lp.column(("shed", bus, t), least, max(loads[bus], 0), at(fleet.shed_penalty, t)), 1))
        if fleet.shed_penalty is not None and in_shares:
            for bus, share in shares.items():
                lp.row([(("shed", bus, t), 1), *((("shed", other, t), -share) for other in shares)], 0, 0)
        for reserve in fleet.reserves:
            short = lp.column(
                ("short", reserve.name, t), 0, 0 if reserve.penalty is None else INF, reserve.penalty or 0
            )
            lp.row([(short, 1), *((("r", reserve.name, unit, t), 1) for unit in reserve.units)], at(reserve.mw, t))
        lp.row(sum(supply.values(), []), fleet.demand_mw[t], fleet.demand_mw[t])
        flows = _flows(lp, network, supply, loads, t) if network and network.lines else {}
        for condition in (c for c in question if not isinstance(c, Commitment) and t + 1 in c.hours):
            terms = _asked_flow(condition, flows) if isinstance(condition, Flow) else outputs[condition.unit]
            lp.row(terms, *((condition.mw, INF) if condition.sense == ">=" else (-INF, condition.mw)))
    return lp


def _has_limits(network):
    return any(k.rating_mw is not None or (network.outages and k.emergency_mw is not None) for k in network.lines)


def _range(unit, t):
    curve = unit.curves[min(t, len(unit.curves) - 1)] if unit.curves else ((unit.min_mw, 0), (unit.max_mw, 0))
    return curve[0][0], curve[-1][0], curve


def _thermal(lp, fleet, unit, on, t):
    def held(s):
        return [(("r", r.name, unit.name, s), 1) for r in fleet.reserves if unit.name in r.units and s >= 0]

    low, high, curve = _range(unit, t)
    p, r = [(lp.column(("p", unit.name, t), low * on[t], high * on[t], unit.bid), 1)], held(t)
    for name, _ in r:
        lp.column(name)
    lp.row(p + r, high=high * on[t])
    if on[t] and unit.curves:
        extra = lp.column(("curve", unit.name, t), min(cost for _, cost in curve), INF, 1)
        for (x0, y0), (x1, y1) in pairwise(curve):
            slope = (y1 - y0) / (x1 - x0)
            lp.row([(extra, 1), *_times(-slope, p)], y0 - slope * x0)

    was = on[t - 1] if t else unit.initially_on
    if not t and unit.initial_mw is None and (was is not False or not fleet.limits_first_start):
        return
    if not t:
        lp.column(("p", unit.name, -1), unit.initial_mw or 0, unit.initial_mw or 0)
    before, spare, low_before = [(("p", unit.name, t - 1), 1)], held(t - 1), _range(unit, max(t - 1, 0))[0]
    up, down, starts, stops = (
        unit.ramp_up_mw * lp.step,
        unit.ramp_down_mw * lp.step,
        on[t] and not was,
        was and not on[t],
    )
    start_limit = _switch_limit(unit.startup_mw, unit.ramp_up_mw, unit.min_mw, lp.step)
    stop_limit = _switch_limit(unit.shutdown_mw, unit.ramp_down_mw, unit.min_mw, lp.step)
    rise, fall, ucjl = p + r + _times(-1, before), before + _times(-1, p), fleet.formulation == "UnitCommitment.jl"
    if starts:
        lp.row(p + r, high=start_limit)
    if stops:
        lp.row(before + ([] if ucjl else spare), high=stop_limit)
    if fleet.formulation == "pglib-uc" or (ucjl and (low == low_before if t else was)):  # above the minimum
        step = low * starts - low_before * stops  # pglib-uc has no minimum that changes; cflib ramps the whole output
        lp.row(rise, high=up + step)
        lp.row(fall + spare * ucjl, high=down - step)
    elif was and on[t]:
        lp.row(rise, high=up)
        lp.row(fall + spare * ucjl, high=down)
    elif stops and ucjl:
        lp.row(before + spare, high=stop_limit)


def _switch_limit(given, ramp, minimum, step):
    """A unit that reaches its minimum within an hour reaches it within any step."""
    if given is not None:
        return given
    return max(ramp * step, minimum) if minimum <= ramp else ramp * step


def _store(lp, fleet, store, t):
    charge = lp.column(("charge", store.name, t), 0, at(store.max_charge_mw, t), at(store.charge_cost, t))
    discharge = lp.column(("discharge", store.name, t), 0, at(store.max_discharge_mw, t), at(store.discharge_cost, t))
    level = lp.column(("level", store.name, t), at(store.min_mwh, t), at(store.max_mwh, t))
    if not t:
        lp.column(("level", store.name, -1), store.initial_mwh, store.initial_mwh)
    if t == fleet.hours - 1:
        lp.row([(level, 1)], store.end_min_mwh, store.end_max_mwh)
    step = fleet.step_minutes / 60
    gains = [(charge, step * at(store.charge_efficiency, t)), (discharge, -step / at(store.discharge_efficiency, t))]
    lp.row([(level, -1), (("level", store.name, t - 1), 1 - at(store.loss, t)), *gains], 0, 0)
    least, both = (at(store.min_charge_mw, t), at(store.min_discharge_mw, t)), at(store.simultaneous, t)
    if any(least) or not both:
        ranges = ([(0, 0), (low, lp.bounds[name][1])] for name, low in zip((charge, discharge), least, strict=True))
        lp.modes.append([{charge: c, discharge: d} for c, d in product(*ranges) if both or not (c[1] and d[1])])
    return [(discharge, 1), (charge, -1)]


def _flows(lp, network, supply, loads, t):
    """The flows with no line out, by line."""
    for line in network.lines:
        lp.column(("over", line.name, t), 0, 0 if line.penalty is None else INF, at(line.penalty, t) or 0)
    for lost in (*network.outages, None):
        angles = {bus: lp.column(("angle", bus, lost, t), -INF) for bus in network.buses}
        flows = {
            line: [(angles[line.from_bus], line.susceptance), (angles[line.to_bus], -line.susceptance)]
            for line in network.lines
            if line.name != lost
        }
        for bus in network.buses:
            inflow = (_times((line.to_bus == bus) - (line.from_bus == bus), flow) for line, flow in flows.items())
            lp.row(sum(inflow, supply[bus]), loads[bus], loads[bus])
        for (line, flow), way in product(flows.items(), (1, -1)):
            limit = at(line.emergency_mw if lost else line.rating_mw, t)
            if limit is not None and (line.name, lost) not in network.waived:
                lp.row([*_times(way, flow), (("over", line.name, t), -1)], high=limit)
    return flows


def _asked_flow(flow, flows):
    def way(line):
        ends = (line.from_bus, line.to_bus)
        if flow.to_bus == "":
            return line.name == flow.from_bus
        return (ends == (flow.from_bus, flow.to_bus)) - (ends == (flow.to_bus, flow.from_bus))

    return [term for line, terms in flows.items() for term in _times(way(line), terms)]


FEATURES = (
    *("curves", "varying_curves", "cold_starts", "ramps", "renewables", "reserves", "shortfall", "shedding"),
    *("price_sensitive", "storage", "storage_modes", "lines", "outages", "overflow", "half_hours"),
)


def random_fleet(seed, features, formulation="UnitCommitment.jl", units=2, hours=3):
    """Thermal units g1, g2, ..., and by feature: wind and sun, reserve r, the battery, and lines l1 to l4 among buses
    a, b and c. The same seed without a feature gives the same fleet without it. Some fleets are infeasible."""
    features = {features} if isinstance(features, str) else set(features)
    assert features <= set(FEATURES), features

    def source(*names):
        random = np.random.default_rng([seed, *" ".join(names).encode()])
        return lambda low, high, n=None: (
            tuple(random.uniform(low, high, n).round(2).tolist()) if n else round(random.uniform(low, high), 2)
        )

    thermal = tuple(_random_unit(f"g{k + 1}", "acb"[k % 3], k, features, source, hours) for k in range(units))
    capacity, parts = sum(unit.max_mw for unit in thermal), {}
    demand = source("demand")(0.2 * capacity, 0.75 * capacity, hours)
    draw = source("renewables")
    profiled = (
        ProfiledUnit("wind", (0.0,) * hours, draw(0, 25, hours), 1.0, "a", draw(0, 30, hours)),
        ProfiledUnit("sun", draw(0, 2, hours), draw(2, 15, hours), 0.0, "b"),
    ) * ("renewables" in features)
    if features & {"reserves", "shortfall"}:
        draw, names = source("reserves"), tuple(unit.name for unit in thermal)
        penalty = draw(2, 15) if "shortfall" in features else None
        parts["reserves"] = (Reserve("r", draw(4, 22, hours), names, penalty), Reserve("r2", 3.0, names[:1], 6.0))
    if "shedding" in features:
        parts["shed_penalty"] = source("shedding")(20, 70, hours)
    if "price_sensitive" in features:
        draw = source("price_sensitive")
        parts["price_sensitive_loads"] = (PriceSensitiveLoad("plant", draw(5, 30, hours), draw(10, 45, hours), "c"),)
    if features & {"storage", "storage_modes", "half_hours"}:
        draw = source("storage")
        store = Storage(
            *("battery", draw(15, 30, hours), draw(8, 16), draw(8, 16), "b", 1.0),
            **{"charge_cost": draw(0, 1), "discharge_cost": draw(0, 1), "loss": draw(0, 0.05)},
            **{"charge_efficiency": draw(0.8, 1), "discharge_efficiency": draw(0.8, 1, hours)},
            **{"initial_mwh": draw(6, 14), "end_min_mwh": draw(2, 8), "end_max_mwh": draw(9, 20)},
        )
        if "storage_modes" in features:
            store = replace(store, min_charge_mw=draw(3, 8), min_discharge_mw=draw(3, 8), simultaneous=0.0)
        parts |= {"storage": (store,), "step_minutes": 30 if "half_hours" in features else 60}
    if features & {"lines", "outages", "overflow"}:
        parts["network"] = _random_network(features, source("network"), capacity, hours)
    return Fleet(f"random {seed}", thermal + profiled, demand, formulation=formulation, **parts)


def _random_unit(name, bus, rank, features, source, hours):
    draw = source(name)
    low, high, on = draw(6, 16), draw(50, 70), draw(0, 1) < 0.5
    unit = ThermalUnit(name, low, high, draw(10, 18) + 12 * rank, draw(20, 120), draw(0, 80), draw(0, 20), bus=bus)
    times = {"min_up_hours": 1 + (draw(0, 1) < 0.3), "min_down_hours": 1 + (draw(0, 1) < 0.3)}
    unit = replace(unit, **times, initially_on=on, initial_hours=int(draw(1, 4)), initial_mw=draw(low, 45) * on)
    if "ramps" in features:
        draw = source(name, "ramps")
        unit = replace(
            unit, ramp_up_mw=draw(14, 40), ramp_down_mw=draw(14, 40), startup_mw=draw(25, 60), shutdown_mw=draw(20, 60)
        )
    if features & {"curves", "varying_curves"}:
        draw, curves = source(name, "curves"), []
        for varies in ["varying_curves" in features] * (hours if "varying_curves" in features else 1):
            mw = np.linspace(low + varies * 4 * (draw(0, 1) < 0.5), high - varies * draw(0, 12), 4)
            costs = np.cumsum([draw(0, 30), *np.diff(mw) * sorted(draw(-6, 18, 3))])
            curves.append(tuple(zip(mw.tolist(), costs.tolist(), strict=True)))
        unit = replace(unit, curves=tuple(curves))
    if "cold_starts" in features:
        draw = source(name, "cold_starts")
        unit = replace(
            unit, cold_starts=((2, unit.startup_cost + draw(10, 90)), (4, unit.startup_cost + draw(90, 250)))
        )
    return unit


def _random_network(features, draw, capacity, hours):
    lines = []
    for k, (start, end) in enumerate(("ab", "bc", "ca", "ba"), 1):
        rating, penalty = draw(0.08 * capacity, 0.25 * capacity, hours), draw(3, 25, hours)
        line = Line(f"l{k}", start, end, draw(1, 4), rating, draw(0.2 * capacity, 0.36 * capacity))
        line = replace(line, penalty=penalty if "overflow" in features else None)
        lines.append(replace(line, rating_mw=None, emergency_mw=None) if k == 4 else line)
    at_b = draw(0.2, 0.6, hours)
    shares = {"b": at_b, "c": tuple(1 - share for share in at_b)}
    return Network(("a", "b", "c"), shares, tuple(lines), ("l1", "l3", "l4") * ("outages" in features))
