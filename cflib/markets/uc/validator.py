"""Recompute a schedule's feasibility and cost from the fleet's data alone. No model or solver is involved."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain, groupby

import numpy as np

from cflib.markets.uc.case.clock import Clock
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.operation import Operation
from cflib.markets.uc.case.periods import Series, by_period
from cflib.markets.uc.case.units import ProfiledUnit, ThermalUnit
from cflib.markets.uc.validator_flows import overloads
from cflib.types import Floats
from cflib.wording import number

_TOLERANCE_MW = 1e-5  # in working units
_RELATIVE = 3e-7  # the integrality tolerance lets this share of a unit's capacity through

Excesses = Iterator[tuple[str, Floats]]  # a rule, and by hour the MW by which it is broken if that is positive


def faults(fleet: Fleet, run: Operation, cost: float | None = None) -> list[str]:
    """The rules that a schedule breaks, in words, and whether it costs something else."""
    tolerance = _TOLERANCE_MW / fleet.scale.mw + _RELATIVE * max(np.max(unit.max_mw) for unit in fleet.units)
    found: list[str] = []
    for unit, on in zip(fleet.period_units, (run.commitment > 0).tolist(), strict=True):
        found += status_faults(unit, on, fleet.clock)
    for rule, mw in chain(*(family(fleet, run) for family in (_demand, _outputs, _reserves, _storage, _lines))):
        broken = np.flatnonzero(~(mw <= tolerance)).tolist()
        found += [f"{rule} by {number(mw[t])} MW in {fleet.clock.name(t + 1)}" for t in broken]
    found = [f"it breaks {fault}" for fault in found]
    actual, dearest = total_cost(fleet, run), max(abs(unit.bid) for unit in fleet.period_units)
    if cost is not None and not abs(actual - cost) <= 1e-8 * abs(cost) + tolerance * dearest + 1e-6 / fleet.scale.money:
        found.append(f"it costs {number(actual)} $, not {number(cost)}")
    return found


def total_cost(fleet: Fleet, run: Operation) -> float:
    priced: list[tuple[Series | None, Floats]] = [(fleet.shed_penalty, run.shed.sum(axis=0))]
    priced += zip((reserve.penalty for reserve in fleet.reserves), run.shortfall, strict=True)
    priced += zip((store.charge_cost for store in fleet.storage), run.charge, strict=True)
    priced += zip((store.discharge_cost for store in fleet.storage), run.discharge, strict=True)
    priced += zip((load.revenue for load in fleet.price_sensitive_loads), -run.served, strict=True)
    priced += zip((line.penalty for line in (fleet.network.lines if fleet.network else ())), run.overflow, strict=True)
    running = sum(by_period(price or 0.0, fleet.hours) @ mw for price, mw in priced)  # $/h, summed over the periods
    switching = 0.0
    for unit, on, output in zip(fleet.units, run.commitment.astype(int), run.generation, strict=True):
        running += unit.bid * output.sum()
        if isinstance(unit, ProfiledUnit):
            running += by_period(unit.extra_cost, fleet.hours) @ output
            continue
        running += unit.no_load_cost * on.sum()
        running += sum(
            np.interp(output[t], *np.transpose(unit.curve(t))) for t in range(fleet.hours) if on[t] and unit.curves
        )
    for unit, on in zip(fleet.period_units, run.commitment.astype(int), strict=True):
        if isinstance(unit, ThermalUnit):
            switches = np.diff(on, prepend=on[0] if unit.initially_on is None else int(unit.initially_on))
            switching += unit.shutdown_cost * (switches < 0).sum()
            switching += sum(_startup_cost(fleet, unit, on, t) for t in np.flatnonzero(switches > 0).tolist())
    return float(running * fleet.clock.step_hours + switching)


def _startup_cost(fleet: Fleet, unit: ThermalUnit, on: np.ndarray, t: int) -> float:
    earlier = math.inf if unit.initially_on is None or unit.initial_hours is None else unit.initial_hours
    never_on = t + (0 if unit.initially_on else earlier)
    off, cost = t - 1 - np.flatnonzero(on[:t])[-1] if on[:t].any() else never_on, unit.startup_cost
    for delay, colder in unit.cold_starts:
        if off < delay and not (fleet.formulation == "pglib-uc" and t + 1 < delay <= never_on):
            break
        cost = colder
    return cost


def status_faults(unit: ThermalUnit | ProfiledUnit, on: list[bool], clock: Clock) -> Iterator[str]:
    """The rules that a commitment breaks whatever the output is. The unit is one of `Fleet.period_units`."""
    if isinstance(unit, ProfiledUnit):
        return
    for hour, (status, fixed) in enumerate(zip(on, unit.fixed_status or [None] * len(on), strict=True), 1):
        if (unit.must_run and not status) or fixed not in (None, status):
            yield f"the fixed status of {unit.name} in {clock.name(hour)}"
    if unit.initially_on and not on[0] and (unit.initial_mw or 0) > unit.stop_limit_mw:
        yield f"the ramp from the initial output of {unit.name} in {clock.name(1)}"
    runs = [(status, len(list(run))) for status, run in groupby(on)]
    earlier = np.inf if unit.initial_hours is None else unit.initial_hours
    if unit.initially_on is not None and unit.initially_on != on[0]:
        runs.insert(0, (unit.initially_on, 0))
    hour = 1
    for count, (status, length) in enumerate(runs[:-1]):
        hour += length
        if length + (0 if count else earlier) < (unit.min_up_hours if status else unit.min_down_hours):
            yield f"the minimum {'up' if status else 'down'} time of {unit.name} in {clock.name(hour)}"


def _outside(mw: Floats, low: Series | Floats, high: Series | Floats) -> Floats:
    return np.maximum(np.subtract(low, mw), np.subtract(mw, high))


def _slack(mw: Floats, penalty: Series | None) -> Floats:
    """What is paid for at a penalty is not negative, and is 0 where there is no penalty."""
    return _outside(mw, 0.0, 0.0 if penalty is None else math.inf)


def _loads(fleet: Fleet) -> Floats:
    return (fleet.network.share_table(fleet.hours) if fleet.network else np.ones((1, 1))) * fleet.demand_mw


def _demand(fleet: Fleet, run: Operation) -> Excesses:
    supply = np.r_[run.generation, run.discharge, -run.charge, run.shed, -run.served].sum(axis=0)
    yield "the demand", np.abs(supply - fleet.demand_mw)
    shed, loads = run.shed, _loads(fleet)
    if not (fleet.network and fleet.network.limited):
        shed, loads = shed.sum(axis=0, keepdims=True), loads.sum(axis=0, keepdims=True)
    yield (
        "the limits on shedding",
        _outside(shed, 0.0, np.maximum(loads, 0) * (fleet.shed_penalty is not None)).max(axis=0),
    )
    for load, mw in zip(fleet.price_sensitive_loads, run.served, strict=True):
        yield f"the limits of {load.name}", _outside(mw, 0.0, load.mw)


def _outputs(fleet: Fleet, run: Operation) -> Excesses:
    for unit, on, mw, held in zip(
        fleet.period_units, run.commitment > 0, run.generation, run.reserve.sum(axis=0), strict=True
    ):
        low, high = np.transpose([unit.limits(t) for t in range(fleet.hours)]) * (on | isinstance(unit, ProfiledUnit))
        yield f"the output limits of {unit.name}", _outside(mw, low, high - held)
        if isinstance(unit, ThermalUnit):
            yield f"the ramp limits of {unit.name}", np.array(list(_ramps(fleet, unit, on, mw, held)))


def _ramps(fleet: Fleet, unit: ThermalUnit, on: np.ndarray, mw: Floats, held: Floats) -> Iterator[float]:
    """The excess in the step into each hour."""
    ucjl, was, spare = fleet.formulation == "UnitCommitment.jl", unit.initially_on, 0.0
    before = 0.0 if was is False and fleet.limits_first_start else unit.initial_mw
    for t, (now, output, reserve) in enumerate(zip(on.tolist(), mw.tolist(), held.tolist(), strict=True)):
        low, excesses = unit.limits(t)[0], [0.0]
        if before is not None:
            steady = abs(low - unit.limits(t - 1)[0]) < 1e-7 if t else was
            above_minimum = fleet.formulation == "pglib-uc" or (ucjl and steady)
            excesses.append(output + reserve - before - (unit.ramp_up_mw if was else unit.start_limit_mw))
            if now:
                excesses.append(before + ucjl * spare - output - unit.ramp_down_mw if was else 0.0)
            else:
                excesses.append(before + (0 if ucjl and steady else spare) - unit.stop_limit_mw)
            if above_minimum and now and not was:
                excesses.append(output + reserve - low - unit.ramp_up_mw)
            if above_minimum and was and not now:
                excesses.append(before + ucjl * spare - unit.limits(max(t - 1, 0))[0] - unit.ramp_down_mw)
        yield max(excesses)
        was, before, spare = now, output, reserve


def _reserves(fleet: Fleet, run: Operation) -> Excesses:
    for reserve, held, short in zip(fleet.reserves, run.reserve, run.shortfall, strict=True):
        most = np.where(np.isin(fleet.names, reserve.units), math.inf, 0.0)[:, None]
        yield f"the eligibility for reserve {reserve.name}", _outside(held, 0.0, most).max(axis=0)
        missing = np.subtract(reserve.mw, held.sum(axis=0) + short)
        yield f"the requirement of reserve {reserve.name}", np.maximum(missing, _slack(short, reserve.penalty))


def _storage(fleet: Fleet, run: Operation) -> Excesses:
    for store, charge, discharge, level in zip(fleet.storage, run.charge, run.discharge, run.level, strict=True):
        rates = (
            (charge, store.min_charge_mw, store.max_charge_mw),
            (discharge, store.min_discharge_mw, store.max_discharge_mw),
        )
        for mw, low, high in rates:
            yield f"the rates of {store.name}", np.minimum(np.abs(mw), _outside(mw, low, high))
        yield f"the one-way rule of {store.name}", np.minimum(charge, discharge) * np.equal(store.simultaneous, 0)
        kept = np.r_[store.initial_mwh, level[:-1]] * np.subtract(1, store.loss)
        gained = (charge * store.charge_efficiency - discharge / store.discharge_efficiency) * fleet.clock.step_hours
        yield f"the energy balance of {store.name}", np.abs(kept + gained - level)
        yield f"the level limits of {store.name}", _outside(level, store.min_mwh, store.max_mwh)
        at_end = _outside(level[-1:], store.end_min_mwh, store.end_max_mwh)
        yield f"the end level of {store.name}", np.r_[np.zeros(fleet.hours - 1), at_end]


def _lines(fleet: Fleet, run: Operation) -> Excesses:
    if not fleet.network or not fleet.network.limited:
        return
    position = {bus: at for at, bus in enumerate(fleet.network.buses)}
    net = run.shed - _loads(fleet)
    buses = [
        position[part.bus] for group in (fleet.units, fleet.storage, fleet.price_sensitive_loads) for part in group
    ]
    np.add.at(net, buses, np.r_[run.generation, run.discharge - run.charge, -run.served])
    for line, paid in zip(fleet.network.lines, run.overflow, strict=True):
        if paid.any():
            yield f"the limit of line {line.name}", _slack(paid, line.penalty)
    yield from overloads(fleet.network, net, run.overflow)
