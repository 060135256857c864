"""The paper's questions: in a solved scenario, ask about the unit that is furthest below its usual level."""

from __future__ import annotations

import math

import numpy as np

from cflib import Commitment, Output
from cflib.markets.dc.grid import Grid
from cflib.markets.power.case import PowerCase
from cflib.markets.uc.case.fleet import Fleet
from cflib.protocol.history import History
from cflib.study.benchmark import Question

_NOISE = 1e-6


def draw_questions(case: PowerCase, history: History, count: int, seed: int) -> list[Question]:
    """By the rule for the case's kind of market."""
    if isinstance(case, Grid):
        return dispatch_questions(history.outcomes["generation"], [unit.name for unit in case.units], count, seed)
    assert isinstance(case, Fleet)
    return commitment_questions(history.outcomes["commitment"], case.names, count, seed)


def dispatch_questions(generation: np.ndarray, units: list[str], count: int, seed: int) -> list[Question]:
    """Ask for an output between the unit's own and its highest on record. `generation` is scenarios by units."""
    shortfall = generation.mean(axis=0) - generation
    generator = _generator(seed)
    scenarios = _candidates(shortfall, generator)[:count]
    drawn = []
    for scenario in scenarios:
        unit = int(shortfall[scenario].argmax())
        output = generation[:, unit]
        # Rounding down keeps the question short, and within what the history has seen.
        threshold = math.floor(generator.uniform(output[scenario], output.max()) * 1000) / 1000
        drawn.append(Question(scenario, Output(units[unit], ">=", threshold), output >= threshold))
    return drawn


def commitment_questions(commitment: np.ndarray, units: list[str], count: int, seed: int) -> list[Question]:
    """Ask for a unit to be on in an hour in which it usually is. `commitment` is scenarios by units by hours."""
    on = commitment > 0.5
    shortfall = (on.mean(axis=0) - on).reshape(len(on), -1)
    drawn = []
    for scenario in _candidates(shortfall, _generator(seed))[:count]:
        unit, hour = divmod(int(shortfall[scenario].argmax()), on.shape[2])
        drawn.append(Question(scenario, Commitment(units[unit], True, (hour + 1,)), on[:, unit, hour]))
    return drawn


def _generator(seed: int) -> np.random.Generator:
    """A stream apart from the one that sampled the history under the same seed."""
    return np.random.default_rng([seed, 1])


def _candidates(shortfall: np.ndarray, generator: np.random.Generator) -> list[int]:
    """All of them are shuffled, so the first n questions are the same however many are drawn."""
    return generator.permutation(np.flatnonzero(shortfall.max(axis=1) > _NOISE)).tolist()
