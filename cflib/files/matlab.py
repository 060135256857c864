"""The data in a MATPOWER .m file. It is never run: this reader knows assignments and `if`, and refuses the rest."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from cflib.errors import CflibError
from cflib.files.matlab_expressions import Unreadable, assign, evaluate, look_up
from cflib.types import Floats

# What MATPOWER's idx_* functions return, in their order: the columns of its matrices, counted from 1.
_INDEX_FUNCTIONS = {
    "idx_bus": "PQ=1 PV REF NONE BUS_I=1 BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
    "LAM_P LAM_Q MU_VMAX MU_VMIN",
    "idx_brch": "F_BUS=1 T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF=14 QF PT QT MU_SF MU_ST "
    "ANGMIN=12 ANGMAX MU_ANGMIN=20 MU_ANGMAX",
    "idx_gen": "GEN_BUS=1 PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX=22 MU_PMIN MU_QMAX MU_QMIN "
    "PC1=11 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "idx_cost": "PW_LINEAR=1 POLYNOMIAL MODEL=1 STARTUP SHUTDOWN NCOST COST",
}
_TEXT_OR_COMMENT = re.compile(r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*"|[%#][^\n]*|\.\.\.[^\n]*\n""")
_ASSIGNMENT = re.compile(r"([A-Za-z]\w*(?:\.\w+)*)\s*([({][^=]*)?=(?!=)(.*)", re.DOTALL)
_HARMLESS = re.compile(r"(clc|format|disp|fprintf|warning)\b(?!\s*=)")
_BLOCKS = {"if", "for", "parfor", "while", "switch", "try"}
_ENDS = {"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction"}
_MAX_STATEMENTS = 10_000
_CONTINUED = "\f"  # stands for a line break inside a statement, so that line numbers stay right


def read_fields(text: str, source: str) -> dict[str, Floats | Unreadable]:
    """The fields of the case that the file returns. One that cannot be read holds the reason."""
    script = _Script()
    for line, statement in _statements(text, source):
        where = f"line {line}, `{' '.join(statement[:200].split())[:60]}`"
        try:
            script.read(statement, where)
        except Unreadable as error:
            raise refusal(source, f"{where}: {error}") from error
        if script.finished:
            break
    return script.fields()


def refusal(source: str, reason: object) -> CflibError:
    return CflibError(
        f"Cannot read {source}, {reason}. cflib does not run MATLAB code: correct the file, or write it again as "
        "plain numbers with MATPOWER's savecase."
    )


def _columns(function: str) -> dict[str, Floats]:
    columns, number = {}, 0
    for entry in _INDEX_FUNCTIONS[function].split():
        name, _, start = entry.partition("=")
        number = int(start or number + 1)
        columns[name] = np.array([[float(number)]])
    return columns


def _code(text: str) -> str:
    """The text without comments, and with every string emptied."""
    lines, depth = text.replace("\r\n", "\n").replace("\r", "\n").replace(_CONTINUED, " ").split("\n"), 0
    for at, line in enumerate(lines):
        depth += line.strip() in ("%{", "#{")
        if depth:
            lines[at] = ""
            depth -= line.strip() in ("%}", "#}")
    kept = {"'": "''", '"': "''", ".": _CONTINUED}
    return _TEXT_OR_COMMENT.sub(lambda found: kept.get(found[0][0], ""), "\n".join(lines) + "\n")


def _statements(text: str, source: str) -> Iterator[tuple[int, str]]:
    code, start, depth, line, count = _code(text), 0, 0, 1, 0
    # A matrix without brackets inside is taken in one step: its rows need not be looked at here.
    for mark in re.finditer(r"\[[^][(){}]*\]|[][(){};,\n]", code):
        if len(mark[0]) > 1:
            continue
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth == 0 and mark[0] in ";,\n":
            piece, start = code[start : mark.end()], mark.end()
            if statement := piece[:-1].strip():
                count += 1
                if count > _MAX_STATEMENTS:
                    raise refusal(source, f"which has more than {_MAX_STATEMENTS:,} statements")
                yield line, statement
            line += piece.count("\n") + piece.count(_CONTINUED)
    if depth:
        raise refusal(source, f"line {line}: the brackets do not match; the file may be cut short")


class _Script:
    def __init__(self) -> None:
        self.variables: dict[str, Floats | Unreadable] = {}
        self.outputs: list[str] = []
        self.blocks: list[str] = []  # per open block: "run", "wait" for a later branch, or "skip" to its end
        self.finished = False

    def case_name(self) -> str:
        """The struct that the file returns; empty in format version 1, which returns the matrices one by one."""
        return "" if len(self.outputs) > 1 else (self.outputs or ["mpc"])[0]

    def fields(self) -> dict[str, Floats | Unreadable]:
        if not self.case_name():
            return {name: self.variables[name] for name in self.outputs if name in self.variables}
        prefix = self.case_name() + "."
        return {name.removeprefix(prefix): value for name, value in self.variables.items() if name.startswith(prefix)}

    def read(self, statement: str, where: str) -> None:
        word, rest = re.split(r"(?!\w)", statement, maxsplit=1)
        running = all(state == "run" for state in self.blocks)
        if word in _ENDS:
            self.finished = not self.blocks
            self.blocks = self.blocks[:-1]
        elif word in ("else", "elseif") and self.blocks:
            if word == "else" and rest:
                raise Unreadable("a statement after else must start on its own line")
            self.blocks[-1] = self.branch(rest or "1") if self.blocks[-1] == "wait" else "skip"
        elif not running:
            self.blocks += ["skip"] * (word in _BLOCKS)
        elif word == "if":
            self.blocks.append(self.branch(rest))
        elif word == "function" and not self.outputs and not self.variables:
            self.outputs = re.findall(r"\w+", rest.partition("=")[0])
        elif word in ("function", "return"):
            self.finished = True
        elif not _HARMLESS.match(statement) and not (word == "clear" and not self.variables):
            self.define(statement, where)

    def branch(self, condition: str) -> str:
        value = evaluate(condition, self.variables)
        return "run" if value.size and value.all() else "wait"

    def define(self, statement: str, where: str) -> None:
        if statement == "define_constants":
            for function in _INDEX_FUNCTIONS:
                self.variables.update(_columns(function))
        elif (call := re.fullmatch(r"\[([\w\s,~]*)\]\s*=\s*(\w+)", statement)) and call[2] in _INDEX_FUNCTIONS:
            self.variables.update(zip(re.findall(r"[\w~]+", call[1]), _columns(call[2]).values(), strict=False))
        elif (parts := _ASSIGNMENT.fullmatch(statement)) and parts[1] != self.case_name():
            self.store(parts[1], parts[2], parts[3], where)
        elif not re.fullmatch(r"\w+\s*=\s*struct(\(\s*\))?", statement) or self.fields():
            raise Unreadable("this statement is not supported")

    def store(self, name: str, subscripts: str | None, expression: str, where: str) -> None:
        """A value that cannot be worked out is an error only once the market depends on it."""
        try:
            value = evaluate(expression, self.variables)
            if subscripts:
                value = assign(look_up(name, self.variables), subscripts, value, self.variables)
            self.variables[name] = value
        except Unreadable as error:
            if not subscripts or not isinstance(self.variables.get(name), Unreadable):  # the first cause tells most
                self.variables[name] = Unreadable(f"{where}: {error}")
