"""Pass over the questions that are already true, in another solution of the same cost."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cflib.study.folders import Study
from cflib.workers.journal import Journal
from cflib.workers.pool import Submit, replies
from cflib.workers.processes import Call


def first_without_ties(
    study: Study, candidates: Mapping[str, Sequence[tuple[str, Call]]], counts: Mapping[str, int], submit: Submit
) -> dict[str, list[int]]:
    """By case, the positions of the first so many candidates that are no ties.

    A candidate is a key and the call that tells. Only as many are called as it takes, and their verdicts are kept.
    """
    journal = Journal(study.results / "histories" / "ties.jsonl")
    while True:
        ties = {key for key, row in journal.rows.items() if row["tie"]}
        chosen = {
            name: [at for at, (key, _) in enumerate(own) if key not in ties][: counts[name]]
            for name, own in candidates.items()
        }
        calls = dict(candidates[name][at] for name, positions in chosen.items() for at in positions)
        if not (unknown := {key: call for key, call in calls.items() if key not in journal.rows}):
            return chosen
        for key, reply in replies(submit, unknown, "ties"):
            journal.add({"key": key, "tie": reply.required("look for a tie")})
