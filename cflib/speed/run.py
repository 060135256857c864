"""Run the benchmark's parts, saving each result as it comes."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cflib.speed.questions import KINDS
from cflib.study.manifest import machine, record_run
from cflib.study.running import Submit, replies, workers
from cflib.study.store import Journal, Row, key_of
from cflib.study.worker import Call

TIME_LIMIT = 60.0
_PATIENCE = 240.0


@dataclass(frozen=True)
class Contest:
    """Our method answers all the questions, and its peer the first few: it takes the whole limit on many."""

    case: str
    history: int
    questions: int
    method: str
    peer: tuple[str, str] = ("", "")  # method and solver
    peer_questions: int = 0
    kind: str = ""


_GUROBI, _DECOMP = ("sos1", "gurobi"), ("decomp", "gurobi")
CONTESTS = {
    "dc": [
        *(Contest(f"case{size}", 5000, 200, "regions", _GUROBI, 200) for size in (5, 14, 30, 57)),
        *(Contest(f"case{size}", 5000, 200, "regions", _GUROBI, 50) for size in (24, 39, 89)),
        Contest("case118", 5000, 200, "regions", _GUROBI, 7),
        Contest("case300", 5000, 200, "regions", ("sos1", "scip"), 3),
        Contest("pglib_opf_case1354_pegase__api", 500, 20, "regions"),
    ],
    "kinds": [Contest("case118", 500, 10, "vertices" if kind == "own bid" else "regions", kind=kind) for kind in KINDS],
    "uc": [
        *(Contest(f"uc/case{size}", 100, 20, "anytime", _DECOMP, 10) for size in (14, 30, 57, 89)),
        *(Contest(f"uc/case{size}", 40, 20, "anytime", _DECOMP, 3) for size in (118, 300)),
    ],
}
SCALE_CASES = ("case300", "pglib_opf_case3012wp_k__api")


def run_contests(folder: Path, part: str, contests: list[Contest], jobs: int | None, time_limit: float) -> list[Row]:
    """The rows of a part. Those that are saved already are not run again: delete them to measure afresh."""
    journal = Journal(folder / f"{part}.jsonl")
    with workers(jobs, None) as submit:
        tasks: dict[str, tuple[Row, Call]] = {}
        for contest, questions in zip(contests, _questions(folder, contests, submit), strict=True):
            # One side at a time: after the other's call, a call of milliseconds finds the processor's caches cold.
            sides = {
                "ours": (contest.method, "highs", contest.questions),
                "peer": (*contest.peer, contest.peer_questions),
            }
            for side, (method, solver, count) in sides.items():
                for number, asked in enumerate(questions[:count], 1):
                    settings = {"case": contest.case, "method": method, "solver": solver, "time_limit": time_limit}
                    row = settings | {
                        "kind": contest.kind,
                        "side": side,
                        "number": number,
                        "question": asked["question"],
                    }
                    tasks[key_of(row, asked)] = row, Call("cflib.speed.measure:answer", settings | asked, _PATIENCE)
        calls = {key: call for key, (_, call) in tasks.items() if key not in journal.rows}
        if calls:
            submit(Call("cflib.study.tasks:warm_up", {})).result().required("compile the search")
            record_run(folder, {"part": part, "jobs": jobs} | machine())
        for key, reply in replies(submit, calls, part):
            failed = {"status": reply.failure, "message": reply.message, "seconds": time_limit}
            journal.add({"key": key} | tasks[key][0] | (failed if reply.failure else reply.value))
    return [journal.rows[key] for key in tasks]


def _questions(folder: Path, contests: list[Contest], submit: Submit) -> list[list[dict[str, Any]]]:
    journal, calls = Journal(folder / "questions.jsonl"), {}
    for contest in contests:
        arguments: dict[str, Any] = {"case": contest.case, "history": contest.history, "count": contest.questions}
        arguments |= {"kind": contest.kind} if contest.kind else {}
        entry = "questions_of_kind" if contest.kind else "paper_questions"
        calls[key_of(arguments)] = Call(f"cflib.speed.questions:{entry}", arguments)
    missing = {key: call for key, call in reversed(calls.items()) if key not in journal.rows}
    for key, reply in replies(submit, missing, "questions"):
        journal.add({"key": key, "questions": reply.required("draw questions")})
    return [journal.rows[key]["questions"] for key in calls]


def run_scale(folder: Path) -> list[Row]:
    """Each measurement has a new process. The first finds the cache of compiled code empty."""
    journal = Journal(folder / "scale.jsonl")
    with tempfile.TemporaryDirectory() as cache:
        calls = {"first call": Call("cflib.speed.measure:stages", {"case": "case5", "cache": cache})}
        calls |= {case: Call("cflib.speed.measure:stages", {"case": case, "cache": cache}) for case in SCALE_CASES}
        calls["history"] = Call("cflib.speed.measure:history_against_bare_loop", {"case": "case300", "size": 5000})
        if not calls.keys() <= journal.rows.keys():
            record_run(folder, {"part": "scale", "jobs": 1} | machine())
            journal.drop(calls)
            for key, call in calls.items():
                with workers(1, None) as submit:
                    journal.add({"key": key} | submit(call).result().required(f"measure {key}"))
    return list(journal.rows.values())
