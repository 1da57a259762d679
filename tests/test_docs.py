import re
import runpy
import shlex
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

import optbench
from optbench.sweeps.plan import plan

from .support import ROOT, cli, tracked, write

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_page_of_methods_is_current():
    generator = runpy.run_path(str(ROOT / "docs/generate.py"))
    assert generator["PAGE"].read_text("utf-8") == generator["page"](), "run docs/generate.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs/api.md").read_text("utf-8")
    members = [name for name in dir(optbench.Results) if not name.startswith("_")]
    missing = [name for name in optbench.__all__ + members if not re.search(f"`@?{name}\\b", text)]
    assert missing == []


@pytest.mark.slow
def test_the_readmes_sweeps_plan(monkeypatch):
    monkeypatch.chdir(ROOT)
    lines = re.findall(r"^optbench run (.*)", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert len(lines) > 2
    assert all(plan(shlex.split(line, comments=True)).specs for line in lines)


@pytest.mark.slow
def test_the_check_prints_what_its_page_shows():
    text = (ROOT / "docs/your-own-code.md").read_text("utf-8")
    code, command, shown = re.findall(r"```\w+\n(.*?)```", text, re.S)[:3]
    write("mine.py", code)
    printed = cli(command.removeprefix("optbench "), expect=1).stdout
    assert all(part.strip() in printed for part in shown.split("..."))
    write("mine.py", code.replace("k / (k + 2)", "(k - 1) / (k + 2)"))
    assert "Passed" in cli(command.removeprefix("optbench ")).stdout


@pytest.mark.parametrize(
    "page", ["api", "audit", "certificates", "composite", "functions", "predictions", "rates"]
)
def test_the_examples_run(page, capsys):
    page += ".md"
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S):
        exec(code, {})
        assert capsys.readouterr().out


@pytest.mark.slow
def test_the_gallerys_commands_make_its_pictures(tmp_path):
    code = f"import runpy, pathlib; runpy.run_path({str(ROOT / 'docs/draw_gallery.py')!r})"
    subprocess.run([sys.executable, "-c", f"{code}['draw'](pathlib.Path.cwd())"], check=True)
    shown = re.findall(r"\(gallery/(.*?)\)", (ROOT / "docs/gallery.md").read_text("utf-8"))
    assert sorted(path.name for path in tmp_path.glob("*.png")) == sorted(shown)


@pytest.mark.slow
def test_the_page_on_the_store(database, capsys):
    text = (ROOT / "docs/store.md").read_text("utf-8")
    first, again, *deletions = re.findall(r"^optbench ((?:run|delete) .*)", text, re.M)
    cli(first)
    names = re.search(r"```text\n(.*?)```", text, re.S)[1].splitlines()
    assert sorted(run.info.run_name for run in list(tracked())[1]) == names
    cli(again)
    exec(re.search(r"```python\n(.*?)```", text, re.S)[1], {})
    assert "0.5/L" in capsys.readouterr().out
    for line in deletions:
        cli(line)
    assert list(tracked()) == [[], []]


@pytest.mark.slow
def test_the_five_minute_walk_through(database):
    text = (ROOT / "docs/your-own-code.md").read_text("utf-8").partition("## Write a problem")[2]
    write("my.py", re.search(r"```python\n(.*?)```", text, re.S)[1])
    command = re.search(r"^optbench (run .*?[^\\])$", text, re.M | re.S)[1].replace("\\\n", " ")
    assert "index.html" in cli(command).stdout


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_a_table_and_a_figure(path, database):
    notebook = NotebookClient(nbformat.read(path, 4), timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert {"text/html", "image/png"} <= {kind for out in outputs for kind in out.get("data", ())}
