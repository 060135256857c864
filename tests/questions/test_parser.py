import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cflib import CflibError, Commitment, Flow, Output, Price
from cflib.markets.power.parser import as_question
from cflib.protocol.case import question_text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("g5>=400", [Output("g5", ">=", 400)]),
        (" g5  ≤ −3.5e1 MW ", [Output("g5", "<=", -35)]),
        ("Flow 1 - 4 <= 200 AND price 4 >= 30 $/MWh", [Flow("1", "4", "<=", 200), Price("4", ">=", 30)]),
        ("g2 on at 8 and g3 off at 6-8,12", [Commitment("g2", True, 8), Commitment("g3", False, [6, 7, 8, 12])]),
        ("g2 >= 50 at 8", [Output("g2", ">=", 50, 8)]),
        ("North Wind-2 >= 5", [Output("North Wind-2", ">=", 5)]),
        (
            '"Salt and Pepper" <= 1 and flow "a-b"-c >= 0',
            [Output("Salt and Pepper", "<=", 1), Flow("a-b", "c", ">=", 0)],
        ),
    ],
)
def test_reads(text, expected):
    assert list(as_question(text)) == expected


@pytest.mark.parametrize(
    "text",
    ["", "g5", "g5 > 4", "g5 >= 1,200", "g5 >= nan", "g5 >= 1e999", "flow 1 <= 2", "g2 on at 0", "g2 on at 9-3"]
    + ["g2 on at 1-999999999", "g5 >= 4 and", "g5 >= 4 or g1 >= 2", "g5 >= __import__('os')", "g" * 6000, None, []],
    ids=lambda text: str(text)[:30],
)
def test_refuses(text):
    with pytest.raises(CflibError):
        as_question(text)


names, senses = st.text(min_size=1, max_size=12), st.sampled_from([">=", "<="])
numbers, hours = st.floats(allow_nan=False, allow_infinity=False), st.sets(st.integers(1, 30), min_size=1)
conditions = st.one_of(
    st.builds(Output, names, senses, numbers, hours | st.just(())),
    st.builds(Flow, names, names, senses, numbers),
    st.builds(Price, names, senses, numbers),
    st.builds(Commitment, names, st.booleans(), hours),
)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(conditions, min_size=1, max_size=3))
def test_text_gives_the_question_back(question):
    assert as_question(question_text(tuple(question))) == tuple(question)
