"""`cflib.skips`: find the skips of a market, have the workers answer each, and tabulate."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from cflib.answers.explaining import unsolved
from cflib.api import load
from cflib.arguments import count, gap_of, positive, solver_of, under_demand
from cflib.checking.fresh import back_end
from cflib.deadline import Deadline
from cflib.errors import OutOfTime
from cflib.markets.uc.case.fleet import Fleet
from cflib.protocol.case import digest
from cflib.protocol.solving import SolveOptions
from cflib.skipping import asking
from cflib.skipping.budget import Budget, Task, is_settled
from cflib.skipping.folder import Folder
from cflib.skipping.table import VERSION, Skip, find_skips, tabulate
from cflib.workers.journal import Row, key_of
from cflib.workers.packing import pack
from cflib.workers.pool import calls_at_once, workers
from cflib.workers.processes import Call

_DEFAULT_SECONDS = {"dc": 30, "uc": 480}
_ROW_SECONDS, _ROW_SOLVES = 20, 30  # by default a row gets no more than the longer of these
_LEAST_SOLVE_SECONDS = 60  # without the market's solution there are no rows at all
_LEAST_SOLVES = 5  # a part takes at least so many solves of the market
_WEIGHTS = {"why": 3.0, "bids": 1.0, "demand": 2.0}  # in the order in which the parts run


def skips(
    case: Any,
    demand: Any = None,
    *,
    out: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
    solver: str | None = None,
    gap: float | None = None,
    schedule: Any = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """A row for each unit and run of hours that is in merit and not dispatched. `.attrs` has the `skip_rate`.

    Args:
        out: a folder for skips.csv and skips.html. A run that was stopped resumes from it.
        time_limit: seconds for all rows together: by default at most 30 for a grid and 480 for a fleet.
        jobs: worker processes; by default one for each core.
        scheduler: the address of a Dask scheduler to run on.

    The other arguments are those of `explain`.
    """
    case = under_demand(load(case), demand)
    schedule = None if schedule is None else case.market.read_schedule(schedule)
    case = replace(case, origin=None)  # its source need not travel to the workers
    solver, gap = solver_of(solver), gap_of(gap, case)
    seconds = positive(_DEFAULT_SECONDS[case.kind] if time_limit is None else time_limit, "time_limit")
    jobs = None if jobs is None else count(jobs, "jobs", least=1)
    folder = None if out is None else Folder(out)
    rows: dict[str, Row] = folder.journal.rows if folder else {}
    keep = folder.journal.add if folder else lambda row: rows.update({row["key"]: row})

    solving = Deadline(max(seconds, _LEAST_SOLVE_SECONDS))
    try:
        options = SolveOptions(solver, solving, gap)
        market, notes = case.market.as_decided(schedule, options) if schedule else (back_end(case, options).solve(), ())
    except OutOfTime as error:
        raise OutOfTime(unsolved(case, gap, error)) from error
    spent, found = solving.elapsed, find_skips(market)
    if time_limit is None:
        seconds = min(seconds, spent + len(found) * max(_ROW_SECONDS, _ROW_SOLVES * spent))
    settings = case.fingerprint(), getattr(case, "limits_first_start", None), case.demand.tolist(), solver, gap
    run = key_of(VERSION, settings, market.to_dict()["generation"] if schedule is not None else None)
    if isinstance(case, Fleet) and case.stamps:  # the rows' sentences give the times
        run = key_of(run, case.clock.as_json)
    keys = {skip: key_of(run, digest(skip)) for skip in found}

    def part(skip: Skip, name: str) -> tuple[str, Row | None]:
        """A search belongs to the question that it answers."""
        asked = None if name == "why" else rows.get(key_of(keys[skip], "why", None), {}).get("question")
        key = key_of(keys[skip], name, asked)
        return key, rows.get(key)

    def tasks(packed: str) -> list[Task]:
        listed = []
        for (name, weight), skip in product(_WEIGHTS.items(), found):
            conditions = (part(skip, "why")[1] or {}).get("conditions")
            if name == "why" or conditions:
                own = {"due": skip.due} if name == "why" else {"vary": name, "conditions": conditions}
                entry = f"{asking.__name__}:{'why' if name == 'why' else 'nearest'}"
                listed.append(Task(part(skip, name)[0], entry, {"packed": packed, "unit": skip.unit, **own}, weight))
        return listed

    with workers(jobs, scheduler) as submit:
        if spent < seconds and not all(is_settled(rows.get(task.key)) for task in tasks("")):
            packed, slots = pack((market, solver, gap)), min(calls_at_once(jobs, scheduler), 2 * len(found))
            for future in [submit(Call(f"{asking.__name__}:warm_up", {"packed": packed})) for _ in range(slots)]:
                future.exception()  # whatever fails here fails again in a row, which then says so
            budget = Budget(submit, slots, Deadline(seconds - spent), max(_LEAST_SOLVES * spent, 1.0), rows, keep)
            budget.spend(partial(tasks, packed))
    table = tabulate(market, {skip: {name: part(skip, name)[1] for name in _WEIGHTS} for skip in found})
    table.attrs["notes"] = [*notes, *table.attrs["notes"]]
    if folder:
        folder.write(table, market, run)
    return table
