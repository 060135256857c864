"""What a tool does, in a worker process: confine the files, call the public function, and give words and numbers."""

from __future__ import annotations

import json
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import cflib
from cflib.commands import brief_text, take_load_options
from cflib.deadline import OVER, Deadline, ending_within
from cflib.errors import CflibError, OutOfTime
from cflib.progress import ON_PROGRESS, Progress
from cflib.workers.processes import tell_caller

if TYPE_CHECKING:
    import pandas as pd

    from cflib.answers.why.reason import Reason
    from cflib.protocol.case import Result
    from cflib.types import Json

FILES = "case", "demand", "schedule", "history"
MORE_TIME = "Repeating the call may help. If the client can wait, give a time_limit above the default."
_SHORTENED = (
    "The call ran up against its end. Waiting for a worker, reading the case and compiling count towards that, so "
    f"the work may have had less than its time limit. {MORE_TIME}"
)
_NO_CAUSE = (
    "The cause and the effects on the market could not be worked out in this call. The tool why gives the cause."
)
_PROGRESS_SECONDS = 0.5
# Seconds before the end of the call, at which each of these is due. With little time left, they shrink in proportion.
_WORK_DUE = 10.0
_TEXT_DUE = 4.0
_CALLED_OFF = 3.0


def run_tool(tool: str, arguments: Json, root: str, ends_at: float) -> Json:
    """`ends_at` is the `time.time()` at which the server stops waiting."""
    os.chdir(root)
    arguments = dict(arguments)
    for name in FILES:
        if isinstance(arguments.get(name), str):
            arguments[name] = _confined(arguments[name], Path(root), name)
    with _telling_progress("reading the case") as stages:
        loading = take_load_options(arguments)
        case = cflib.load(arguments.pop("case"), **loading)
        left = max(ends_at - time.time(), 0.0)
        shrink = min(1.0, left / (2 * _WORK_DUE))
        work = Deadline(left - _WORK_DUE * shrink)
        text = Deadline(left - _TEXT_DUE * shrink)
        with _called_off_after(left - _CALLED_OFF * shrink):
            if tool == "skips":
                stages.append(Progress("solving the market and preparing the searches", compiling=True))
            else:
                stages.append(Progress(f"running {tool}"))
            try:
                with ending_within(work.remaining):
                    result = getattr(cflib, tool)(case, **arguments)
            except OutOfTime as error:
                raise OutOfTime(" ".join([str(error), *_notes_on(work)])) from error
            had_its_time = tool == "explain" and result.runtime >= arguments["time_limit"]
            notes = [] if had_its_time else _notes_on(work)
            stages.append(Progress("wording the result"))
            with ending_within(text.remaining):
                return _skips_worded(result, notes) if tool == "skips" else _worded(result, notes)


def _notes_on(work: Deadline) -> list[str]:
    """A search ends a little before its deadline."""
    return [_SHORTENED] if work.remaining < 1 else []


def _skips_worded(table: pd.DataFrame, notes: list[str]) -> Json:
    from cflib.skipping.table import headline

    rows = [f"{row.question}: {row.why or row.note}" for row in table.itertuples()]
    numbers = table.attrs | {"rows": table.to_dict("records")}
    return _plain("\n".join([*headline(table), *rows]), numbers, notes)


def _worded(result: Result | Reason | cflib.Answer, notes: list[str]) -> Json:
    numbers = result.to_dict()
    if isinstance(result, cflib.Answer):  # its full text takes further solves, which must not cost the answer
        tell_caller({"result": _plain(brief_text(result), numbers, [*notes, _NO_CAUSE])})
    return _plain(str(result), numbers, notes)


def _plain(text: str, numbers: Json, notes: list[str]) -> Json:
    text = "\n".join([text, *(f"Note: {note}" for note in notes)])
    numbers = numbers | {"notes": [*numbers.get("notes", ()), *notes]}
    return {"text": text} | json.loads(json.dumps(numbers), parse_constant=lambda _: None)  # JSON has no infinity


@contextmanager
def _telling_progress(doing: str) -> Iterator[list[Progress]]:
    """Keep the server told of the last of these stages. The library adds its own."""
    stages, ended = [Progress(doing)], threading.Event()

    def tell() -> None:
        while True:
            stage = stages[-1]
            tell_caller({"progress": str(stage), "compiling": stage.compiling})
            if ended.wait(_PROGRESS_SECONDS):
                return

    thread = threading.Thread(target=tell, daemon=True)
    token = ON_PROGRESS.set(stages.append)
    thread.start()
    try:
        yield stages
    finally:
        ON_PROGRESS.reset(token)
        ended.set()
        thread.join()


@contextmanager
def _called_off_after(seconds: float) -> Iterator[None]:
    """Stop waiting for a solver, or a part of the skip report, that overruns its deadline."""
    over = threading.Event()
    timer = threading.Timer(seconds, over.set)
    token = OVER.set(over)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        OVER.reset(token)


def _confined(typed: str, root: Path, argument: str) -> str:
    """The name of a case, or the path of a file under the root.

    Its folder must lie under the root too: a .m file loads the cases beside it, and its reader admits no others.
    """
    path = root / os.path.expanduser(typed)
    folder = Path(os.path.realpath(path.parent))
    target = Path(os.path.realpath(folder / path.name))
    resolved = os.path.realpath(folder) == str(folder)  # not so if the path passes through a loop of links
    if not (resolved and folder.is_relative_to(root) and target.is_relative_to(root)):
        raise CflibError(f"{argument}: {typed!r} is not a file under {root}, the only folder that this server reads.")
    if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
        raise CflibError(f"{argument}: {typed!r} is not a regular file.")
    for member in path.iterdir() if os.path.isfile(path / "buses.csv") else ():  # PyPSA reads many of them
        if not Path(os.path.realpath(member)).is_relative_to(root) or not (member.is_file() or member.is_dir()):
            raise CflibError(f"{argument}: {member.name!r} in {typed!r} is not a regular file under {root}.")
    is_name = argument == "case" and not (path.suffix and os.path.isfile(path))
    return typed if is_name and ".." not in path.parts else str(folder / path.name)
