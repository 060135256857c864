"""An input by period is `b3 at 18`; `b3` names all its periods, and `18` all inputs of that period."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime

from cflib.markets.power.times import DATED_TIME, TIME, read_time
from cflib.markets.uc.case.fleet import PERIOD_KINDS, Fleet
from cflib.markets.uc.case.periods import split_input_name
from cflib.markets.uc.times import period_at
from cflib.protocol.inputs import InputNames
from cflib.types import Given, Key

_TIMED = re.compile(rf"(?P<element>.+? at |[a-z]+:)??(?P<time>{DATED_TIME}|{TIME})", re.I)


class FleetInputNames(InputNames):
    def __init__(self, fleet: Fleet, kinds: Sequence[str], keys: Sequence[Key]) -> None:
        super().__init__(kinds, keys)
        self._fleet = fleet

    def aliases(self, key: Key) -> list[str]:
        kind, name = key
        return [str(name), *map(str, split_input_name(name))] if kind in PERIOD_KINDS else [str(name)]

    def find(self, name: Given) -> list[int]:
        """A clock time may stand for the number of a period."""
        fleet = self._fleet
        text = name.strftime("%Y-%m-%d %H:%M") if isinstance(name, datetime) else str(name)
        if text not in self.groups and (timed := _TIMED.fullmatch(text.strip())):
            fleet.require_demand()
            text = f"{timed['element'] or ''}{period_at(fleet.clock, read_time(timed['time']), fleet.name)}"
        return super().find(text)
