"""Refuse a market that is too large before any of it is built."""

from __future__ import annotations

from cflib.errors import CflibError
from cflib.markets.uc.case.fleet import Fleet
from cflib.markets.uc.case.size import MAX_COEFFICIENTS, PER_BUS, PER_STORE, PER_UNIT, check_variables
from cflib.markets.uc.case.units import ThermalUnit


def check_size(fleet: Fleet) -> None:
    thermal = [unit for unit in fleet.period_units if isinstance(unit, ThermalUnit)]
    variables = PER_UNIT * len(fleet.units) + PER_STORE * len(fleet.storage) + len(fleet.price_sensitive_loads)
    variables += sum(max(map(len, unit.curves), default=1) - 1 + len(unit.cold_starts) for unit in thermal)
    variables += sum(1 + len(reserve.units) for reserve in fleet.reserves)
    if fleet.network:
        variables += PER_BUS * len(fleet.network.buses) + len(fleet.network.lines)
    check_variables(fleet.name, variables, fleet.hours)

    coefficients = coefficients_of_times(fleet)
    if coefficients > MAX_COEFFICIENTS:
        raise CflibError(
            f"The market of {fleet.name} is too large: its minimum times and cold starts need {coefficients:,} "
            f"coefficients, and the limit is {MAX_COEFFICIENTS:,}. Shorten the horizon, or use longer steps."
        )


def coefficients_of_times(fleet: Fleet) -> int:
    """In the rows of the minimum times and cold starts."""
    thermal = (unit for unit in fleet.period_units if isinstance(unit, ThermalUnit))
    return sum(_looking_back(length, fleet.hours) for unit in thermal for length in _spans(unit))


def _spans(unit: ThermalUnit) -> list[int]:
    """In periods."""
    return [int(unit.min_up_hours), int(unit.min_down_hours), *(int(delay) for delay, _ in unit.cold_starts)]


def _looking_back(length: int, periods: int) -> int:
    """The coefficients of a row in each period that sums over so many periods, but none before the first."""
    length = min(length, periods)
    return length * periods - length * (length - 1) // 2
