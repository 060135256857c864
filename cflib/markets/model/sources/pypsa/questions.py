"""Questions on a component's dispatch, commitment or capacity, as conditions on the variables of PyPSA's model."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from cflib.errors import CflibError, find_name
from cflib.markets.model.conditions import NUMBER, QUOTED, SENSE, Linear, Terms, quoted, sense_of, unquoted
from cflib.markets.model.formulation import Formulation
from cflib.markets.model.sources.pypsa.inputs import CAPACITY
from cflib.markets.model.sources.pypsa.snapshots import Snapshots
from cflib.types import Key
from cflib.wording import listing

_SUBJECT = rf'(?P<subject>(?:{QUOTED}|[^"<>=])+?)'
_WHEN = r"(?: at (?:snapshots? )?(?P<when>.+))?"
_COMPARISON = re.compile(rf"{_SUBJECT} ?(?P<sense>{SENSE}) ?(?P<level>[-+]?{NUMBER})(?: ?MWh?)?{_WHEN}", re.I)
_STATE = re.compile(rf"{_SUBJECT} (?P<state>on|off){_WHEN}", re.I)
_WHY = re.compile(rf"why (?:is|was) {_SUBJECT} (?P<state>curtailed|idle|not built|not expanded|on|off){_WHEN}", re.I)
_FORMS = "'NAME >= 40 at 4', 'NAME on at 4', 'p_nom of NAME >= 60' or 'why is NAME curtailed at 4?'"
_LONGEST = 1000  # characters of a clause


@dataclass(frozen=True)
class OfComponent(Linear):
    component: str = ""
    name: str = ""
    attribute: str = ""  # empty for its dispatch
    snapshot: int = 0  # from 1; 0 for a capacity
    state: str = ""  # "on" or "off", for a commitment

    def __str__(self) -> str:
        if self.state:
            return f"{self.subject.removeprefix('status of ')} {self.state}{self.when}"
        return super().__str__()


def dispatch_terms(component: str) -> Terms:
    """A storage unit's dispatch is net of its charging. A branch's is its flow at bus0."""
    if component == "StorageUnit":
        return ("p_dispatch", 1.0), ("p_store", -1.0)
    return (("s" if component in ("Line", "Transformer") else "p", 1.0),)


class Reader:
    """Reads one clause at a time, and adds a note on each choice that it makes."""

    def __init__(
        self, network: Any, formulation: Formulation, snapshots: Snapshots, mutable: Collection[Key], notes: list[str]
    ) -> None:
        self._network = network
        self._formulation = formulation
        self._snapshots = snapshots
        self._mutable = mutable
        self._notes = notes
        self._types: dict[str, list[str]] = {}  # of the components, by name
        for component in CAPACITY:
            for name in network.c[component].static.index.unique(level=-1):
                self._types.setdefault(name, []).append(component)

    def conditions(self, clause: str) -> list[Linear]:
        clause = re.sub(rf"({QUOTED})|\s+", lambda found: found[1] or " ", clause[:_LONGEST]).rstrip("?")
        if found := _WHY.fullmatch(clause):
            return self._opposite(found["subject"], found["state"].lower(), found["when"])
        if found := _COMPARISON.fullmatch(clause):
            attribute, subject = self._attribute(found["subject"])
            return self._compared(subject, attribute, sense_of(found["sense"]), float(found["level"]), found["when"])
        if found := _STATE.fullmatch(clause):
            return self._committed(found["subject"], found["state"].lower(), found["when"])
        raise CflibError(f"Cannot read the question {clause[:200]!r}. Write it like {_FORMS}, joined by 'and'.")

    def _attribute(self, subject: str) -> tuple[str, str]:
        attribute, of, rest = subject.partition(" of ")
        if of and subject not in self._types and re.fullmatch(r"[a-z_]+", attribute):
            return "" if attribute in ("p", "p0", "s") else attribute.removesuffix("_opt"), rest
        return "", subject

    def _component(self, subject: str) -> tuple[str, str]:
        """Its type and its name. The type may be typed before the name, and must be if two types share that."""
        first, _, rest = subject.partition(" ")
        if first in CAPACITY and rest and subject not in self._types:
            own = [name for name, types in self._types.items() if first in types]
            return first, find_name(unquoted(rest), own, first)
        name = find_name(unquoted(subject), self._types, "component")
        if len(types := self._types[name]) > 1:
            raise CflibError(f"{name!r} is the name of a {listing(types)}. Say which, as in '{types[0]} {name}'.")
        return types[0], name

    def _spelt(self, component: str, name: str) -> str:
        """As the exact form of a question has it."""
        needs_quotes = re.search(r'["<>=()\[\]?]|\s\s|^\s|\s$|\b(?:and|at|of|on|off|why)\b', name, re.I)
        text = quoted(name) if needs_quotes else name
        return f"{component} {text}" if len(self._types[name]) > 1 else text

    def _compared(self, subject: str, attribute: str, sense: str, level: float, when: str | None) -> list[Linear]:
        component, name = self._component(subject)
        spelt = self._spelt(component, name)
        blank = OfComponent((), sense, level, f"{attribute} of {spelt}" if attribute else spelt, "", component, name)
        if attribute in CAPACITY.values():
            return [self._capacity(replace(blank, attribute=attribute), when)]
        if self._network.has_scenarios:
            raise CflibError(
                f"The dispatch of {name} differs by scenario in this stochastic network "
                f"({listing(list(self._network.scenarios))}), and a question cannot name one. Ask about a capacity."
            )
        conditions: list[Linear] = []
        for number in self._numbers(when, name):
            variables = ((attribute, 1.0),) if attribute else dispatch_terms(component)
            terms = tuple((f"{component}-{variable}[{name},{number}]", way) for variable, way in variables)
            if terms[0][0] not in self._formulation.variables:
                what = {"": "dispatch", "status": "status, which only committable components have,"}.get(attribute)
                raise CflibError(f"PyPSA's model has no {what or attribute} for {name} in snapshot {number}.")
            conditions.append(replace(blank, terms=terms, when=f" at {number}", attribute=attribute, snapshot=number))
        return conditions

    def _capacity(self, blank: OfComponent, when: str | None) -> Linear:
        own = CAPACITY[blank.component]
        if blank.attribute != own:
            raise CflibError(f"The capacity of the {blank.component} {blank.name} is its {own}, not {blank.attribute}.")
        if when:
            raise CflibError(f"The {own} of {blank.name} is the same in all snapshots, so 'at' does not apply.")
        variable = f"{blank.component}-{own}[{blank.name}]"
        if variable not in self._formulation.variables:
            raise CflibError(
                f"The model does not choose the {own} of {blank.name}: it is not extendable, or not active."
            )
        return replace(blank, terms=((variable, 1.0),))

    def _numbers(self, when: str | None, name: str) -> list[int]:
        count = len(self._snapshots)
        if when is None and count > 1:
            raise CflibError(f"Name the snapshots for {name}, from 1 to {count}, as in 'at 1' or 'at 1-{count}'.")
        numbers = self._snapshots.numbers(when or "1")
        if when and re.fullmatch(r"[\d ,-]+", when) and self._snapshots.could_mislead(when):
            self._notes.append(
                f"Snapshots count from 1, so {numbers[0]} is the one labelled {self._snapshots.label(numbers[0])}. "
                "A label in double quotes is always a label."
            )
        return numbers

    def _committed(self, subject: str, state: str, when: str | None) -> list[Linear]:
        sense, level = (">=", 1.0) if state == "on" else ("<=", 0.0)
        conditions: list[Any] = self._compared(subject, "status", sense, level, when)
        return [replace(condition, state=state) for condition in conditions]

    def _opposite(self, subject: str, state: str, when: str | None) -> list[Linear]:
        """To ask why something is so is to wish the opposite."""
        component, name = self._component(subject)
        if state in ("on", "off"):
            return self._committed(subject, "off" if state == "on" else "on", when)
        if state == "idle":
            self._notes.append(f"The question is read as the wish that the dispatch of {name} be above 0.")
            return self._compared(subject, "", ">", 0.0, when)
        if state == "curtailed":
            self._notes.append(f"The question is read as the wish that {name} make all that is available.")
            conditions: list[Any] = self._compared(subject, "", ">=", 0.0, when)
            return [replace(condition, level=self._available(condition)) for condition in conditions]
        attribute = CAPACITY[component]
        least = self._network.c[component].static[f"{attribute}_min"].groupby(level=-1).max()[name]
        self._notes.append(f"The question is read as the wish that the {attribute} of {name} be above its minimum.")
        return self._compared(subject, attribute, ">", float(least), when)

    def _available(self, condition: OfComponent) -> float:
        formulation, name, number = self._formulation, condition.name, condition.snapshot
        row = formulation.constraints.position.get(f"{condition.component}-fix-p-upper[{name},{number}]")
        if row is None:
            raise CflibError(f"'Curtailed' is for generators of a fixed size. Name the MW that {name} should make.")
        if ("capacity", f"{name} at {number}") in self._mutable:
            raise CflibError(f"What {name} can make may itself change under vary='capacity': freeze it, or name MW.")
        return float(formulation.upper[formulation.columns + row])
