"""What a column's label says about time."""

from __future__ import annotations

import re

from cflib.files.tables.sheets import folded, words

_HOURS = {"hour", "hours", "hr", "h", "he", "stunde", "heure", "hora"}
_PERIODS = {
    "period",
    "periods",
    "sp",
    "interval",
    "t",
    "step",
    "timestep",
    "snapshot",
    "snapshots",
    "slot",
    "ptu",
    "hh",
}
_STAMPS = {"date", "time", "datetime", "timestamp", "stamp", "mtu", "dt", "datum", "zeit", "uhrzeit", "fecha"}
_PARTS = {"year": "year", "month": "month", "day": "day", "minute": "minute", "minutes": "minute"}
_ENDS = {"end", "ending", "ends", "he", "to"}
_STARTS = {"start", "starting", "begin", "beginning", "from"}
_UTC = {"utc", "gmt"}
_QUALIFIERS = _ENDS | _STARTS | _UTC | {"settlement", "trading", "delivery", "operating", "opr", "data", "half", "of"}
_QUALIFIERS |= {"at", "in", "number", "no", "id", "index", "local", "ept", "est", "cet", "cest", "eet", "eest", "wet"}
_QUALIFIERS |= {"west", "bst", "aest"}
_GLUED = re.compile(r"(settlement|trading|total|hour|start|end)(?=date|period|demand|ending|time)")
_BOOKKEEPING = re.compile("publish|creat|updat|evaluat|changed|modified|issue|retriev|export")


def label_words(label: str) -> list[str]:
    """Also those of settlementPeriod and SETTLEMENTDATE."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label)
    return words(_GLUED.sub(r"\1 ", folded(spaced)))


def time_role(label: str) -> str | None:
    """What numbers under the label would count: hour, period, year, month, day or minute; or else "time", or None."""
    found = set(label_words(label)) - _QUALIFIERS | ({"he"} & set(words(label)))
    if not found or not found <= _HOURS | _PERIODS | _STAMPS | _PARTS.keys():
        return None
    if found & _HOURS:
        return "period" if is_half_hour(label) else "hour"
    if found & _PERIODS:
        return "period"
    return _PARTS.get(found.pop(), "time") if len(found) == 1 else "time"


def is_half_hour(label: str) -> bool:
    return bool({"settlement", "sp", "half", "hh"} & set(label_words(label)))


def marks_ends(label: str) -> bool:
    """AEMO's SETTLEMENTDATE is the end of its interval."""
    return bool(_ENDS & set(label_words(label))) or folded(label) == "settlementdate"


def marks_starts(label: str) -> bool:
    return bool(_STARTS & set(label_words(label)))


def is_utc(label: str) -> bool:
    found = set(label_words(label))
    return bool(_UTC & found) and "bst" not in found and not re.search(r"[-+] ?\d", label)


def is_bookkeeping(label: str) -> bool:
    """Such a time is when the row was written, and not the time that it is about."""
    return bool(_BOOKKEEPING.search(folded(label)))


def is_unlabelled(label: str) -> bool:
    """As pandas writes an index, and reads it back."""
    return bool(re.fullmatch(r"|unnamed: \d+|index|#|no\.?|row", folded(label)))


def hour_of(label: str) -> int | None:
    """The number of an hour or period, as in 8, h8, HE08 and Period 8."""
    if re.fullmatch(r"\d(?:\.\d+)?[eE]\+0\d", label):  # a spreadsheet's scientific format
        label = f"{float(label):g}"
    found = re.fullmatch(r"'?(?:hour|hr|he|hh|h|t|period|sp|p)?[ _]?(\d{1,6})(?:[.,]0+)?", folded(label))
    return int(found[1]) if found else None
