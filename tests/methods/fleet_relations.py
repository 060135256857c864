"""What must hold of any answer on a fleet, tried on tiny ones against an enumeration and against related fleets.

For a long run over the seeds from 0 to 2999: python -m tests.methods.fleet_relations 0 3000
"""

import math
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from unittest.mock import patch

import numpy as np

import cflib
from cflib import Commitment, Flow, Output
from cflib.answers.inputs import select_inputs
from cflib.errors import Infeasible
from cflib.files.tables.schedule import Schedule
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.units import ThermalUnit
from cflib.markets.uc.text.why import meets
from cflib.program import staged
from cflib.program.solvers import solve_program
from cflib.protocol.solving import SolveOptions
from tests.methods.fleet_draws import STEPS, Draw, rescaled, times
from tests.methods.fleet_halving import ROUTES, halvable, halved, halved_question, read_back
from tests.oracles.whole_uc import dispatch_cost, optimal_cost

TIME_LIMIT = 2
TIE = 1e-4  # $ within which the enumeration's costs are equal
SLACK = 0.03  # MW or $/MWh by which two searches may differ: a margin each, and their tolerances
FAILS_BY_MW = 0.03
LONG_STEPS = 180, 180, 180, 120, 60, 30  # so that some periods lie more than two hours from an asked one


def holds(fleet, question):
    """By enumeration."""
    best = optimal_cost(fleet)
    return best < math.inf and optimal_cost(fleet, loosened(question, 1e-6)) <= best + TIE


def loosened(question, mw):
    return [
        each if isinstance(each, Commitment) else replace(each, mw=each.mw + (mw if each.sense == "<=" else -mw))
        for each in question
    ]


def opposites(question):
    """Conditions, each of which makes the question fail."""
    for each in loosened(question, FAILS_BY_MW):
        for hour in each.hours:
            if isinstance(each, Commitment):
                yield replace(each, on=not each.on, hours=[hour])
            else:
                yield replace(each, sense="<=" if each.sense == ">=" else ">=", hours=[hour])


def size(answer):
    return math.inf if answer.distance is None else answer.distance


def solved(fleet):
    try:
        return cflib.solve(fleet, progress=False)
    except Infeasible:
        return None


class Trial:
    """One seed. cflib gets the fleet in other units, `mw` and `price` for each of the enumeration's."""

    def __init__(self, seed, counts, steps=STEPS):
        self.random = np.random.default_rng([seed, 22])
        self.counts = counts
        self.infeasible = None
        while True:
            self.draw = draw = Draw(self.random, steps)
            self.fleet = draw.fleet()
            self.mw, self.price = draw.one_of(1, 1, 1, 1, 1e-3, 1e3), draw.one_of(1, 1, 1, 1, 1e-3, 4e4)
            self.market = solved(self.scaled(self.fleet))
            if self.market:
                break
            self.infeasible = self.fleet
        self.question = self.open_question(self.fleet, self.market)
        self.options = draw.options(self.fleet)

    def open_question(self, fleet, market):
        """Mostly one that the solver's schedule does not meet, but that of a related fleet does."""
        draw = self.draw
        related = draw.one_of(
            without(fleet, lambda _: True),
            without(fleet, lambda _: draw.chance(0.6)),
            replace(fleet, demand_mw=tuple(max(mw + draw.whole(-20, 20), 0.0) for mw in fleet.demand_mw)),
            None,
        )
        if related and related.network and related.network.waived:  # `solve` validates against every limit
            related = replace(related, network=replace(related.network, outages=(), waived=frozenset()))
        goal = related and solved(self.scaled(related))
        for _ in range(30 if goal else draw.one_of(1, 8)):
            question = [draw.condition(fleet) for _ in range(draw.one_of(1, 1, 2))]
            conditions = self.scaled(question)
            is_open = not all(meets(market, each) for each in conditions)
            if is_open and (not goal or all(meets(goal, each) for each in conditions)):
                break
        return question

    def scaled(self, part):
        return rescaled(part, self.mw, self.price)

    @property
    def money(self):
        return self.mw * self.price

    def factor(self, options):
        return self.price if options["vary"] == ["bids"] else self.mw

    def explain(self, case, question, **more):
        """With the distances and the changes in the enumeration's units, and the rest in cflib's."""
        options = self.options | more
        factor = self.factor(options)
        if "max_change" in options:
            options["max_change"] *= factor
        answer = cflib.explain(case, self.scaled(question), time_limit=TIME_LIMIT, progress=False, **options)
        self.counts["answers"] += 1
        self.counts[f"answers {answer.status}"] += 1
        assert answer.status != "unknown" or answer.reason
        assert not any("failed" in text or "discarded" in text for text in (*answer.notes, answer.reason or "")), answer
        return replace(
            answer,
            distance=None if answer.distance is None else answer.distance / factor,
            lower_bound=answer.lower_bound / factor,
            moved={key: times(values, 1 / factor) for key, values in answer.moved.items()},
        )

    @cached_property
    def answer(self):
        return self.explain(self.market.case, self.question)

    @cached_property
    def reason(self):
        return cflib.why(self.market.case, self.scaled(self.question))

    @cached_property
    def cost(self):
        return optimal_cost(self.fleet)

    @cached_property
    def extra_cost(self):
        return optimal_cost(self.fleet, self.question) - self.cost

    def changed(self, answer):
        return self.fleet.changed({key: after for key, (_, after) in answer.moved.items()})


def differs(found, expected, tolerance=TIE):
    return not math.isclose(found, expected, rel_tol=1e-8, abs_tol=tolerance)


def disagreement(one, other):
    """Of two answers to what is the same question."""
    if (one.status == "already_true") != (other.status == "already_true"):
        yield f"{one.status} becomes {other.status}"
    elif one.lower_bound > size(other) + SLACK or other.lower_bound > size(one) + SLACK:
        yield f"{one!r} above {one.lower_bound} becomes {other!r} above {other.lower_bound}"


def market_by_enumeration(trial):
    """The cost, the cost of forcing the question, and a price."""
    if trial.fleet.step_minutes < 60:
        trial.counts["sub-hourly markets"] += 1
    if trial.infeasible and optimal_cost(trial.infeasible) < math.inf:
        yield "a fleet that has a schedule is called infeasible"
    if differs(trial.market.cost / trial.money, trial.cost):
        yield f"the cost is {trial.market.cost / trial.money}, not {trial.cost}"
    if differs(trial.reason.extra_cost / trial.money, trial.extra_cost):
        yield f"the extra cost is {trial.reason.extra_cost / trial.money}, not {trial.extra_cost}"
    if trial.reason.holds != (trial.extra_cost <= TIE):
        yield f"holds is {trial.reason.holds} at an extra cost of {trial.extra_cost}"
    yield from price_faults(trial, trial.fleet, trial.market)


def price_faults(trial, fleet, market):
    """With the commitment fixed, the price of a period lies between the costs of a MWh less and a MWh more."""
    has_modes = any(
        np.any(store.min_charge_mw) or np.any(store.min_discharge_mw) or not np.all(store.simultaneous)
        for store in fleet.storage
    )
    if has_modes or market.shed.to_numpy().any():  # the demand then moves more than the balance
        return
    period, mw = int(trial.draw.whole(1, fleet.hours)), 0.01
    on = {name: tuple(map(bool, statuses)) for name, statuses in market.commitment.items()}
    less, same, more = (
        dispatch_cost(fleet.changed({("demand", period): fleet.demand_mw[period - 1] + way * mw}), on)
        for way in (-1, 0, 1)
    )
    shares = fleet.network.share_table(fleet.hours)[:, period - 1] if fleet.network else [1.0]
    buses = fleet.network.buses if fleet.network else market.prices.columns
    price, mwh = market.prices.loc[period, list(buses)] @ shares / trial.price, mw * fleet.step_minutes / 60
    trial.counts["prices"] += 1
    if not (same - less) / mwh - 1e-2 <= price <= (more - same) / mwh + 1e-2:
        yield f"the price at {period} is {price}, not from {(same - less) / mwh} to {(more - same) / mwh}"


def answer_by_enumeration(trial):
    """The answer holds, and nothing within its lower bound does."""
    answer, question, strict = trial.answer, trial.question, trial.options["strict"]
    if not strict and (answer.status == "already_true") != (trial.extra_cost <= TIE):
        yield f"{answer.status} at an extra cost of {trial.extra_cost}"
    if answer.distance is not None and not holds(trial.changed(answer), question):
        yield f"it does not hold under {answer.moved}"
    if strict and answer.status == "already_true":
        for failing in opposites(question):
            if optimal_cost(trial.fleet, [failing]) <= trial.cost + 1e-7:
                yield f"it is not strict: {failing} costs no more"
    if forbidden_by_its_own_rules(trial.fleet, question):
        trial.counts["forbidden by the unit's own rules"] += 1
        if answer.status != "impossible":
            yield f"the unit's own rules forbid it, but it is {answer.status}"
    elif not strict and answer.lower_bound > SLACK:
        inputs = select_inputs(trial.fleet, trial.options["vary"], max_change=trial.options.get("max_change"))
        step = np.zeros(len(inputs))
        step[trial.random.integers(len(inputs), size=2)] = trial.random.choice([-1.0, 1.0], 2)
        values = inputs.tidy(inputs.factual + step / np.abs(step).sum() * min(answer.lower_bound - SLACK, 40))
        trial.counts["points within a bound"] += 1
        if holds(trial.fleet.changed(inputs.moved(values)), loosened(question, -2e-6)):
            yield f"it holds at {inputs.moved(values)}, within the bound {answer.lower_bound}"


def forbidden_by_its_own_rules(fleet, question):
    """Whether some asked unit cannot do as asked even if it is alone, and any output is welcome."""
    for unit in fleet.units:
        own = [each for each in question if not isinstance(each, Flow) and each.unit == unit.name]
        if own and isinstance(unit, ThermalUnit):
            rules = {name: getattr(fleet, name) for name in ("formulation", "step_minutes", "limits_first_start")}
            alone = Fleet("alone", (unit,), (unit.max_mw,) * fleet.hours, shed_penalty=0.0, **rules)
            if optimal_cost(alone, own) == math.inf:
                return True
    return False


def constant_cost(trial):
    """A constant in the cost changes no answer. It is the no-load cost of a unit that must run."""
    hours = trial.fleet.hours * trial.fleet.step_minutes / 60
    constant = trial.draw.one_of(1e4, 1e6, -1e6, -trial.cost)
    units = list(trial.fleet.units)
    at = next((at for at, unit in enumerate(units) if getattr(unit, "must_run", False)), len(units))
    if at == len(units):
        units.append(ThermalUnit("idle", 0.0, 0.0, 0.0, must_run=True, bus=units[0].bus))
    units[at] = replace(units[at], no_load_cost=units[at].no_load_cost + constant / hours)
    dearer = trial.scaled(replace(trial.fleet, units=tuple(units)))
    other, reason = trial.explain(dearer, trial.question), cflib.why(dearer, trial.scaled(trial.question))
    yield from disagreement(trial.answer, other)
    if other.status == trial.answer.status == "already_true" and other.tie != trial.answer.tie:
        yield f"with {constant} $ more, tie becomes {other.tie}"
    if differs(reason.market.cost / trial.money - constant, trial.cost, 1e-2):
        yield f"with {constant} $ more, it costs {reason.market.cost / trial.money}"
    if differs(reason.extra_cost / trial.money, trial.extra_cost, 1e-2) or reason.holds != trial.reason.holds:
        yield f"with {constant} $ more, {reason!r}"
    if bool(reason.causes) != bool(trial.reason.causes):
        yield f"with {constant} $ more, the causes {trial.reason.causes} become {reason.causes}"


def halved_step(trial):
    """Half the step, with each period twice, changes no cost, no energy and no figure per MWh."""
    route = trial.draw.one_of(*ROUTES)
    coarse = halvable(trial.fleet, route, trial.market.commitment)
    fine = halved(coarse)
    with tempfile.TemporaryDirectory() as folder:
        cases = [read_back(trial.scaled(fleet), route, Path(folder)) for fleet in (coarse, fine)]
    trial.counts[f"halved as {route}"] += 1
    cost, markets = optimal_cost(coarse), [solved(case) for case in cases]
    costs = [market.cost / trial.money if market else math.inf for market in markets]
    if any(differs(each, cost) for each in costs):
        yield f"as {route}, the costs are {costs}, not {cost}"
    if not all(markets):
        return
    for fleet, market in zip((coarse, fine), markets, strict=True):
        made = market.generation.sum(axis=1) + market.storage.sum(axis=1) + market.shed.sum(axis=1)
        mwh = market.energy(made - market.served.sum(axis=1)) / trial.mw
        if differs(mwh, sum(coarse.demand_mw) * coarse.step_minutes / 60):
            yield f"as {route}, it supplies {mwh} MWh"
        yield from price_faults(trial, fleet, market)
    question = trial.open_question(coarse, markets[0])
    questions = question, halved_question(question)
    extra = optimal_cost(coarse, question) - cost
    if differs(found := cflib.why(cases[1], trial.scaled(questions[1])).extra_cost / trial.money, extra):
        yield f"as {route}, the extra cost of {question} becomes {found}, not {extra}"
    answers = [trial.explain(*each, vary=["bids"], strict=False) for each in zip(cases, questions, strict=True)]
    yield from (f"as {route}, for {question}: {fault}" for fault in disagreement(*answers))


def causes_suffice(trial):
    """Without the listed causes the question holds, and with any one of them it does not."""
    causes, question = trial.reason.causes, trial.question
    if trial.reason.holds or not trial.reason.complete:
        return
    trial.counts["lists of causes" if causes else "empty lists of causes"] += 1
    if not causes and holds(without(trial.fleet, lambda _: True), question):
        yield "no cause is named, but it holds without all limits"
    if causes and not holds(without(trial.fleet, causes.__contains__), question):
        yield f"it does not hold without {causes}"
    kept = causes and trial.draw.one_of(*causes)
    if len(causes) > 1 and holds(without(trial.fleet, (set(causes) - {kept}).__contains__), question):
        yield f"of {causes}, {kept} can be left in"


def without(fleet, is_dropped):
    """The fleet without the limits whose names are dropped."""
    units = []
    for unit in fleet.units:
        if isinstance(unit, ThermalUnit):
            if is_dropped(f"the ramp limits of {unit.name}"):
                unit = replace(unit, ramp_up_mw=math.inf, ramp_down_mw=math.inf, startup_mw=None, shutdown_mw=None)
            if is_dropped(f"the minimum up and down times of {unit.name}"):
                one_period = fleet.step_minutes / 60
                up, down = (min(hours, one_period) for hours in (unit.min_up_hours, unit.min_down_hours))
                unit = replace(unit, min_up_hours=up, min_down_hours=down)
            if is_dropped(f"the minimum output of {unit.name}"):
                unit = replace(unit, min_mw=0.0, curves=tuple(map(continued_to_zero, unit.curves)))
            if is_dropped(f"the start-up cost of {unit.name}"):
                unit = replace(unit, startup_cost=0.0, cold_starts=())
        units.append(unit)
    network = fleet.network
    if network:
        lines = [replace(line, rating_mw=None) if is_dropped(f"line {line.name}") else line for line in network.lines]
        pairs = [(line.name, lost) for line in lines for lost in network.outages]
        waived = frozenset((name, lost) for name, lost in pairs if is_dropped(f"line {name} after the loss of {lost}"))
        network = replace(network, lines=tuple(lines), waived=waived)
    reserves = tuple(reserve for reserve in fleet.reserves if not is_dropped(f"reserve {reserve.name}"))
    return replace(fleet, units=tuple(units), reserves=reserves, network=network)


def continued_to_zero(curve):
    _, at_zero = np.polyfit(*np.transpose(curve[:2]), 1)
    return ((0.0, float(at_zero)), *curve[1:])


def gap_rule(trial):
    """The schedule meets the question, is within the gap, and no failing schedule near the asked periods is cheaper."""
    gap, question = trial.draw.one_of(0.01, 0.1, 0.3), trial.question
    with solver_that_uses_its_gap(gap, trial.random):
        answer = trial.explain(trial.scaled(trial.fleet), question, gap=gap)
    if answer.status == "minimal" or answer.gap != gap:
        yield f"within a gap of {gap}, it is {answer.status} with the gap {answer.gap}"
    if answer.lower_bound > size(trial.answer) + SLACK:
        yield f"within a gap of {gap}, the bound {answer.lower_bound} passes {trial.answer!r}"
    if answer.distance is None:
        return
    fleet, shown = trial.changed(answer), answer.counterfactual
    cost, best = shown.cost / trial.money, optimal_cost(fleet)
    trial.counts["gap answers"] += 1
    trial.counts["gap answers above the optimum"] += cost > best + TIE
    own = {name: tuple(map(bool, statuses)) for name, statuses in shown.commitment.items()}
    own_question = [Commitment(name, on, [t]) for name, run in own.items() for t, on in enumerate(run, 1)]
    if optimal_cost(fleet, [*own_question, *loosened(question, 1e-6)]) > cost + TIE:
        yield f"within a gap of {gap}, the schedule does not meet the question at its cost"
    if cost - best > min(gap, shown.gap) * abs(cost) + TIE:
        yield f"within a gap of {gap}, proved {shown.gap}, it costs {cost} against {best}"
    asked = np.array([hour for each in question for hour in each.hours])
    far = [each for each in own_question if np.abs(asked - each.hours[0]).min() * fleet.step_minutes > 120]
    for failing in opposites(question):
        if (rival := optimal_cost(fleet, [*far, failing])) < cost - TIE:
            yield f"within a gap of {gap}, it costs {cost}, but {failing} only {rival}"


@contextmanager
def solver_that_uses_its_gap(gap, random):
    """On a tiny market a solver ends at the optimum whatever the gap. This one returns any schedule that it allows."""

    def solve(program, solver, deadline, **settings):
        best = solve_program(program, solver, deadline, **settings | {"gap": 1e-9, "absolute_gap": 1e-7})
        if best.status != "optimal" or settings.get("gap") != gap or not len(program.integer):
            return best
        dearest = best.objective + abs(best.objective) * gap / (1 + gap) * 0.99
        allowed = program.with_rows([program.cost], -np.inf, dearest - program.offset)
        whim = np.zeros(program.columns)
        whim[program.integer] = random.normal(size=len(program.integer))
        found = solve_program(replace(allowed, cost=whim), solver, deadline)
        if found.status != "optimal":
            return best
        return replace(best, objective=program.offset + program.cost @ found.values, values=found.values)

    with patch.object(staged, "solve_program", solve):
        yield


def given_outputs(trial):
    """An operator's outputs stand. If rounded they move by no more than that, and then a note says so."""
    fleet, draw = trial.fleet, trial.draw
    uneven = replace(fleet, demand_mw=tuple(mw + trial.random.random() for mw in fleet.demand_mw))
    fleet = uneven if draw.chance(0.7) and solved(uneven) else fleet
    case = trial.scaled(fleet)
    units = tuple(replace(unit, bid=draw.whole(0, 60, 10)) for unit in fleet.units)
    cheap_shedding = None if fleet.shed_penalty is None else draw.whole(10, 50, 10)
    decision = cflib.solve(trial.scaled(replace(fleet, units=units, shed_penalty=cheap_shedding)))
    exact = decision.generation.join(decision.storage)
    tables = {"exact": exact, "noisy": exact + trial.random.uniform(-1e-8, 1e-8, exact.shape) * trial.mw}
    if trial.mw == 1:
        tables["rounded"] = exact.round(draw.one_of(0, 1, 2))
    for form, table in tables.items():
        if (table.round(4).isin((0, 1))).all(axis=None):  # these would be commitments
            continue
        market, notes = case.market.as_decided(Schedule(table), SolveOptions())
        move = (market.generation.join(market.storage) - table).abs().max(axis=None) / trial.mw
        trial.counts["schedules that pay a penalty"] += bool(market.breaches())
        trial.counts["schedules that moved"] += bool(move > 1e-5)
        if (move > 1e-5) != bool(notes):
            yield f"{form} outputs move by {move} MW, with the notes {notes}"
        if move > (0.5 + 1e-5 if form == "rounded" or pays_slightly(decision, trial.mw) else 1e-5):
            yield f"{form} outputs move by {move} MW"
        if form == "exact" and move <= 1e-5:
            cells = [(name, hour, mw / trial.mw) for name in table for hour, mw in table[name].items()]
            pinned = [Output(name, sense, mw, [hour]) for name, hour, mw in cells for sense in (">=", "<=")]
            thermal = {unit.name for unit in fleet.units if isinstance(unit, ThermalUnit)}
            pinned += [Commitment(name, True, [hour]) for name, hour, mw in cells if name in thermal and mw > 1e-3]
            if differs(market.cost / trial.money, cost := optimal_cost(fleet, loosened(pinned, 1e-6)), 1e-2):
                yield f"the given outputs cost {market.cost / trial.money}, not {cost}"


def pays_slightly(market, mw):
    """Whether some period pays a penalty on so little that a table's rounding could be the cause."""
    paid = sum(table.sum(axis=1) for table in (market.shed, market.shortfall, market.overflow)) / mw
    return bool(paid.between(1e-6, 0.5).any())


ALWAYS = market_by_enumeration, answer_by_enumeration, causes_suffice
IN_TURN = constant_cost, halved_step, gap_rule, given_outputs


def faults(seed, counts):
    """Of the relations that every seed tries, and of one more."""
    counts["seeds"] += 1
    found, in_turn = [], IN_TURN[seed % len(IN_TURN)]
    try:
        trial = Trial(seed, counts, LONG_STEPS if in_turn is gap_rule else STEPS)
    except Exception:
        return [f"seed {seed}: {traceback.format_exc(-2)}"]
    for relation in (*ALWAYS, in_turn):
        counts[relation.__name__] += 1
        try:
            messages = list(relation(trial))
        except Exception:
            messages = [traceback.format_exc(-2)]
        found += [f"seed {seed}, {relation.__name__}: {message}" for message in messages]
    return found


def main(first, end):
    counts = Counter(faults=0)
    for seed in range(first, end):
        for fault in faults(seed, counts):
            counts["faults"] += 1
            print(fault, flush=True)
        if counts["seeds"] % 25 == 0 or seed == end - 1:
            summary = ", ".join(f"{name} {count}" for name, count in sorted(counts.items()))
            print(f"To seed {seed}, {time.process_time() / counts['seeds']:.2f} CPU s each: {summary}", flush=True)
    return counts["faults"]


if __name__ == "__main__":
    sys.exit(1 if main(int(sys.argv[1]), int(sys.argv[2])) else 0)
