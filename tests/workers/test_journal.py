import pytest

from cflib import CflibError
from cflib.study.store import read_document, write_document
from cflib.workers.journal import Journal


def test_a_journal_cut_at_any_byte_keeps_its_whole_rows_and_takes_new_ones(tmp_path):
    path = tmp_path / "rows.jsonl"
    journal = Journal(path)
    journal.add({"key": "a", "distance": 1.5})
    first_ends = path.stat().st_size
    journal.add({"key": "b", "distance": 2.5})
    whole = path.read_bytes()
    for size in range(len(whole) + 1):
        path.write_bytes(whole[:size])
        Journal(path).add({"key": "c"})
        assert list(Journal(path).rows) == ["a"] * (size >= first_ends) + ["b"] * (size == len(whole)) + ["c"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"format":"cflib-study-rows","version":2}\n', "version 2; this cflib reads cflib-study-rows version 1"),
        ('{"format":"cflib-study-rows","version":1}\nnonsense\n', "damaged"),
    ],
)
def test_a_journal_that_cannot_be_trusted_is_refused(tmp_path, content, message):
    (tmp_path / "rows.jsonl").write_text(content)
    with pytest.raises(CflibError, match=message):
        Journal(tmp_path / "rows.jsonl")


def test_documents_know_their_kind(tmp_path):
    write_document(tmp_path / "plan.json", "plan", {"keys": [1]})
    assert read_document(tmp_path / "plan.json", "plan") == {"keys": [1]}
    with pytest.raises(CflibError, match="reads cflib-study-days"):
        read_document(tmp_path / "plan.json", "days")
    with pytest.raises(CflibError, match="missing"):
        read_document(tmp_path / "days.json", "days")
