import shutil
from pathlib import Path

import cflib
from cflib.methods.choice import METHODS
from cflib.study import revisions


def test_an_edit_changes_the_revision_of_the_methods_that_run_it(tmp_path, monkeypatch):
    def every():
        return {name: revisions.revision(cases[kind], name) for kind, methods in METHODS.items() for name in methods}

    cases = {"dc": cflib.load("example5"), "uc": cflib.load("uc/example")}
    before = every()
    for folder in ("methods", "program"):
        shutil.copytree(
            Path(revisions.__file__).parents[1] / folder,
            tmp_path / "cflib" / folder,
            ignore=shutil.ignore_patterns("__pycache__"),
        )
    edited = tmp_path / "cflib/methods/decomposition/rounds.py"
    edited.write_text(edited.read_text() + "\nLIMIT = 1\n")
    monkeypatch.setattr(revisions, "_ROOT", tmp_path)
    changed = {name for name, now in every().items() if now != before[name]}
    assert changed == {"anytime", "decomp", "decomp-plain", "decomp+cut", "decomp-plain+cut"}
