"""The part of `columns=` that is for demands, schedules and histories, and how an error asks for more of it."""

from __future__ import annotations

import json
from collections.abc import Mapping

from cflib.files.tables.sheets import Sheet, folded, words

Renames = Mapping[str, str | None]  # from a label in the file to one of ours; to nothing for a column to leave out

NAMES = "mw", "reserve_mw", "time", "time_dmy", "time_mdy", "hour", "period"


def for_series(renames: Renames) -> dict[str, str]:
    return {label: folded(name) for label, name in renames.items() if name and folded(name) in NAMES}


def for_units(renames: Renames) -> Renames:
    return {label: name for label, name in renames.items() if folded(name or "") not in NAMES}


def mapped(sheet: Sheet, renames: Renames, *names: str) -> list[int]:
    """The columns that are mapped to one of the names."""
    return sorted({at for label, name in renames.items() if name in names for at in _columns(sheet, label)})


def unmatched(sheet: Sheet, renames: Renames) -> list[str]:
    """The labels that are mapped to mw and are not in the header. They may be cells, or belong to another table."""
    return [label for label, name in renames.items() if name == "mw" and not _columns(sheet, label)]


def _columns(sheet: Sheet, label: str) -> list[int]:
    """Punctuation counts only where it tells two labels apart."""
    same = [at for at, own in enumerate(sheet.header) if folded(own) == folded(label)]
    alike = [at for at, own in enumerate(sheet.header) if words(own) == words(label)]
    return same or (alike if len(alike) == 1 else [])


def to_give(label: str, name: str) -> str:
    """For the command line, and for Python. The quotes are always there, because most labels need them."""
    flag = f"{label}={name}".replace("'", "'\"'\"'")
    return f"--column '{flag}', or cflib.load(case, columns={json.dumps({label: name}, ensure_ascii=False)})"
