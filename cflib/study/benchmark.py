"""Run every method of a profile on every question that has no saved result yet."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import cflib
from cflib.cases.case import Case
from cflib.files.history import History
from cflib.study.folders import Study
from cflib.study.histories import history_file
from cflib.study.manifest import record_run
from cflib.study.packing import pack
from cflib.study.profiles import CasePlan
from cflib.study.results import FAILURES, save_plan
from cflib.study.running import Submit, replies, workers
from cflib.study.store import Journal, Row, key_of
from cflib.study.worker import Call

ANSWER = "cflib.study.tasks:answer_question"
GRACE_SECONDS = 120.0  # beyond the time limit: for a new worker's imports, and for a solver that is late to stop


class Question(NamedTuple):
    """A question about one scenario of a history."""

    scenario: int  # its position in the history
    condition: Any  # text, or a typed condition
    met: np.ndarray  # by scenario: whether its recorded solution meets the condition


def run_benchmark(
    study: Study,
    part: str,
    plans: Mapping[str, CasePlan],
    cases: Mapping[str, Case],
    histories: Mapping[str, History],
    questions: Mapping[str, Sequence[Question]],
) -> None:
    """Fill the folder of one part: "dc", "uc" or "causes". Rows that failed before are tried again."""
    journal = Journal(study.results / part / "rows.jsonl")
    question_sets: dict[str, dict[str, Any]] = {}
    planned: list[tuple[Row, Call]] = []
    for name, plan in plans.items():
        case = cases[name]
        history = cflib.solve_history(case, histories[name])  # refuses one that was solved before the case changed
        path = history_file(study, plan, case, history)
        question_sets[name] = _question_set(plan, case, history, path, questions[name])
        planned += _tasks(plan, pack(case), path, question_sets[name])
    stand_ins = any(plan.stand_in for plan in plans.values())
    save_plan(study.results / part, [row["key"] for row, _ in planned], question_sets, stand_ins)
    finished = {key for key, row in journal.rows.items() if row["status"] not in FAILURES}
    with workers(study.jobs, study.scheduler) as submit:
        _answer_all(study, part, [task for task in planned if task[0]["key"] not in finished], journal, submit)
    _report_failures([journal.rows[row["key"]] for row, _ in planned])


def peak_mw(demand: np.ndarray, market: str) -> float:
    """The highest system demand of a history. A DC scenario lists loads; a UC scenario lists hours."""
    return float((demand.sum(axis=1) if market == "dc" else demand).max())


def nearest_neighbour_mw(demand: np.ndarray, scenario: int, met: np.ndarray) -> float | None:
    """The l1 distance from one scenario to the nearest that meets the question, if any does."""
    return float(np.abs(demand[met] - demand[scenario]).sum(axis=1).min()) if met.any() else None


def _question_set(
    plan: CasePlan, case: Case, history: History, path: Path, questions: Sequence[Question]
) -> dict[str, Any]:
    """What is stored of the questions, with the denominators of the two measures of distance."""
    demand = history.demand.to_numpy(float)
    return {
        "case": plan.case,
        "fingerprint": case.fingerprint(),
        "seed": plan.seed,
        "history": path.name,
        "history_size": len(history),
        "peak_mw": peak_mw(demand, case.kind),
        "names": history.demand.columns.tolist(),
        "questions": [
            {
                "question": str(condition),
                "knn_mw": nearest_neighbour_mw(demand, scenario, met),
                "demand": demand[scenario].tolist(),
            }
            for scenario, condition, met in questions
        ],
    }


def _tasks(plan: CasePlan, case: str, history: Path, question_set: dict[str, Any]) -> Iterator[tuple[Row, Call]]:
    """The start of each row, and the call that completes it."""
    version = metadata.version("cflib")
    for number, question in enumerate(question_set["questions"], 1):
        for trial in (trial for trial in plan.trials if number <= trial.count):
            settings = {
                "case": plan.case,
                "question": question["question"],
                "method": trial.method,
                "solver": trial.solver,
                "time_limit": plan.time_limit,
                "proposition1": trial.proposition1,
            }
            # The history's name is a hash of the case's data and of its scenarios.
            key = key_of(version, history.name, number, [round(mw, 6) for mw in question["demand"]], settings)
            arguments = settings | {"case": case, "demand": question["demand"], "history": str(history)}
            row = {"key": key, "seed": plan.seed, "number": number} | settings
            yield row, Call(ANSWER, arguments, plan.time_limit + GRACE_SECONDS)


def _answer_all(study: Study, part: str, tasks: list[tuple[Row, Call]], journal: Journal, submit: Submit) -> None:
    if not tasks:
        return
    starts = {row["key"]: row for row, _ in tasks}
    if any(row["method"] == "regions" for row in starts.values()):
        submit(Call("cflib.study.tasks:warm_up", {})).result()  # if it fails, so will the rows, which say why
    machine = submit(Call("cflib.study.manifest:machine", {})).result().required("start a worker")
    settings = study.resolved_settings()
    facts = {"market": part, "seed": settings["seed"], "settings": settings[part], "jobs": study.jobs}
    run = record_run(study.results, facts | {"workers": "dask" if study.scheduler else "local"} | machine)
    journal.drop(starts)
    for key, reply in replies(submit, {row["key"]: call for row, call in tasks}, f"{part.upper()} answers"):
        outcome = {"status": reply.failure, "message": reply.message} if reply.failure else reply.value
        journal.add(starts[key] | {"run": run} | outcome)


def _report_failures(rows: list[Row]) -> None:
    failed = [row for row in rows if row["status"] in FAILURES]
    messages = {(row["method"], row["status"]): row["message"] for row in failed}
    for (method, status), count in Counter((row["method"], row["status"]) for row in failed).items():
        print(f"{method}: {count} marked {status}. {messages[method, status]}", file=sys.stderr)
