"""`${key}` is a reference where it was typed, and text where it was found."""

import shlex
import shutil
from pathlib import Path

import pytest

from optbench import InputError
from optbench.store.labels import override, repeat_overrides
from optbench.sweeps.plan import plan

from .support import ROOT, write

NAMES = ["${seed}", "a${oc.env:HOME}b", "${", "back\\${seed}", "it's ${no such key}"]


def paths(*words, key="problem.path"):
    return [spec.config[key] for spec in plan(words).specs]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_on_disk_is_text(name):
    Path("data", name).mkdir(parents=True)
    file = shutil.copy(ROOT / "problems/blend.qps", f"data/{name}/{name}.qps")
    for typed in (file, f"data/{name}", "data/*/*.qps"):
        assert paths("problem=file", f"problem.path={typed}", "seed=3") == [file]
    (spec,) = plan(["problem=file", f"problem.path={file}"]).specs
    command = " ".join(override(*item) for item in repeat_overrides(spec.config).items())
    assert plan(shlex.split(command)).run_ids == [spec.run_id]


def test_a_source_and_its_defaults_are_text():
    write("${seed}/m.py", "def mine(f, x, label='${seed}'):\n    yield x\n")
    (spec,) = plan(["method=python", "method.source=${seed}/m.py:mine"]).specs
    assert spec.config["method.source"] == "${seed}/m.py:mine"
    assert spec.config["method.label"] == "${seed}"


def test_a_reference_may_choose_folders():
    for file in ("set1/a.qps", "set1/b.qps", "set2/c.qps"):
        write(file, (ROOT / "problems/blend.qps").read_text())
    planned = plan(["problem=file", "problem.path=set${seed}", "seed=1,2"])
    assert [(s.config["seed"], s.config["problem.path"]) for s in planned.specs] == [
        (1, "set1/a.qps"),
        (1, "set1/b.qps"),
        (2, "set2/c.qps"),
    ]


def test_the_store_may_be_named_after_the_sweep():
    assert plan(["store=runs/${name}", "name=mine"]).settings.store == Path.cwd() / "runs/mine"
    assert plan(["store=runs/${name}", "name=${seed}"]).settings.store.name == "${seed}"
    assert plan(["store=runs/${name}", "experiment=newton"]).settings.store.name == "newton"
    unnamed = plan(["store=runs/${name}", "tracking.experiment=${name}"])
    assert unnamed.settings.store.name == unnamed.settings.tracking.experiment == unnamed.name
    with pytest.raises(InputError, match="nonsense"):
        plan(["store=runs/${nonsense}"])
