"""A result as a client gets it: whole if it is small, and otherwise a summary, or the part that was asked for.

A part is named by its path in the result, as "counterfactual/prices". The sentences are the part "text", by line.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from itertools import accumulate, takewhile
from typing import Any, NamedTuple

from mcp.types import CallToolResult, TextContent

from cflib.errors import CflibError, find_name

Json = Any  # a value of a tool's result, of any JSON type
Result = dict[str, Json]  # the sentences under "text", beside the numbers

_MOST_BYTES = 39_500  # 40 kB, less the protocol's envelope
_ROOM = 18_000  # for text and numbers, which are each sent twice. The rest is for the words on what is left out
_TEXT_ROOM = 6_000
_LINE_BYTES = 1_000
_NAME_BYTES = 200
_ERROR_BYTES = 4_000
_MOST_NAMED = 8


class _Cut(NamedTuple):
    shown: Json  # None if the value is left out whole
    left_out: dict[str, Json]  # by part

    @property
    def size(self) -> int:
        return _size(self.shown) + _size(self.left_out)


def as_sent(result: Result) -> CallToolResult:
    numbers = json.dumps({field: value for field, value in result.items() if field != "text"})
    texts = [TextContent(type="text", text=text) for text in (result["text"], numbers)]
    return CallToolResult(content=[*texts], structured_content=result)


def fits(result: Result) -> bool:
    return len(json.dumps(as_sent(result).model_dump(by_alias=True))) <= _MOST_BYTES


def clipped_error(message: str) -> str:
    return _clipped(message, _ERROR_BYTES)


def summary(result: Result) -> Result:
    """As much as fits. `left_out` describes the rest."""
    text, text_left_out = _cut_text(result["text"])
    numbers = {field: value for field, value in result.items() if field != "text"}
    cut = _cut(numbers, "", _ROOM - _size(text))
    left_out = cut.left_out | text_left_out
    return {"text": f"{text}\n{_advice(left_out)}", **cut.shown, "left_out": left_out}


def part_of(result: Result, part: str, offset: int) -> Result:
    """The entries of a part from `offset` on, as many as fit."""
    value = _find(result | {"text": result["text"].splitlines()}, part)
    name = _clipped(part, _NAME_BYTES)
    entries = len(value) if isinstance(value, dict | list | str) else 1
    if not 0 <= offset < max(entries, 1):
        raise CflibError(f"offset runs from 0 to {max(entries - 1, 0)} for the part {name!r}, and is not {offset}.")
    cut, end = _page(value, name, offset) if isinstance(value, dict | list | str) else (_Cut(value, {}), 1)

    lines = [f"The part {name!r} of the result is under 'value'."]
    if offset > 0 or end < entries:
        what = "characters" if isinstance(value, str) else "entries"
        lines.append(f"These are {end - offset} of its {entries} {what}, from offset {offset}.")
    if end < entries:
        lines.append(f"For the next, repeat the call with offset={end}.")
    if cut.left_out:
        lines.append(_advice(cut.left_out))
    return {
        "text": " ".join(lines),
        "part": name,
        "value": cut.shown,
        "offset": offset,
        "entries": entries,
        "next_offset": end if end < entries else None,
        "left_out": cut.left_out,
        "time_limit": result["time_limit"],
    }


def _find(value: Json, path: str) -> Json:
    """A name may itself hold slashes, so the longest that fits is taken."""
    steps = path.split("/")
    while steps:
        if isinstance(value, dict):
            length = next((count for count in range(len(steps), 1, -1) if "/".join(steps[:count]) in value), 1)
            value = value[find_name("/".join(steps[:length]), value, "part")]
            steps = steps[length:]
        elif isinstance(value, list):
            position = steps.pop(0)
            if not (position.isascii() and position.isdigit() and len(position) < 10 and int(position) < len(value)):
                raise CflibError(f"part: {position!r} is no position in a list of {len(value)}. They count from 0.")
            value = value[int(position)]
        else:
            raise CflibError(f"part: {path!r} goes on past a single value. Leave out {'/'.join(steps)!r}.")
    return value


def _page(value: Json, path: str, offset: int) -> tuple[_Cut, int]:
    """With the offset that follows it."""
    rest = _slice(value, offset, len(value))
    if isinstance(rest, str):
        count = _count_fitting(rest, _ROOM)
        return _Cut(rest[:count], {}), offset + count
    if _is_record(rest) and (cut := _cut(rest, path, _ROOM)).shown:
        return cut, len(value)
    count = _count_fitting(rest, _ROOM)
    if count or not rest:
        return _Cut(_slice(rest, 0, count), {}), offset + count
    # The first entry is too large by itself.
    key = next(iter(rest)) if isinstance(rest, dict) else offset
    inner = _cut(value[key], _joined(path, key), _ROOM - _NAME_BYTES)
    shown = {_clipped(str(key), _NAME_BYTES): inner.shown} if isinstance(rest, dict) else [inner.shown]
    return _Cut(shown, inner.left_out), offset + 1


def _cut(value: Json, path: str, room: int) -> _Cut:
    """A record keeps what it can of each field, and a list its first entries.

    A table by name is whole or absent, so that a few of its units are not taken for all.
    """
    if _size(value) <= room or not isinstance(value, dict | list | str):
        return _Cut(value, {})
    if _is_record(value) or (isinstance(value, list) and all(map(_is_record, value))):
        cut = _cut_each(value, path, room)
        if cut.size <= room or not path:
            return cut
    if not isinstance(value, list):
        return _Cut(None, {path: _described(value, 0)})
    count = _count_fitting(value, room - _size({path: _described(value, len(value))}))
    return _Cut(value[:count] or None, {path: _described(value, count)})


def _cut_each(value: Json, path: str, room: int) -> _Cut:
    """Smallest first, each member gets an equal share of the room that is left."""
    members = dict(value) if isinstance(value, dict) else dict(enumerate(value))
    room -= _size(dict.fromkeys(members))
    cuts: dict[str | int, _Cut] = {}
    for key in sorted(members, key=lambda key: _size(members[key])):
        cuts[key] = _cut(members[key], _joined(path, key), room // (len(members) - len(cuts)))
        room -= cuts[key].size
    left_out = {part: facts for key in members for part, facts in cuts[key].left_out.items()}
    if isinstance(value, list):
        return _Cut([cuts[key].shown for key in members], left_out)
    absent = {key for key in members if cuts[key].shown is None and members[key] is not None}
    return _Cut({key: cuts[key].shown for key in members if key not in absent}, left_out)


def _cut_text(text: str) -> tuple[str, dict[str, Json]]:
    """The first lines and the last, which have the totals and the notes."""
    if _size(text) <= _TEXT_ROOM:
        return text, {}
    lines = [_clipped(line, _LINE_BYTES) for line in text.splitlines()]
    first = _count_fitting(lines, _TEXT_ROOM * 2 // 3)
    last = _count_fitting(lines[first:][::-1], _TEXT_ROOM // 3)
    missing = len(lines) - first - last
    gap = [f"[{missing} lines are left out here: part='text', offset={first}]"] if missing else []
    shown = [*lines[:first], *gap, *lines[len(lines) - last :]]
    return "\n".join(shown), {"text": {"entries": len(lines), "shown": first + last}}


def _advice(left_out: dict[str, Json]) -> str:
    parts = [_clipped(part, 60) for part in list(left_out)[:_MOST_NAMED]]
    more = ", and more" if len(left_out) > _MOST_NAMED else ""
    return (
        f"To stay under 40 kB, all or some of these parts are left out, as 'left_out' says: {', '.join(parts)}{more}. "
        "To read one, repeat the call with its name as part. For one entry of it, add a slash and the entry's name, "
        "or its position from 0."
    )


def _described(value: Json, shown: int) -> dict[str, Json]:
    """How much there is, and for numbers by name, the extremes."""
    facts: dict[str, Json] = {"entries": len(value), "shown": shown}
    if isinstance(value, dict) and not _is_record(value):
        numbers = {name: entry for name, entry in value.items() if isinstance(entry, int | float)}
        if numbers:
            for word, extreme in (("lowest", min), ("highest", max)):
                name = extreme(numbers, key=numbers.__getitem__)
                facts[word] = {_clipped(name, _NAME_BYTES): numbers[name]}
    return facts


def _is_record(value: Json) -> bool:
    """Fields of which some are single values and some are not. A table by name has entries of one kind."""
    return isinstance(value, dict) and len({isinstance(field, dict | list) for field in value.values()}) == 2


def _joined(path: str, key: str | int) -> str:
    return _clipped(f"{path}/{key}" if path else str(key), _NAME_BYTES)


def _slice(value: Json, start: int, end: int) -> Json:
    return dict(list(value.items())[start:end]) if isinstance(value, dict) else value[start:end]


def _count_fitting(value: Json, room: int) -> int:
    """How many of the first entries, or characters, fit."""
    sizes: Iterable[int]
    if isinstance(value, str):
        sizes = (_size(letter) - _size("") for letter in value)
    else:
        sizes = map(_size, value.items() if isinstance(value, dict) else value)
    return len(list(takewhile(lambda total: total <= room, accumulate(sizes))))


def _clipped(text: str, room: int) -> str:
    count = _count_fitting(text, room)
    return text if count == len(text) else f"{text[:count]} [cut short]"


def _size(value: Json) -> int:
    """Bytes as JSON within JSON, the larger of its two forms. The outer quotes make up for a separator."""
    return len(json.dumps(json.dumps(value)))
