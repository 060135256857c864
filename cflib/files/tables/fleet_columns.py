"""Which column of a table of units holds which quantity. Where that is in doubt, the error shows a mapping to paste."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from cflib.errors import CflibError
from cflib.files.nets.tables import listed
from cflib.files.tables.fleet_labels import PER_UNIT, QUANTITIES, Label
from cflib.files.tables.mapping import NAMES, Renames
from cflib.files.tables.numerals import MEGAWATTS, MONEY, is_number, least_reading
from cflib.files.tables.sheets import NoHeader, Sheet, folded, is_unit_row, read_sheet

# A table needs these. A column is proposed for one by its unit or these words, unless it names something else.
REQUIRED = {"max_mw": "max|cap|size|rating|limit", "bid": "cost|price|bid|offer"}
_SOMETHING_ELSE = re.compile(
    r"\b(?:[qrsve]g? ?(?:i )?max|max [qv]|q|v?om|o m|inj|up|down|min|minimum|id|bus|line)\b|reactive|volt|reserve|"
    "regul|ramp|start|shut|stop|load|demand|init|fuel|heat|co2|carbon|emiss|capital|capex|invest|fixed|quadratic|"
    "stor|pump|factor|time|duration|share|total|annual|averag|market|tax|subsid"
)
_UNITS = (
    "Convert it, or leave it out: power is in MW, ramps in MW/h, times in hours and bids in $/MWh. Minimums and ramps "
    "may also be per unit."
)
_RAMPS = {"ramp_mw": {"ramp_up_mw", "ramp_down_mw"}, "ramp_up_mw": {"ramp_mw"}, "ramp_down_mw": {"ramp_mw"}}


@dataclass(frozen=True)
class Column:
    at: int
    conversion: str = ""


def read_columns(path: Path, renames: Renames) -> tuple[Sheet, dict[str, Column]]:
    """The table, and its columns by quantity."""
    sheet = _read_sheet(path, {folded(label): name or "" for label, name in renames.items()})
    choice = _Choice(sheet, renames)
    choice.take_known()
    choice.doubt_scales()
    choice.doubt_near_misses()
    choice.doubt_missing()
    if choice.doubts:
        sentences = [*choice.doubts, choice.advice, _to_paste(path, choice.proposal)]
        raise CflibError(f"{path}: {' '.join(filter(None, sentences))}")
    return sheet, choice.columns


def check_renames(renames: Renames) -> None:
    if not isinstance(renames, Mapping) or not all(
        isinstance(label, str) and isinstance(name, str | None) for label, name in renames.items()
    ):
        raise CflibError('columns maps labels of the table to names, as in {"Price ($/MWh)": "bid"}.')
    for label, name in renames.items():
        if name and not Label.of(name).quantity and folded(name) not in NAMES:
            raise CflibError(
                f"{label!r} is mapped to {name!r}, which is not a column of a fleet. The table's label comes first, "
                f"then one of {', '.join(QUANTITIES)}; or, for a demand or a schedule, {', '.join(NAMES)}."
            )


def _read_sheet(path: Path, renames: Mapping[str, str]) -> Sheet:
    def has_known_labels(row: list[str]) -> bool:
        return len({Label.of(renames.get(folded(text), text)).quantity for text in row} - {None}) > 1

    def has_labels(row: list[str]) -> bool:
        return sum(map(bool, row)) > 1 and not any(map(is_number, row)) and not is_unit_row(row)

    wanted = f"the columns of a fleet, at least {','.join(REQUIRED)}"
    try:
        return read_sheet(path, has_known_labels, wanted, renames)
    except NoHeader:  # the error that follows can then name the labels
        return read_sheet(path, has_labels, wanted, renames)


def _to_paste(path: Path, renames: Renames) -> str:
    flags = " ".join("--column " + shlex.quote(f"{label}={name or ''}") for label, name in renames.items())
    file, mapping = (json.dumps(each, ensure_ascii=False) for each in (str(path), dict(renames)))
    return f"To map the columns, use {flags} or cflib.load({file}, columns={mapping})"


class _Choice:
    """The columns taken so far, the doubts about the others, and the mapping that would settle them."""

    def __init__(self, sheet: Sheet, renames: Renames) -> None:
        self.sheet = sheet
        self.texts = [" ".join(text.split()) for text in sheet.header]
        self.labels = [Label.of(text, unit) for text, unit in zip(sheet.header, sheet.units, strict=True)]
        self.renamed = {at: name or "" for text, name in renames.items() for at in self._find(text)}
        self.proposal = {self.texts[at]: name for at, name in self.renamed.items()}
        self.columns: dict[str, Column] = {}
        self.doubts: list[str] = []
        self.advice = ""

    def take_known(self) -> None:
        """A mapped column goes before one with a usual label, and that before any other."""
        mapped = {at: Label.of(name).quantity for at, name in self.renamed.items()}
        own = {at: label.quantity for at, label in enumerate(self.labels) if at not in mapped}
        usual = {at: quantity for at, quantity in own.items() if self.labels[at].is_usual}
        other = {at: quantity for at, quantity in own.items() if at not in usual}
        names = [at for at, quantity in other.items() if quantity == "name" and self._is_distinct(at)]
        other = {at: quantity for at, quantity in other.items() if quantity != "name" or at in names[:1]}
        for rank in (mapped, usual, other):
            free = self._free()
            for quantity in free:
                if found := [at for at in rank if rank[at] == quantity]:
                    self._take(quantity, found)
        if "name" not in self.columns and 0 in self._unread() and self._is_distinct(0) and not self._has_numbers(0):
            self.columns["name"] = Column(0)

    def doubt_scales(self) -> None:
        """Other tools' labels do not say if a limit is in MW or per unit, so its numbers must be plausible."""
        large_units = "max_mw" in self.columns and self._largest(self.columns["max_mw"].at) > 10
        for quantity, column in self.columns.items():
            label, text, per_unit = self.labels[column.at], self.texts[column.at], quantity.replace("_mw", "_pu")
            if (
                label.units
                or label.is_usual
                or text in self.proposal
                or Label.of(per_unit).conversion(quantity) != PER_UNIT
            ):
                continue
            if column.conversion and self._largest(column.at) >= 2:
                doubt = f"In PyPSA {text!r} is per unit, but here it reaches {self._largest(column.at):g}."
            elif not column.conversion and large_units and 0 < self._largest(column.at) <= 1:
                doubt = f"{text!r} is at most 1, so it seems to be per unit."
            else:
                continue
            self._doubt(column.at, per_unit, doubt)
            self.advice = self.advice or "If it is in MW, change _pu to _mw below."

    def doubt_near_misses(self) -> None:
        """A limit under a misspelt label would be dropped from the market."""
        for at in self._unread():
            if quantity := self.labels[at].resembles(set(self._free()) - {"name"}):
                self._doubt(at, quantity, f"The column {self.texts[at]!r} is unknown. Did you mean {quantity}?")
                self.advice = self.advice or "To leave a column out, map it to nothing."
                self.columns[quantity] = Column(at)

    def doubt_missing(self) -> None:
        missing = [quantity for quantity in REQUIRED if quantity not in self.columns]
        for quantity in missing:
            unit = "$/MWh" if quantity == "bid" else "MW"
            if (at := self._candidate(quantity)) is not None:
                self._doubt(at, quantity, f"There is no column {quantity} ({unit}); it may be {self.texts[at]!r}.")
            else:
                self.doubts.append(f"There is no column {quantity} ({unit}): add one, or fill in its label below.")
                self.proposal[f"LABEL OF {quantity}"] = quantity
        if any(text.startswith("LABEL OF ") for text in self.proposal):
            unread = listed((repr(self.texts[at]) for at in self._unread() if self.texts[at]), 60)
            self.doubts.append(f"Labels that are not read: {unread or 'none'}.")

    def _take(self, quantity: str, found: list[int]) -> None:
        at, *rest = sorted(found, key=lambda at: self._conversion(at, quantity) is None)
        text, conversion = self.texts[at], self._conversion(at, quantity)
        for other in rest:
            if self._conversion(other, quantity) is not None:
                self._doubt(
                    other, "", f"The columns {text!r} and {self.texts[other]!r} both mean {quantity}. Keep one."
                )
        if _RAMPS.get(quantity, set()) & self.columns.keys():
            self._doubt(self.columns["ramp_mw"].at, "", "There is ramp_mw beside a ramp for one direction. Keep one.")
        if conversion is None:
            stated = ", ".join(self.labels[at].units)
            self._doubt(at, "", f"The unit of the column {text!r} ({stated}) is not that of {quantity}.")
            self.advice = _UNITS
        elif self.labels[at].is_pypsa_ramp and at not in self.renamed:
            conversion = PER_UNIT
        if conversion is not None or quantity not in REQUIRED:
            self.columns[quantity] = Column(at, conversion or "")

    def _largest(self, at: int) -> float:
        return max(least_reading(cells[at]) for cells in self.sheet.rows.values())

    def _conversion(self, at: int, quantity: str) -> str | None:
        """A mapping may state a unit to convert from. It cannot pass off the label's unit as ours."""
        stated = Label.of(self.renamed.get(at, "")).conversion(quantity)
        return self.labels[at].conversion(quantity) if stated == "" else stated

    def _candidate(self, quantity: str) -> int | None:
        fitting = {
            at: self.labels[at]
            for at in self._unread()
            if self.labels[at].conversion(quantity) == ""
            and not self.labels[at].quantity
            and not _SOMETHING_ELSE.search(self.labels[at].stem)
            and self._has_numbers(at)
        }
        named = [at for at, label in fitting.items() if re.search(REQUIRED[quantity], label.whole)]
        found = named or [at for at, label in fitting.items() if label.units]
        return found[0] if len(found) == 1 else None

    def _doubt(self, at: int, name: str, doubt: str) -> None:
        self.proposal[self.texts[at]] = name
        self.doubts.append(doubt)

    def _find(self, text: str) -> list[int]:
        found = [at for at, own in enumerate(self.texts) if own == text]
        found = found or [at for at, own in enumerate(self.texts) if folded(own) == folded(text)]
        if not found:
            raise CflibError(f"{self.sheet.path} has no column {text!r}. It has {listed(map(repr, self.texts), 60)}.")
        return found

    def _free(self) -> list[str]:
        taken = self.columns.keys()
        return [name for name in QUANTITIES if not ({name} | _RAMPS.get(name, set())) & taken]

    def _unread(self) -> list[int]:
        taken = {column.at for column in self.columns.values()}
        return [at for at, text in enumerate(self.texts) if at not in taken and text not in self.proposal]

    def _has_numbers(self, at: int) -> bool:
        return any(is_number(cells[at], f"{MEGAWATTS}|{MONEY}") for cells in self.sheet.rows.values())

    def _is_distinct(self, at: int) -> bool:
        return len({cells[at] for cells in self.sheet.rows.values()} - {""}) == len(self.sheet.rows)
