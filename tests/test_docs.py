import re
import runpy
import shlex

import nbformat
import pytest
from nbclient import NotebookClient

from optbench.sweeps.plan import plan

from .support import ROOT, cli, write

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_page_of_methods_is_current():
    generator = runpy.run_path(str(ROOT / "docs/generate.py"))
    assert generator["PAGE"].read_text("utf-8") == generator["page"](), "run docs/generate.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readmes_sweeps_plan(monkeypatch):
    monkeypatch.chdir(ROOT)
    lines = re.findall(r"^optbench run (.*)", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert len(lines) > 2
    assert all(plan(shlex.split(line, comments=True)).specs for line in lines)


def test_the_five_minute_walk_through(database):
    text = (ROOT / "docs/your-own-code.md").read_text("utf-8")
    write("my.py", re.search(r"```python\n(.*?)```", text, re.S)[1])
    command = re.search(r"^optbench (run .*?[^\\])$", text, re.M | re.S)[1].replace("\\\n", " ")
    assert "index.html" in cli(command).stdout


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_a_table_and_a_figure(path, database):
    notebook = NotebookClient(nbformat.read(path, 4), timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert {"text/html", "image/png"} <= {kind for out in outputs for kind in out.get("data", ())}
