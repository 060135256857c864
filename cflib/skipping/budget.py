"""Share one time budget among the parts of all rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass

from tqdm import tqdm

from cflib.deadline import Deadline, called_off
from cflib.progress import showing
from cflib.workers.journal import Row
from cflib.workers.pool import Submit, reply_of
from cflib.workers.processes import Call, Reply

_GRACE_SECONDS = 15  # past its limit, after which a call counts as hung
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Task:
    """A function that takes `seconds`, and says in its result whether it was `cut_short`."""

    key: str
    entry: str
    arguments: Row
    weight: float = 1.0  # its claim on the time


def is_settled(row: Row | None) -> bool:
    return row is not None and not row.get("failure") and not row["cut_short"]


@dataclass
class Budget:
    submit: Submit
    slots: int  # calls at once
    deadline: Deadline
    least: float  # the seconds that are worth giving to a call, even if later ones then get none
    rows: dict[str, Row]  # results by key
    keep: Callable[[Row], None]  # adds to them

    def spend(self, tasks: Callable[[], Sequence[Task]]) -> None:
        """Run the tasks in order; results may add to them. What was cut short runs again if it can get twice the time.

        Each call gets its share of the time that is left when it starts, so what one leaves goes to the others.
        If the work is called off, the calls that still run are left behind.
        """
        running: dict[Future[Reply], tuple[Task, float]] = {}
        failed: set[str] = set()
        with (
            showing("answering the rows", shown=False),  # for a caller who does not see the bar
            tqdm(desc="skips", total=len(tasks()), unit="part", mininterval=1, ncols=80) as bar,
        ):
            while True:
                listed = tasks()
                bar.total = len(listed)
                bar.update(sum(task.key in self.rows for task in listed) - bar.n)
                busy = failed | {task.key for task, _ in running.values()}
                waiting = [task for task in listed if task.key not in busy and not is_settled(self.rows.get(task.key))]
                if len(running) < self.slots and (turn := self._next(waiting, [task for task, _ in running.values()])):
                    task, seconds = turn
                    call = Call(task.entry, task.arguments | {"seconds": seconds}, seconds + _GRACE_SECONDS)
                    running[self.submit(call)] = turn
                    continue
                if not running or called_off():
                    return
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    task, seconds = running.pop(future)
                    reply = reply_of(future)
                    if reply.failure:
                        failed.add(task.key)
                    self._record(task, seconds, reply)

    def _next(self, waiting: list[Task], running: list[Task]) -> tuple[Task, float] | None:
        left = self.deadline.remaining
        had = {task.key: self.rows.get(task.key, {}).get("seconds", 0.0) for task in waiting}
        waiting = sorted(waiting, key=lambda task: had[task.key] > 0)
        claims = sum(task.weight for task in (*waiting, *running))
        for task in waiting:
            seconds = min(max(left * self.slots * task.weight / claims, self.least), left)
            if seconds > 2 * had[task.key]:
                return task, seconds
            claims -= task.weight
        return None

    def _record(self, task: Task, seconds: float, reply: Reply) -> None:
        """A second try never replaces a result with less."""
        earlier = self.rows.get(task.key, {})
        if reply.failure:
            if not earlier or "failure" in earlier:
                self.keep({"key": task.key, "failure": reply.failure, "message": reply.message})
            return
        best = reply.value
        if earlier and "failure" not in earlier and _worth(earlier) > _worth(best):
            best = earlier
        self.keep(best | {"key": task.key, "seconds": seconds})


def _worth(result: Row) -> tuple[bool, bool, float]:
    distance = result.get("distance")
    answered = distance is not None or "question" in result or result.get("status") == "impossible"
    return answered, not result["cut_short"], -(distance or 0.0)
