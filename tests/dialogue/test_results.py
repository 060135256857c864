"""Results of every shape stay under 40 kB, and their parts add up to the whole."""

import pytest

from cflib import CflibError
from cflib.dialogue.results import as_sent, fits, part_of, summary
from tests.dialogue.clients import size


def market(units, periods, name="g{}"):
    table = {name.format(unit): [unit + period / 7 for period in range(periods)] for unit in range(units)}
    return {"cost": 1.5, "gap": None, "generation": table, "notes": []}


def answer(alternatives, units=30, periods=48):
    changes = [{"input": period, "change": period / 3} for period in range(periods)]
    further = [answer(0, units, periods) for _ in range(alternatives)]
    return {"distance": 2.0, "changes": changes, "factual": market(units, periods), "alternatives": further}


SHAPES = {
    "many periods": market(40, 672),
    "one series too long": market(2, 3000),
    "names with slashes and quotes": market(900, 2, 'a/"\\{}/é😀'),
    "few alternatives": answer(3),
    "many alternatives": answer(60, units=2, periods=8),
    "rows": {"skip_rate": 0.1, "rows": [{"unit": f"g{at}", "why": "Because. " * 10 * at} for at in range(40)]},
    "one row too long": {"skip_rate": 0.1, "rows": [{"unit": "g1", "why": '"\n' * 20_000}, {"unit": "g2"}]},
    "mixed table": {"cost": 1.0, "table": {f"g{at}": [at] * 9 if at % 2 else None for at in range(2000)}},
}
TEXTS = {"short": "A line.", "lines": "\n".join(f"Line {at}." for at in range(3000)), "one line": "é" * 20_000}


def restored(whole, shown, left_out, path):
    """What a client gets who asks for all that is left out."""
    if path in left_out:
        return read(whole, path)
    if isinstance(shown, list):
        return [restored(whole, entry, left_out, f"{path}/{at}") for at, entry in enumerate(shown)]
    if not isinstance(shown, dict):
        return shown
    prefix = f"{path}/" if path else ""
    fields = {key: restored(whole, entry, left_out, prefix + key) for key, entry in shown.items()}
    for part in left_out:
        key = part.removeprefix(prefix)
        if part.startswith(prefix) and key not in fields and key.partition("/")[0] not in fields:
            fields[key] = read(whole, part)
    return fields


def read(whole, part):
    value, offset = None, 0
    while offset is not None:
        page = part_of(whole, part, offset)
        assert size(as_sent(page)) < 39_500
        if isinstance(page["value"], list):
            entries = enumerate(page["value"], offset)
            got = [restored(whole, entry, page["left_out"], f"{part}/{at}") for at, entry in entries]
        else:
            got = restored(whole, page["value"], page["left_out"], part)
        if value is not None:
            got = value | got if isinstance(got, dict) else value + got
        value = got
        offset = page["next_offset"]
    return value


@pytest.mark.parametrize("shape", SHAPES)
def test_the_numbers_can_be_read_whole(shape):
    whole = {"text": TEXTS["lines"], **SHAPES[shape], "time_limit": 40}
    short = summary(whole)
    assert not fits(whole) and size(as_sent(short)) < 39_500
    left_out = short.pop("left_out")
    del left_out["text"]
    assert restored(whole, short, left_out, "") | {"text": whole["text"]} == whole


@pytest.mark.parametrize("text", TEXTS)
def test_the_text_can_be_read_whole(text):
    whole = {"text": TEXTS[text], **SHAPES["many periods"], "time_limit": 40}
    short = summary(whole)
    assert size(as_sent(short)) < 39_500 and ("text" in short["left_out"]) == (text != "short")
    assert short["text"].startswith(TEXTS[text][:7])
    assert read(whole, "text") == TEXTS[text].splitlines()


def test_an_alternative_keeps_its_distance_and_a_table_is_never_partial():
    short = summary({"text": "", **answer(3), "time_limit": 40})
    assert [other["distance"] for other in short["alternatives"]] == [2.0] * 3
    assert "generation" not in short["factual"] and short["left_out"]["factual/generation"]["entries"] == 30


@pytest.mark.parametrize(
    ("part", "message"), [("changes/48", "list of 48"), ("changes/-1", "count from 0"), ("distance/x", "single value")]
)
def test_a_part_that_is_not_there(part, message):
    with pytest.raises(CflibError, match=message):
        part_of({"text": "", **answer(0), "time_limit": 40}, part, 0)
