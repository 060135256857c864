"""The histories of a grid or a fleet: past demands, and what the market did under each."""

from __future__ import annotations

import os
from abc import abstractmethod
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.markets.power.case import C, markets_of
from cflib.markets.power.conditions import Condition, Question
from cflib.methods.problem import Past
from cflib.protocol.history import Histories, History
from cflib.types import Floats, Given, Key

_OTHER_MARKET = "The history is of the other of this source's simple and whole markets, so that one is explained."


class PowerHistories(Histories[C, Condition]):
    @abstractmethod
    def fingerprints(self, case: C, history: History, demand: Given) -> Iterator[str]:
        """Those by which this history may name a case of the same source."""

    @abstractmethod
    def noting(self, case: C, note: str) -> C: ...

    @abstractmethod
    def met(self, history: History, question: Question) -> np.ndarray:
        """Which scenarios meet the question."""

    @abstractmethod
    def solutions(self, history: History, keys: tuple[Key, ...]) -> tuple[Floats, Floats]:
        """As `Past.solutions`."""

    def owner(self, history: History, demand: Given = None) -> C:
        for case in markets_of(self.case):
            if history.fingerprint in self.fingerprints(case, history, demand):
                return case if case is self.case else self.noting(case, _OTHER_MARKET)
        raise CflibError(f"This history was solved on another market than {self.case.name}. Solve its demands again.")

    def past(self, history: History, question: Question, keys: tuple[Key, ...]) -> Past:
        names, demands = history.demand.columns.tolist(), history.demand.to_numpy(float).T * self.case.scale.mw
        inputs = {("demand", name): values for name, values in zip(names, demands, strict=True)}
        return Past(inputs, self.met(history, question), partial(self.solutions, history, keys))


def require_table(scenarios: Given) -> None:
    is_table = isinstance(scenarios, str | os.PathLike | pd.DataFrame | pd.Series)
    if not is_table or getattr(scenarios, "empty", False):
        raise CflibError("A history is a DataFrame with a row per scenario, a path, or the result of solve_history.")
