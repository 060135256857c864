"""Questions about a fleet as people type them."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd
from lark import Token

from cflib.errors import CflibError
from cflib.markets.power.conditions import Commitment, Condition, Output
from cflib.markets.power.grammar import Wish
from cflib.markets.power.reading import Reading, no_output_named
from cflib.markets.power.suggestions import SENSES, closest, of_types, typed_level
from cflib.markets.power.times import read_time
from cflib.markets.power.words import words
from cflib.markets.uc.case.fleet import RENEWABLES, Fleet
from cflib.markets.uc.hours import hours_of
from cflib.markets.uc.schedule import FleetSchedule
from cflib.types import Given


class FleetReading(Reading[FleetSchedule, Fleet]):
    def names(self) -> list[str]:
        return self.units()

    def generators(self) -> list[str]:
        return self.case.names

    def units(self) -> list[str]:
        fleet = self.case
        names = [*fleet.names, *(store.name for store in fleet.storage)]
        if fleet.profiled and RENEWABLES not in fleet.names:
            names.append(RENEWABLES)
        return names

    def hours(self, wish: Wish) -> tuple[int, ...]:
        return hours_of(self.case, wish, self.notes)

    def of_unit(self, wish: Wish, hours: tuple[int, ...]) -> list[Condition]:
        if not hours and wish.state != "not skipped":
            raise self._without_hours("condition")
        return super().of_unit(wish, hours)

    def ends(self, wish: Wish, hours: tuple[int, ...]) -> tuple[str, str]:
        if not hours:
            raise self._without_hours("flow")
        return wish.names[0], "".join(wish.names[1:])

    def switched(self, name: str, on: bool, hours: tuple[int, ...]) -> Condition:
        return Commitment(name, on, hours)

    def maximum(self, name: str, hour: int) -> float:
        """A profile or a cost curve may set it by hour."""
        for unit in self.case.units:
            if unit.name == name:
                return float(unit.limits(hour - 1)[1])
        raise no_output_named(name)

    def where_skipped(self, periods: pd.Index, were_named: bool) -> str:
        return f"at {self.case.clock.numbers(periods)}, where it is skipped{'' if were_named else ' most'}, "

    def warnings(self, question: Given) -> tuple[str, ...]:
        """For 'hour 8' where a period is not an hour."""
        minutes = self.case.step_minutes
        if minutes == 60 or not isinstance(question, str):
            return ()
        for before, word in pairwise(words(question, self.names())):
            if before.type == "HOUR" and before.casefold().startswith("hour") and word.type == "NUMBER":
                return (f"A number names a period of {minutes} minutes, not an hour. A time is written 08:00.",)
        return ()

    def nearest_forms(self, typed: list[Token]) -> list[Condition]:
        fleet = self.case
        at = [word for before, word in pairwise(typed) if before.type in ("AT", "HOUR", "FROM")]
        near = (_period_near(fleet, word) for word in typed if word in at or word.type in ("CLOCK", "DATED"))
        hour = next(filter(None, near), int(fleet.demand.idxmax()))
        name = closest(of_types(typed, "NAME"), fleet.names)
        mw = typed_level(typed, self.maximum(name, hour) / 2, *at)
        when = tuple(range(1, fleet.hours + 1)) if of_types(typed, "ALL_DAY") else (hour,)
        return [*(Commitment(name, on, when) for on in (True, False)), *(Output(name, s, mw, when) for s in SENSES)]

    def _without_hours(self, what: str) -> CflibError:
        fleet = self.case
        return CflibError(f"In unit commitment a {what} names its {fleet.clock.noun}s, from 1 to {fleet.hours}.")


def _period_near(fleet: Fleet, word: Token) -> int | None:
    if word.type not in ("CLOCK", "DATED"):
        return min(max(int(word), 1), fleet.hours) if word.isdecimal() else None
    try:
        minutes = read_time(word).minutes
    except CflibError:
        return None
    return 1 + int(np.argmin([abs(moment.minutes - minutes) for moment in fleet.clock.moments]))
