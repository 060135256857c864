"""The text of a .m file as statements, nested in their blocks."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from cflib.files import limits
from cflib.files.matlab.budget import STEP, Budget, Unreadable
from cflib.files.matlab.syntax import CONTINUED, Tree, pack, parse_start, unpack

_TEXT_OR_COMMENT = re.compile(r"""'(?<![\w)\]}.'"]')(?:[^'\n]++|'')*+'|"[^"\n]*+"|[%#][^\n]*|\.\.\.[^\n]*\n""")
# A matrix without brackets inside is taken in one step: its rows need not be looked at here.
_MARK = re.compile(r"\[[^][(){}]*+\]|\{[^][(){}]*+\}|[][(){}]|[;,\n][;,\s]*+")
_LOOP = re.compile(r"(\(?)\s*(\w+)\s*=(.*)", re.DOTALL)
_BRANCHES = {"if": ("elseif", "else"), "switch": ("case", "otherwise"), "try": ("catch",), "for": (), "while": ()}
_BARE = {"else", "otherwise", "try"}
_WITH_VALUE = {"if", "elseif", "switch", "case", "for", "while"}
_SYNONYMS = {"parfor": "for"} | dict.fromkeys(
    ["endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction"], "end"
)
_MAX_DEPTH = 20


@dataclass
class Statement:
    line: int
    text: str
    word: str = ""  # the first
    value: Tree | None = None  # what follows `if`, `for k =` and their kin; None if it cannot be parsed
    counter: str = ""  # of a `for`
    branches: list[tuple[Statement, list[Statement]]] = field(default_factory=list)  # of a block: heads and bodies

    def __str__(self) -> str:
        text = re.sub(r'"((?:[0-9a-f]{2})*)[0-9a-f]?(?:"|$)', lambda found: f"'{unpack(found[1])}'", self.text[:400])
        text = " ".join(text.split())
        return f"line {self.line}, `{text[:80]}{'...' * (len(text) > 80)}`"


def read_statements(text: str, budget: Budget) -> Iterator[Statement]:
    """The statements of the file's script or first function. Each is parsed only once those before it have run."""
    flat = (part for statement in _split(_code(text, budget), budget) for part in _parts(statement, budget))
    ended = False
    for number, statement in enumerate(flat):
        if statement.word == "function" and number:
            depth = 1
            while depth and (inner := next(flat, None)):
                depth += (inner.word in (*_BRANCHES, "function")) - (inner.word == "end")
        elif ended:
            raise Unreadable(f"{statement}: this stands after the end of the function")
        elif not (ended := statement.word == "end"):
            yield _nested(statement, flat, 0)


def _code(text: str, budget: Budget) -> str:
    """The text without comments, and with its strings packed so that they hold no punctuation."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace(CONTINUED, " ").rstrip("\x1a")
    limits.check_count(text.count("\n"), "lines", "The case")
    if "%{" in text or "#{" in text:
        lines, depth = text.split("\n"), 0
        for at, line in enumerate(lines):
            depth += line.strip() in ("%{", "#{")
            if depth:
                lines[at] = ""
                depth -= line.strip() in ("%}", "#}")
        text = "\n".join(lines)

    def replacement(found: re.Match[str]) -> str:
        budget.spend(STEP // 5)
        if found[0][0] in "'\"":
            return pack(found[0][1:-1].replace("''", "'"))
        return CONTINUED if found[0][0] == "." else ""

    return _TEXT_OR_COMMENT.sub(replacement, text + "\n") + "\n"


def _split(code: str, budget: Budget) -> Iterator[Statement]:
    start, depth, line = 0, 0, 1
    for mark in _MARK.finditer(code):
        budget.spend(STEP // 5)
        first = code[mark.start()]
        if first not in ";,\n":
            depth += (first in "[({") - (code[mark.end() - 1] in "])}")
        elif depth == 0:
            if text := code[start : mark.start()].strip():
                yield Statement(line, text)
            line += code.count("\n", start, mark.end()) + code.count(CONTINUED, start, mark.end())
            start = mark.end()
    if depth:
        raise Unreadable(f"{Statement(line, code[start:])}: the brackets do not match; the file may be cut short")


def _parts(statement: Statement, budget: Budget) -> Iterator[Statement]:
    """The statement with its head parsed, and what follows without a comma, as in `if (a) b = 1`."""
    while statement.text:
        budget.spend(STEP + len(statement.text))
        word, rest = re.split(r"(?!\w)", statement.text, maxsplit=1)
        statement.word, rest = _SYNONYMS.get(word, word), rest.strip()
        if statement.word == "for" and (loop := _LOOP.fullmatch(rest)):
            statement.counter, rest = loop[2], loop[1] + loop[3]
        if statement.word == "case" and rest.startswith("{") and rest.endswith("}"):
            rest = f"([{rest[1:-1]}])"
        if statement.word in _WITH_VALUE:
            try:
                statement.value, rest = parse_start(rest, budget)
            except Unreadable:
                rest = ""
            if re.match(r"[^A-Za-z[]", rest):  # no statement starts so: the head goes on in a way we do not know
                statement.value, rest = None, ""
        elif statement.word not in (*_BARE, "end") and not (statement.word == "catch" and "=" in rest):
            rest = ""
        yield statement
        statement = Statement(statement.line, rest.strip())


def _nested(first: Statement, flat: Iterator[Statement], depth: int) -> Statement:
    if first.word not in _BRANCHES:
        return first
    if depth > _MAX_DEPTH:
        raise Unreadable(f"{first}: blocks are nested too deeply")
    block = Statement(first.line, first.text, first.word, branches=[(first, [])])
    for statement in flat:
        if statement.word == "end":
            return block
        if statement.word in _BRANCHES[first.word]:
            block.branches.append((statement, []))
        else:
            block.branches[-1][1].append(_nested(statement, flat, depth + 1))
    raise Unreadable(f"{first}: this block has no end; the file may be cut short")
