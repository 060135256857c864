"""An independent market for tiny fleets: every commitment is listed, and each is dispatched by its own LP.

Nothing here uses cflib's model or its methods; only the data classes and the typed conditions are shared.
"""

import heapq
import itertools
import math

import numpy as np
from scipy.optimize import milp
from scipy.spatial import HalfspaceIntersection

from cflib.markets.power.conditions import Commitment
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit
from tests.oracles.lp import linprog

PENALTY = 1000.0  # far above any price of these fleets, so the pieces that it shapes can be told apart


def random_fleet(seed, units, hours, feasible=None):
    """Ramps and minimum times that bind, twin bids, and every kind of initial state. The demand is feasible."""
    random = np.random.default_rng(seed)

    def unit(name):
        low = int(random.choice([0, 5, 10, 20]))
        high, ramp = low + int(random.integers(20, 60)), int(random.choice([8, 15, 25, 100]))
        on = [None, True, False][random.integers(3)]
        known = on is not None and random.random() < 0.4
        return ThermalUnit(
            name,
            low,
            high,
            bid=int(random.choice([10, 17, 17, 30, 46])),
            no_load_cost=int(random.choice([0, 40, 130])),
            startup_cost=int(random.choice([0, 90, 350])),
            shutdown_cost=int(random.choice([0, 0, 30])),
            ramp_up_mw=ramp,
            ramp_down_mw=ramp + int(random.choice([0, 7])),
            min_up_hours=int(random.integers(1, 4)),
            min_down_hours=int(random.integers(1, 3)),
            startup_mw=[None, low + 12][random.integers(2)],
            shutdown_mw=[None, low + 9][random.integers(2)],
            initially_on=on,
            initial_hours=int(random.integers(1, 3)) if known else None,
            initial_mw=(low + 5) * on if known else None,
        )

    while True:
        made = tuple(unit(f"g{count + 1}") for count in range(units))
        level = random.uniform(0.3, 0.7) * sum(each.max_mw for each in made)
        fleet = Fleet("tiny", made, tuple(np.round(level + random.uniform(-14, 14, hours), 2).clip(0).tolist()))
        if feasible(fleet) if feasible else Enumeration(fleet).cost(np.array(fleet.demand_mw)) < math.inf:
            return fleet


def _keeps_minimum_times(unit, on):
    before = [] if unit.initially_on is None else [unit.initially_on] * (unit.initial_hours or 99)
    runs = [(status, len(list(run))) for status, run in itertools.groupby([*before, *on])]
    ended = runs[:-1] if before else runs[1:-1]
    if unit.initially_on and unit.initial_mw is not None and not on[0] and unit.initial_mw > unit.stop_limit_mw:
        return False
    return all(length >= (unit.min_up_hours if status else unit.min_down_hours) for status, length in ended)


class Plan:
    """One commitment as `rows @ output <= sides` within bounds; outputs are ordered by unit, then hour."""

    def __init__(self, fleet, on):
        self.fleet, self.on = fleet, np.array(on)
        hours, pick = fleet.hours, np.eye(self.on.size)
        self.bids = np.repeat([float(unit.bid) for unit in fleet.units], hours)
        self.balance = np.tile(np.eye(hours), len(fleet.units))
        self.fixed, self.bounds, limits = 0.0, [], []
        for g, unit in enumerate(fleet.units):
            for t in range(hours):
                now, was = on[g][t], on[g][t - 1] if t else unit.initially_on
                self.bounds.append((unit.min_mw * now, unit.max_mw * now))
                self.fixed += unit.no_load_cost * now
                if was is not None and was != now:
                    self.fixed += unit.startup_cost if now else unit.shutdown_cost
                if t or unit.initial_mw is not None or (unit.initially_on is False and fleet.limits_first_start):
                    rise = pick[g * hours + t] - (pick[g * hours + t - 1] if t else 0)
                    start = 0 if t else unit.initial_mw or 0
                    limits.append((rise, min(unit.ramp_up_mw if was else unit.start_limit_mw, 1e4) + start))
                    limits.append((-rise, min(unit.ramp_down_mw if now else unit.stop_limit_mw, 1e4) - start))
        self.rows, self.sides = np.array([row for row, _ in limits]), np.array([side for _, side in limits])

    def bounds_for(self, question):
        """The output bounds under the question; None if the commitment contradicts it."""
        bounds = list(self.bounds)
        for condition in question:
            g = self.fleet.names.index(condition.unit)
            for t in (hour - 1 for hour in condition.hours):
                low, high = bounds[g * self.fleet.hours + t]
                if isinstance(condition, Commitment):
                    if self.on[g, t] != condition.on:
                        return None
                elif condition.sense == ">=":
                    low = max(low, condition.mw)
                else:
                    high = min(high, condition.mw)
                bounds[g * self.fleet.hours + t] = low, high
        return bounds if all(low <= high for low, high in bounds) else None

    def solve(self, demand, question=(), bids=None):
        bounds = self.bounds_for(question)
        if bounds is None:
            return None
        least, most = (self.balance @ np.array(bounds)).T
        if (demand < least - 1e-7).any() or (demand > most + 1e-7).any():
            return None
        found = linprog(self.bids if bids is None else bids, self.rows, self.sides, self.balance, demand, bounds)
        return found if found.success else None

    def cost(self, demand, question=(), bids=None):
        found = self.solve(demand, question, bids)
        return math.inf if found is None else self.fixed + found.fun

    def rough_cost(self, demand):
        """Allows for the noise in a demand that comes from a MIP."""
        least, most = (self.balance @ np.array(self.bounds)).T
        if (demand < least - 1e-4).any() or (demand > most + 1e-4).any():
            return math.inf
        rows, sides = (
            np.vstack([self.rows, self.balance, -self.balance]),
            np.r_[self.sides, demand + 1e-5, 1e-5 - demand],
        )
        found = linprog(self.bids, rows, sides, bounds=self.bounds)
        return self.fixed + found.fun

    def imbalance(self, demand):
        hours, count = len(demand), len(self.bids)
        rows, balance = (
            np.pad(self.rows, ((0, 0), (0, 2 * hours))),
            np.hstack([self.balance, np.eye(hours), -np.eye(hours)]),
        )
        cost = np.r_[np.zeros(count), np.ones(2 * hours)]
        return linprog(cost, rows, self.sides, balance, demand, self.bounds + [(0, np.inf)] * (2 * hours))


class Enumeration:
    def __init__(self, fleet):
        self.fleet = fleet
        statuses = list(itertools.product((False, True), repeat=fleet.hours))
        each = [[on for on in statuses if _keeps_minimum_times(unit, on)] for unit in fleet.units]
        self.plans = [Plan(fleet, on) for on in itertools.product(*each)]

    def cost(self, demand, question=(), bids=None):
        return min((plan.cost(demand, question, bids) for plan in self.plans), default=math.inf)

    def holds(self, demand, question, bids=None):
        best = self.cost(demand, (), bids)
        return best < math.inf and self.cost(demand, question, bids) <= best + 1e-4

    def nearest(self, question, most_change=math.inf, weights=1.0, keep_total=False):
        """The least distance over all plans. A plan that a rival beats is solved again with that rival's pieces."""
        limits = np.broadcast_to(most_change, self.fleet.hours), np.broadcast_to(weights, self.fleet.hours), keep_total
        queue, order, winners = [], itertools.count(), {}

        def push(plan, rivals):
            if found := _nearest_for(plan, question, {rival: winners[rival] for rival in rivals}, *limits):
                heapq.heappush(queue, (found[0], next(order), plan, rivals, *found[1:]))

        for plan in self.plans:
            if plan.bounds_for(question) is not None:
                push(plan, [])
        while queue:
            distance, _, plan, rivals, cost, demand = heapq.heappop(queue)
            beating = [each for each in winners if each not in rivals and each.rough_cost(demand) < cost - 0.01]
            if not beating:
                best = min(
                    (each for each in self.plans if each not in rivals), key=lambda each: each.rough_cost(demand)
                )
                if best.rough_cost(demand) >= cost - 0.01:
                    return distance
                winners[best], beating = _pieces(best), [best]
            push(plan, rivals + beating)
        return math.inf


def _nearest_for(plan, question, rivals, room, weights, keep_total):
    """Distance, cost and demand of the nearest point at which the plan meets the question and beats these rivals.

    It beats one by costing no more than some affine piece of its cost, or if a piece of its imbalance is 0.01 MW.
    Columns: outputs, rises, falls, and a choice for each piece.
    """
    factual, hours, count = np.array(plan.fleet.demand_mw), plan.fleet.hours, len(plan.bids)
    room = np.minimum(room, sum(unit.max_mw for unit in plan.fleet.units))
    bounds = [*plan.bounds_for(question), *((0, up) for up in room), *((0, down) for down in np.minimum(room, factual))]
    ends, change = np.array(bounds, float), np.hstack([np.eye(hours), -np.eye(hours)])
    pieces = [(rival, *piece) for rival, listed in rivals.items() for piece in listed]
    choice = np.eye(len(ends) + len(pieces))[len(ends) :]

    def wide(row):
        return np.r_[row, np.zeros(len(ends) + len(pieces) - len(row))]

    rows = [(wide(row), -np.inf, side) for row, side in zip(plan.rows, plan.sides, strict=True)]
    rows += [(wide(row), mw, mw) for row, mw in zip(np.hstack([plan.balance, -change]), factual, strict=True)]
    rows += [(wide(np.r_[np.zeros(count), keep_total * change.sum(axis=0)]), 0, 0)]
    rows += [(np.array([piece[0] is rival for piece in pieces]) @ choice, 1, 1) for rival in rivals]
    for chosen, (rival, is_cost, level, slope) in zip(choice, pieces, strict=True):
        row = np.r_[is_cost * plan.bids, -slope @ change]
        side = level + slope @ factual + (rival.fixed - plan.fixed + 1e-7 if is_cost else -0.01)
        big = max((row[:, None] * ends).max(axis=1).sum() - side, 0)
        rows.append((wide(row) + big * chosen, -np.inf, side + big))
    matrix, low, high = map(np.array, zip(*rows, strict=True))
    found = milp(
        wide(np.r_[np.zeros(count), weights, weights]),
        constraints=(matrix, low, high),
        integrality=choice.sum(axis=0),
        bounds=np.array(bounds + [(0, 1)] * len(pieces)).T,
        options={"mip_rel_gap": 1e-9},
    )
    if found.status == 0:
        return found.fun, plan.fixed + plan.bids @ found.x[:count], factual + change @ found.x[count : len(ends)]


def _pieces(plan):
    """All affine pieces of a plan's running cost and of its imbalance, as (is cost, level, slope).

    A convex function equals the maximum of some of its tangents once it does so at every vertex of that maximum.
    """
    hours = plan.fleet.hours
    top = sum(unit.max_mw for unit in plan.fleet.units) + 1.0
    box = [np.r_[way * row, 0, -top if way > 0 else -1] for row in np.eye(hours) for way in (1, -1)]

    def complete(solve, scale):
        tangents, points, visited = {}, [np.full(hours, top / 2)], set()
        while points:
            for point in points:
                found = solve(point)
                slope = np.round(found.equality_duals, 9) + 0.0
                tangents.setdefault(tuple(slope), found.fun - slope @ point)
            planes = [np.r_[np.array(slope) / scale, -1, level / scale] for slope, level in tangents.items()]
            lid = np.r_[np.zeros(hours), 1, -100 * top]
            inside = np.r_[np.full(hours, top / 2), 50 * top]
            corners = HalfspaceIntersection(np.array([*planes, *box, lid]), inside).intersections
            fresh = {tuple(np.round(corner[:-1], 6)) for corner in corners} - visited
            visited |= fresh
            points = [np.array(point) for point in fresh]
        return [(level, np.array(slope)) for slope, level in tangents.items()]

    def penalised(demand):
        rows = np.pad(plan.rows, ((0, 0), (0, 2 * hours)))
        balance, cost = (
            np.hstack([plan.balance, np.eye(hours), -np.eye(hours)]),
            np.r_[plan.bids, [PENALTY] * 2 * hours],
        )
        return linprog(cost, rows, plan.sides, balance, demand, plan.bounds + [(0, np.inf)] * (2 * hours))

    costs = [(True, *piece) for piece in complete(penalised, PENALTY)]
    if (plan.balance @ np.ptp(plan.bounds, axis=1)).all():  # else it can meet only one demand in some hour
        costs = [piece for piece in costs if np.abs(piece[2]).max() < PENALTY / 2] or costs
    return costs + [(False, *piece) for piece in complete(plan.imbalance, 1.0) if piece[1].any()]
