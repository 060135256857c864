"""The words of a question as people type it: each stretch of text is a known word, a number, a time or a name."""

from __future__ import annotations

import re
from collections.abc import Iterable

from lark import Token

from cflib.markets.power.parser import QUOTED, SYMBOLS, unquote
from cflib.markets.power.times import DATE, DATED_TIME, TIME

_MORE, _LESS = "(?:more|greater|higher|larger) than", "(?:less|lower|smaller) than"
_PER_MWH = "(?:/ ?|per )mwh"

# The kind with the longest match wins. FILLER is dropped, so it holds nothing that changes a meaning.
VOCABULARY = {
    "FILLER": r"is|are|was|were|be|being|been|does|do|did|there|the|my|our|its|still|stays?|please|'s|[?!.]+$",
    "WHY": "why|how come",
    "WISH": "what would it take (?:for|to get)|what would make|i want|make|keep",
    "NOT": "not|no(?= congestion)",
    "ISNT": "(?:is|are|was|were|does|did|ca|could|wo|would)n'?t|cannot",
    "AND": "and",
    "UNIT": "unit|generator|gen|plant",
    "OUTPUT": "output|generation|production|dispatch",
    "PRICE": "(?:nodal |local )?prices?|lmps?|locational marginal price",
    "BUS": "bus|node",
    "FLOW": "(?:power )?flow",
    "LINE": "line|branch|transformer",
    "ON": "on",
    "RUNNING": "runs?|running|online|committed|operating|(?:turned|switched) on",
    "PRODUCING": "produces?|producing|generates?|generating|dispatched|scheduled",
    "OFF": "off|offline|idle|(?:turned|switched|kept) off",
    "FULL": "full (?:output|power|load|capacity)|max(?:imum)?(?: output)?|capacity|flat out",
    "SKIPPED": "skipped|passed over",
    "CONGESTED": "congested|congestion|binding|at (?:its )?(?:limit|rating)",
    "UNCONGESTED": "uncongested",
    "AT_LEAST": f">=|=>|at least|no {_LESS}|at or above|{_MORE} or equal to",
    "AT_MOST": f"<=|=<|at most|no {_MORE}|at or below|{_LESS} or equal to",
    "GREATER": ">",
    "LESS": "<",
    "ABOVE": f"above|over|exceeds?|exceeding|{_MORE}",
    "BELOW": f"below|under|{_LESS}",
    "OR_MORE": "or (?:more|above|higher)",
    "OR_LESS": "or (?:less|below|lower)",
    "POWER": "[kmg]w|(?:kilo|mega|giga)watts?",
    "DOLLARS": rf"(?:\$|usd|dollars?)(?: ?{_PER_MWH})?",
    "PER_MWH": _PER_MWH,
    "ALL_DAY": "all day(?: long)?|(?:whole|entire) day|(?:all|every) (?:hours?|periods?)",
    "HOUR": "hours?|(?:settlement )?periods?",
    "AT": "at|@",
    "IN": "in|during|for",
    "OF": "of",
    "FROM": "from",
    "TO": "to|->|→",
    "THROUGH": "through|until|till",
    "BETWEEN": "between",
    "DASH": "-",
    "COMMA": ",",
    "CLOCK": TIME,
    "DATE": DATE,
    "DATED": DATED_TIME,
    "NUMBER": r"(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d{1,3})?",
}
_WORD_END = r"(?:(?<!\w)|(?![\w#]|\.\w)|(?<=\d)(?=[kmg]w\b))"
_PATTERNS = [(kind, re.compile(f"(?:{words}){_WORD_END}", re.I)) for kind, words in VOCABULARY.items()]
_ANY_WORD = re.compile(r"[\w#]+(?:\.[\w#]+)*")


def words(text: str, names: Iterable[str]) -> list[Token]:
    """Split the text. A name that is also a known word counts as the name if it has capitals and is typed so."""
    text = "".join(piece if at % 2 else _plain(piece) for at, piece in enumerate(re.split(f"({QUOTED})", text))).strip()
    spelt = {
        _plain(name).strip(): name
        for name in names
        if not re.fullmatch(r"[\d\W]*", name) and _plain(name).strip().lower() in text.lower()
    }
    tokens, at = [], 0
    while at < len(text):
        kind, value, length = _next_word(text[at:], spelt)
        tokens += [] if kind == "FILLER" else [Token(kind, value)]
        at += length + text.startswith(" ", at + length)
    return tokens


def _plain(text: str) -> str:
    return re.sub(r"\s+", " ", text.translate(SYMBOLS).replace("’", "'"))


def _next_word(text: str, names: dict[str, str]) -> tuple[str, str, int]:
    if quoted := re.match(QUOTED, text):
        return "NAME", unquote(quoted[0]), quoted.end()
    found = [(match.end(), 1, kind, match[0]) for kind, pattern in _PATTERNS if (match := pattern.match(text))]
    for spelling, name in names.items():
        if match := re.match(re.escape(spelling) + _WORD_END, text, re.I):
            meant = match[0] == spelling != spelling.lower()
            found.append((match.end(), 2 * meant, "NAME", match[0] if spelling == name else name))
    if found:
        length, _, kind, value = max(found, key=lambda candidate: candidate[:2])
        return kind, value, length
    word = _ANY_WORD.match(text)
    return ("NAME", word[0], word.end()) if word else ("UNKNOWN", text[0], 1)
