"""The rules of grids and fleets that causes and conflicts name."""

from __future__ import annotations

from enum import StrEnum, auto

from cflib.protocol.limits import Limit


class Rule(StrEnum):
    RATING = auto()
    EMERGENCY_RATING = auto()  # after an outage
    LINK_MINIMUM = auto()
    LINK_MAXIMUM = auto()
    UNIT_MINIMUM = auto()
    UNIT_MAXIMUM = auto()
    RAMPS = auto()
    MINIMUM_TIMES = auto()
    STARTUP_COST = auto()
    RESERVE = auto()
    # Never a cause, but part of a conflict.
    LINK_RANGE = auto()
    UNIT_RANGE = auto()
    INITIAL_STATE = auto()
    FIXED_STATUS = auto()
    STORAGE_RATES = auto()
    BALANCE = auto()


LINE_RULES = Rule.RATING, Rule.EMERGENCY_RATING


def line_limit(line: str, outage: str | None = None) -> Limit:
    return Limit(Rule.RATING if outage is None else Rule.EMERGENCY_RATING, line, outage)


class MonitoredLine(str):
    """The element of a row on a flow. It reads as "1-4" or "4-5 after the loss of 1-4", and keeps its parts."""

    line: str
    outage: str | None

    def __new__(cls, line: str, outage: str | None = None) -> MonitoredLine:
        name = super().__new__(cls, line if outage is None else f"{line} after the loss of {outage}")
        name.line, name.outage = line, outage
        return name

    def __getnewargs__(self) -> tuple[str, str | None]:  # type: ignore[override]
        return self.line, self.outage


def element_and_outage(element: str) -> tuple[str, str | None]:
    """Of the label of any limit of a program."""
    return (element.line, element.outage) if isinstance(element, MonitoredLine) else (element, None)
