"""Run every method of a profile on every question that has no saved result yet."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from cflib.study.cases import FETCH_HINT, plans_to_run
from cflib.study.folders import Study
from cflib.study.manifest import record_run
from cflib.study.profiles import CasePlan
from cflib.study.results import FAILURES, save_plan
from cflib.study.running import Submit, replies, workers
from cflib.study.store import Journal, Row, key_of
from cflib.study.worker import Call

ANSWER = "cflib.study.tasks:answer_question"
GRACE_SECONDS = 120.0  # beyond the time limit: for a new worker's imports, and for a solver that is late to stop


def run_benchmark(study: Study, market: str) -> None:
    """Run one part of the study: "dc", "uc" or "causes". Rows that failed before are tried again."""
    plans, stand_ins = plans_to_run(study.resolved_settings(), market)
    if stand_ins:
        print(FETCH_HINT, file=sys.stderr)
    journal = Journal(study.results / market / "rows.jsonl")
    with workers(study.jobs, study.scheduler) as submit:
        question_sets = _question_sets(study, plans, submit)
        planned = [task for plan in plans for task in _tasks(study, plan, question_sets[plan.case])]
        save_plan(study.results / market, [row["key"] for row, _ in planned], question_sets, stand_ins)
        finished = {key for key, row in journal.rows.items() if row["status"] not in FAILURES}
        _answer_all(study, market, [task for task in planned if task[0]["key"] not in finished], journal, submit)
    _report_failures([journal.rows[row["key"]] for row, _ in planned])


def _question_sets(study: Study, plans: list[CasePlan], submit: Submit) -> dict[str, dict[str, Any]]:
    """The question set of each case, in the order of the plans."""
    calls = {
        plan.case: Call(
            "cflib.study.tasks:draw_questions",
            {
                "case": plan.case,
                "seed": plan.seed,
                "size": plan.history,
                "count": plan.questions,
                "histories": str(_histories(study)),
            },
        )
        for plan in reversed(plans)  # profiles list the largest case last, and it should not start last
    }
    drawn = {case: reply.required(f"sample {case}") for case, reply in replies(submit, calls, "histories")}
    return {plan.case: drawn[plan.case] for plan in plans}


def _histories(study: Study) -> Path:
    return (study.results / "histories").resolve()


def _tasks(study: Study, plan: CasePlan, question_set: dict[str, Any]) -> Iterator[tuple[Row, Call]]:
    """The start of each row, and the call that completes it."""
    version, history = metadata.version("cflib"), question_set["history"]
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
            # The history's name is a hash of the case's data, the seed and the number of scenarios.
            key = key_of(version, history, number, [round(mw, 6) for mw in question["demand"]], settings)
            arguments = settings | {"demand": question["demand"], "history": str(_histories(study) / history)}
            row = {"key": key, "seed": plan.seed, "number": number} | settings
            yield row, Call(ANSWER, arguments, plan.time_limit + GRACE_SECONDS)


def _answer_all(study: Study, market: str, tasks: list[tuple[Row, Call]], journal: Journal, submit: Submit) -> None:
    if not tasks:
        return
    starts = {row["key"]: row for row, _ in tasks}
    if any(row["method"] == "regions" for row in starts.values()):
        submit(Call("cflib.study.tasks:warm_up", {})).result()  # if it fails, so will the rows, which say why
    machine = submit(Call("cflib.study.manifest:machine", {})).result().required("start a worker")
    settings = study.resolved_settings()
    facts = {"market": market, "seed": settings["seed"], "settings": settings[market], "jobs": study.jobs}
    run = record_run(study.results, facts | {"workers": "dask" if study.scheduler else "local"} | machine)
    journal.drop(starts)
    for key, reply in replies(submit, {row["key"]: call for row, call in tasks}, f"{market.upper()} answers"):
        outcome = {"status": reply.failure, "message": reply.message} if reply.failure else reply.value
        journal.add(starts[key] | {"run": run} | outcome)


def _report_failures(rows: list[Row]) -> None:
    failed = [row for row in rows if row["status"] in FAILURES]
    messages = {(row["method"], row["status"]): row["message"] for row in failed}
    for (method, status), count in Counter((row["method"], row["status"]) for row in failed).items():
        print(f"{method}: {count} marked {status}. {messages[method, status]}", file=sys.stderr)
