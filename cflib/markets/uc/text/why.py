"""Why a fleet's schedule does not meet a question, in sentences."""

from __future__ import annotations

from cflib.markets.power.conditions import Commitment, Condition, Price
from cflib.markets.power.why_text import PowerWhyText, meets_threshold
from cflib.markets.uc.schedule import FleetSchedule
from cflib.wording import listing


def meets(schedule: FleetSchedule, condition: Condition) -> bool:
    assert not isinstance(condition, Price)
    if isinstance(condition, Commitment):
        return bool((schedule.commitment.loc[list(condition.hours), condition.unit] == condition.on).all())
    return meets_threshold(schedule, condition)


class FleetWhyText(PowerWhyText[FleetSchedule]):
    money_unit = "$"
    output_unit = "MWh"

    def meets(self, condition: Condition) -> bool:
        return meets(self.reason.market, condition)

    def when(self) -> str:
        return f" in the asked {self.reason.market.case.clock.noun}s"

    def all_limits(self) -> str:
        fleet, rules = self.reason.market.case, []
        if fleet.network and fleet.network.limited:
            rules.append("line ratings")
        if fleet.reserves:
            rules.append("reserves")
        return listing([*rules, "ramps", "minimum times", "minimum outputs", "start-up costs"])
