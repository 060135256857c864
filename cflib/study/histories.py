"""The solved scenarios of each case, kept in files that the workers share."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

from cflib.markets.power.case import PowerCase
from cflib.protocol.history import History
from cflib.study.folders import Study
from cflib.study.profiles import CasePlan
from cflib.study.store import file_stem
from cflib.study.tasks import pack_case
from cflib.workers.journal import key_of
from cflib.workers.pool import replies, workers
from cflib.workers.processes import Call


def sample_histories(study: Study, plans: Mapping[str, CasePlan], cases: Mapping[str, PowerCase]) -> dict[str, History]:
    """`cflib.solve_history` of each case, with the size and seed of its plan. Each is sampled once, by a worker."""
    paths = {name: _sample_path(study, plan, cases[name]) for name, plan in plans.items()}
    calls = {
        name: Call(
            "cflib.study.tasks:sample_history",
            {"case": pack_case(cases[name]), "size": plans[name].history, "seed": plans[name].seed, "path": str(path)},
        )
        for name, path in reversed(paths.items())  # profiles list the largest case last, and it should not start last
        if not path.exists()
    }
    with workers(study.jobs, study.scheduler) as submit:
        for name, reply in replies(submit, calls, "histories"):
            reply.required(f"sample {name}")
    return {name: History.open(path) for name, path in paths.items()}


def history_file(study: Study, plan: CasePlan, case: PowerCase, history: History) -> Path:
    """The file of the plan's sample, or a new one for any other history. Its name is part of each row's key."""
    sample = _sample_path(study, plan, case)
    content = _digest(history)
    if sample.exists() and _digest(History.open(sample)) == content:
        return sample
    path = _path(study, plan, case, content)
    history.save(path)
    return path


def _sample_path(study: Study, plan: CasePlan, case: PowerCase) -> Path:
    return _path(study, plan, case, plan.seed, plan.history)


def _path(study: Study, plan: CasePlan, case: PowerCase, *origin: object) -> Path:
    key = key_of(metadata.version("cflib"), case.fingerprint(), case.demand.round(6).tolist(), *origin)
    return (study.results / "histories" / f"{file_stem(plan.case)}-{key}.npz").resolve()


def _digest(history: History) -> str:
    return hashlib.sha256(history.demand.to_numpy(float).round(6).tobytes()).hexdigest()
