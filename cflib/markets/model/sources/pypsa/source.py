"""A PyPSA network as a source."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from cflib.errors import CflibError, find_name
from cflib.markets.model.conditions import Linear, clauses, comma_separated, parse_clause
from cflib.markets.model.formulation import EffectList, Formulation
from cflib.markets.model.sources.pypsa import networks
from cflib.markets.model.sources.pypsa.differences import Difference, add_probed, difference, probe_step
from cflib.markets.model.sources.pypsa.inputs import ATTRIBUTES, COSTS, Attribute, Table, input_table, set_inputs
from cflib.markets.model.sources.pypsa.matrices import CONSTANT, compile_linopy, shift_model
from cflib.markets.model.sources.pypsa.questions import Reader
from cflib.markets.model.sources.pypsa.snapshots import Snapshots
from cflib.markets.model.sources.source import Input, Source
from cflib.types import Floats, Key

if TYPE_CHECKING:
    from cflib.markets.model.market import ModelMarket

_AVAILABILITY = re.compile(r"Generator-(?:fix|ext|com)-p-upper\[")
_NOT_NEGATIVE = re.compile(r"\w+-(?:fix|ext)-\w+-lower\[")
_FROM_RATINGS = re.compile(r"Line-(?:loss|.*security)")  # constraints that PyPSA adds on request


class NetworkSource(Source):
    """The user's own `network.model`, if there is one; otherwise the model that PyPSA builds."""

    def __init__(self, network: Any, name: str, check: bool = True) -> None:
        """The network becomes this source's own."""
        self.name = name
        self.network = network
        self.snapshots = Snapshots(networks.modelled_snapshots(network))
        self._own = networks.own_model(network)
        self._tables: dict[str, Table] = {}
        model = networks.built(network, check).model if self._own is None else self._own
        with networks.using_pypsa():
            self._compiled = compile_linopy(model, self.snapshots.index)
        self.formulation = self._compiled.formulation
        if check and self._own is not None:
            self.notes = self._notes_on_own_model()

    @classmethod
    def of(cls, network: Any) -> Self:
        name = "network" if network.name in ("", "Unnamed Network") else network.name
        return cls(networks.copied(network), name)

    def _compile(self, network: Any) -> Formulation:
        with networks.using_pypsa():
            return compile_linopy(network.model, self.snapshots.index).formulation

    @cached_property
    def _plain(self) -> Formulation:
        """What PyPSA builds from the network's data, without what the user has added."""
        return self.formulation if self._own is None else self._compile(networks.built(self.network))

    def _notes_on_own_model(self) -> tuple[str, ...]:
        found = difference(self._plain, self.formulation)
        if name := found.other or next(iter([*found.sides, *found.costs]), None):
            return (
                f"network.model is explained, and it differs in {name} from what PyPSA builds from the network now. "
                "If it is out of date, delete it with `del network.model`.",
            )
        return ()

    def market_type(self) -> type[ModelMarket]:
        from cflib.markets.model.sources.pypsa.market import NetworkMarket

        return NetworkMarket

    def objective_weights(self) -> Floats:
        """By snapshot."""
        weights = self.network.snapshot_weightings["objective"]
        if networks.has_periods(self.network):
            weights = weights.mul(self.network.investment_period_weightings["objective"], level=0)
        return weights.loc[self.snapshots.index].to_numpy(float)

    def changed(self, values: Mapping[Key, float]) -> Self:
        source = type(self)(self.applied(values), self.name, check=False)
        source.notes = self.notes
        return source

    def applied(self, values: Mapping[Key, float]) -> Any:
        """A model of the user's cannot be built again. It gains the difference of PyPSA's own two builds."""
        network = self._with_inputs(values)
        if self._own is not None:
            rebuilt = networks.built(network)
            found, formulation = difference(self._plain, self._compile(rebuilt)), self.formulation
            if found.other:
                raise CflibError(f"The change cannot be made in network.model: it is no mere shift of {found.other}.")
            sides = np.array([found.sides.get(name, 0.0) for name in formulation.constraints])
            costs = np.array([found.costs.get(name, 0.0) for name in formulation.variables])
            with networks.using_pypsa():
                shift_model(network.model, self._compiled, sides, costs)
                if CONSTANT in network.model.variables:
                    constant = network._objective_constant = rebuilt.objective_constant
                    network.model.variables[CONSTANT].update(lower=constant, upper=constant)
        return network

    def _with_inputs(self, values: Mapping[Key, float]) -> Any:
        network = networks.copied(self.network)
        with networks.using_pypsa():
            for kind in {kind for kind, _ in values}:
                own = {self.attribute(key): value for key, value in values.items() if key[0] == kind}
                set_inputs(network, self.snapshots.index, kind, own)
        return network

    def conditions(self, asked: object, mutable: Collection[Key], notes: list[str]) -> list[Linear]:
        """A clause that names a variable of the model, such as one that the user added, is read as on any model."""
        if not isinstance(asked, str):
            raise CflibError(f"A question on a PyPSA network is text, not a {type(asked).__name__}.")
        reader, conditions = Reader(self.network, self.formulation, self.snapshots, mutable, notes), []
        for clause in clauses(asked):
            try:
                conditions += reader.conditions(clause)
            except CflibError:
                families = {name.partition("[")[0] for name in self.formulation.variables}
                if not families.intersection(re.split(r'[\s\[<>="]', clause)):
                    raise
                conditions += parse_clause(clause, self.formulation)
        return conditions

    @cached_property
    def droppable(self) -> np.ndarray:
        """No generator is to make more than is available, and nothing is to run backwards that cannot."""
        formulation = self.formulation
        is_sign = (np.diff(formulation.matrix.indptr) == 1) & (formulation.lower[formulation.columns :] == 0)
        return np.array(
            [
                row
                for row in formulation.inequalities
                if not _AVAILABILITY.match(name := formulation.constraints[row])
                and not (is_sign[row] and _NOT_NEGATIVE.match(name))
            ],
            int,
        )

    def table(self, kind: str) -> Table:
        kind = kind if kind in ATTRIBUTES else find_name(kind, ATTRIBUTES, "kind of input")
        if kind not in self._tables:
            formulation = self.formulation
            with networks.using_pypsa():
                self._tables[kind] = input_table(
                    kind, self.network, self.snapshots.index, formulation.variables, formulation.constraints
                )
        return self._tables[kind]

    def keys(self, vary: object) -> list[Key]:
        if not isinstance(vary, str):
            raise CflibError(f"vary takes {self.could_vary()} for a PyPSA network, not a {type(vary).__name__}.")
        keys: list[Key] = []
        for kind in (find_name(typed, ATTRIBUTES, "kind of input") for typed in comma_separated(vary)):
            attributes, note = self.table(kind)
            if not attributes:
                raise CflibError(f"{self.name} has nothing that vary={kind!r} could move. {note or ''}".strip())
            keys += [(kind, name) for name in attributes]
        return keys

    def attribute(self, key: Key) -> Attribute:
        attributes = self.table(key[0]).attributes
        return attributes.get(str(key[1])) or attributes[find_name(key[1], attributes, "mutable input")]

    def input(self, key: Key) -> Input:
        return self.attribute(key).input

    def _add_effects(self, keys: Mapping[int, Key], entries: EffectList) -> None:
        """One further build for each kind of input gives all their coefficients."""
        for kind in dict.fromkeys(kind for kind, _ in keys.values()):
            inputs = {at: self.attribute(key) for at, key in keys.items() if key[0] == kind}
            probe = self._with_inputs({keys[at]: each.input.value + probe_step(each) for at, each in inputs.items()})
            found = difference(self._plain, self._compile(networks.built(probe)))
            if self._own is not None:
                self._require_as_built(kind, found)
            add_probed(kind, inputs, found, self.formulation, entries)

    def _require_as_built(self, kind: str, found: Difference) -> None:
        """The user's model may use an input in ways that a plain build does not show."""
        own, plain = self.formulation, self._plain
        if kind == "ratings" and (name := next(filter(_FROM_RATINGS.match, own.constraints), None)):
            raise CflibError(f"The ratings cannot vary: network.model also has {name}, which was built from them.")
        for name in found.costs if kind in COSTS else ():
            column = own.variables.position.get(name)
            if column is None or not np.isclose(own.cost[column], plain.cost[plain.variables.position[name]], 1e-9, 0):
                raise CflibError(
                    f"The {kind} cannot vary: the objective of network.model does not price {name} as PyPSA does."
                )

    def could_vary(self) -> str:
        return ", ".join(map(repr, ATTRIBUTES))
