"""The docs' examples run, their links lead somewhere, and their table of abilities is the code's."""

import re
from pathlib import Path

import pytest

import cflib
from cflib.methods.choice import ABILITIES, METHODS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), namespace)
    assert namespace.keys() - {"__builtins__"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def abilities_table():
    lines = ["| needs | DC methods | UC methods |", "|---|---|---|"]
    for ability, words in ABILITIES.items():
        able = [[f"`{name}`" for name, method in each.items() if ability in method.can] for each in METHODS.values()]
        lines.append(f"| {words} | {' | '.join(', '.join(names) or 'none' for names in able)} |")
    return "\n".join(lines)


def test_the_table_of_abilities_is_current():
    assert abilities_table() in (ROOT / "docs/questions.md").read_text()


def test_the_readme_shows_what_its_example_prints(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(examples(PAGES[0])[0], {})
    (shown,) = re.findall(r"^```text\n(.*?)^```", PAGES[0].read_text(), re.M | re.S)
    assert capsys.readouterr().out.startswith(shown)
    exec(examples(PAGES[0])[1], {"cflib": cflib})
    assert "the side of demand up by 30 (from 80 to 110)" in capsys.readouterr().out


def test_the_guide_to_the_code_shows_every_folder():
    guide = (ROOT / "docs/structure.md").read_text()
    folders = {path.parent.name for path in ROOT.glob("cflib/*/**/__init__.py")}
    assert [name for name in folders if not re.search(rf"[`/]{name}/", guide)] == []
