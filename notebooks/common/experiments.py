"""The four steps of the benchmark notebooks in one call, for the optional parts of a profile."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from cflib.markets.power.case import PowerCase
from cflib.protocol.history import History
from cflib.study.benchmark import run_benchmark
from cflib.study.folders import Study
from cflib.study.histories import sample_histories
from cflib.study.profiles import CasePlan
from cflib.study.variants import load_case

from .questions import draw_questions

Sampler = Callable[[Study, Mapping[str, CasePlan], Mapping[str, PowerCase]], Mapping[str, History]]


def run_part(
    study: Study,
    part: str,
    *,
    pass_over_ties: bool,
    sample: Sampler = sample_histories,
    stand_ins: Callable[[str], Iterable[str]] | None = None,
) -> None:
    """Load the cases, sample their scenarios, draw the questions and answer them, if the profile has this part.

    `stand_ins` names the simpler markets of a case, the simplest first.
    """
    if part not in study.resolved_settings():
        return
    plans = study.plans(part)
    cases = {name: load_case(name) for name in plans}
    histories = sample(study, plans, cases)

    questions = {}
    for name, plan in plans.items():
        candidates = plan.history if pass_over_ties else plan.questions
        questions[name] = draw_questions(cases[name], histories[name], candidates, plan.seed)

    simpler = None
    if stand_ins:
        simpler = {name: {each: load_case(each) for each in stand_ins(name)} for name in plans}
    run_benchmark(study, part, plans, cases, histories, questions, pass_over_ties=pass_over_ties, simpler=simpler)
