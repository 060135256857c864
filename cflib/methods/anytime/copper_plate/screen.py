"""Rule out most of a box of demands through the hourly market, so that little is left for the master problem.

A part is ruled out if one rival, which fits all of it, costs less there than every schedule that meets the question.
Otherwise it is split. Splits at capacities and by commitments are finite in number, so their parts go on by themselves.
Halving, which narrows the error on ramps or parts two rivals, could go on for ever, and is rationed.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from cflib.methods.anytime.copper_plate.hourly import Choices, HourlyMarket, Path, telling_choice
from cflib.methods.anytime.copper_plate.paths import Demands
from cflib.methods.anytime.copper_plate.regret import Contest, underbid
from cflib.methods.decomposition.copper_plate import PlateSchedule, on_plate
from cflib.methods.decomposition.descent import descend
from cflib.methods.decomposition.schedule import Dispatch
from cflib.methods.decomposition.search import Search
from cflib.methods.decomposition.space import Space
from cflib.program.clearing import cost_tolerance
from cflib.types import Floats

_MOST_PARTS = 150
_SAME_MW = 1e-5


@dataclass(frozen=True, eq=False)
class Part:
    """A box of demands, and those schedules that meet the question and agree with some choices."""

    box: Space
    choices: Choices = ()
    rival: PlateSchedule | None = None  # to try first, in place of the market's solution

    def over(self, boxes: list[Space] | tuple[Space, ...]) -> list[Part]:
        return [Part(box, self.choices) for box in boxes]


@dataclass(frozen=True, eq=False)
class _Trial:
    """One rival set against a part."""

    rival: PlateSchedule
    within_capacity: Space
    beyond_capacity: list[Space]
    tested: Space  # the part of `within_capacity` that the rival serves with bounds for its ramps
    untested: list[Space]
    widened: Floats  # by hour, the MW of range that it bought with a dearer dispatch
    path: Path | None  # what seems to underbid it; None if nothing does


class Screen:
    """After `run`, every answer within the radius lies in the box that it returns, or in one of `others`."""

    def __init__(self, search: Search, hourly: HourlyMarket, radius: float) -> None:
        self._search, self._hourly, self._radius = search, hourly, radius
        self._waiting: deque[Part] = deque()
        self._doubtful: list[Part] = []
        self.others: list[Part] = []

    def run(self, whole: Part) -> Space | None:
        self._waiting.append(whole)
        examined = 0
        while self._waiting and examined < _MOST_PARTS:
            if self._left((part := self._waiting.popleft()).box) > 0:
                self._search.watch_clock()
                self._examine(replace(part, box=part.box.cut_to(min(self._radius, self._search.target))))
                examined += 1
        rest = [part.box for part in (*self._doubtful, *self._waiting) if self._left(part.box) > 0]
        return Space.around(rest) if rest else None

    def _left(self, box: Space) -> float:
        """The distance that can still be spent from the box's nearest demand."""
        return min(self._radius, self._search.target, box.diameter + 1) - box.distance(box.nearest)

    def _examine(self, part: Part) -> None:
        """Try the best rival at the nearest demand, then the best where that one is underbid."""
        search, hourly, box = self._search, self._hourly, part.box
        inside = box.tidy(box.nearest + 10 * _SAME_MW * np.sign(box.nearest - box.factual))  # past any threshold
        there = part.rival.dispatch(inside) if part.rival else None
        if there is None or search.clearing.met_by(there):
            there = hourly.cheap(inside)
        if there is None or search.clearing.met_by(there):
            improved = there and descend(search, hourly.own(on_plate(there).on), inside)
            (self._waiting if improved else self._doubtful).append(part)
            return
        trials: list[_Trial] = []
        while there and len(trials) < 2:
            trials.append(trial := self._try(part, there))
            if trial.path is None:
                self.others += part.over(trial.beyond_capacity)
                self._waiting += part.over(trial.untested)
                return
            if math.isnan(trial.path.cost):
                self._doubtful.append(part)
                return
            own, demand = hourly.own(trial.path.on), box.tidy(trial.path.demand)
            reply, asked = hourly.cheap(demand), own.dispatch(demand)
            wins = asked and (not reply or asked.cost <= reply.cost + cost_tolerance(reply.cost))
            if wins and descend(search, own, demand):
                self._waiting.appendleft(part)
                return
            if reply and (halves := _where_it_fits(trials[0].within_capacity, on_plate(reply))):
                self.others += part.over([*trials[0].beyond_capacity, *halves])
                return
            there = reply.schedule.dispatch(inside) if reply and (on_plate(reply).on != trial.rival.on).any() else None
        self._split(part, trials[0], trials[-1])

    def _try(self, part: Part, there: Dispatch) -> _Trial:
        """First with bounds that serve every hour's whole range, then with those that cost less."""
        rival, margin, nearest = on_plate(there), self._search.problem.margin, part.box.nearest
        box, beyond = part.box.split(*rival.merit.fitting_range(margin))
        allowance = rival.fixed_cost - self._search.rival(rival).lead + cost_tolerance(there.cost) / 3
        plain = rival.without_ramps(there, box.lower, box.upper)
        least, most = plain.fitting_range(margin)
        short = np.maximum(np.maximum(least - box.lower, box.upper - most), 0)
        moved = short * (nearest != box.factual)
        for widened in [short] if (short == moved).all() else [short, moved]:
            problem = rival.without_ramps(there, box.lower, box.upper, widened > 0) if widened.any() else plain
            least, most = problem.fitting_range(margin)
            problem = problem if ((least < nearest) & (nearest < most)).all() else plain
            tested, untested = box.split(*problem.fitting_range(margin))
            demands = Demands(tested.lower, nearest, tested.upper, box.weights, 0.0, *problem.curves())
            if not (path := underbid(self._hourly, Contest(demands, self._left(box), allowance, part.choices, there))):
                break
        return _Trial(rival, box, beyond, tested, untested, widened, path)

    def _split(self, part: Part, first: _Trial, last: _Trial) -> None:
        assert first.path and last.path
        if choice := telling_choice(first.path.on, last.path.on):  # each gets the rival that it did not underbid
            for path, other in ((first.path, last), (last.path, first)):
                self.others.append(Part(part.box, (*part.choices, (*choice, path.on[choice])), other.rival))
            return
        self.others += part.over(first.beyond_capacity)
        if halves := _where_it_fits(first.within_capacity, self._hourly.own(first.path.on)):
            self.others += part.over(halves)
            return
        box = first.tested
        self._waiting += part.over(first.untested)
        start = box.nearest if first is last else box.tidy(last.path.demand)
        move = first.path.demand - start
        hour = int(np.argmax(box.weights * np.abs(move)))
        if first.widened.max() > max(abs(move[hour]), 0.1):
            hour = int(first.widened.argmax())
            self._waiting += part.over(box.halves(hour, (box.lower[hour] + box.upper[hour]) / 2))
        elif abs(move[hour]) > 1e-3:
            self._waiting += part.over(box.halves(hour, start[hour] + move[hour] / 2))
        else:
            self._doubtful.append(Part(box))


def _where_it_fits(box: Space, schedule: PlateSchedule) -> tuple[Space, ...]:
    """The box, split just short of the largest move that the schedule needs; nothing if it needs none."""
    level = np.clip(box.nearest, *schedule.merit.fitting_range(_SAME_MW))
    needed = np.abs(level - box.nearest) * ((box.lower < level) & (level < box.upper))
    hour = int(np.argmax(box.weights * needed))
    return box.halves(hour, level[hour]) if needed[hour] > _SAME_MW else ()
