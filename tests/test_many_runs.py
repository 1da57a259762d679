"""The plan, the manifest and the index hold arrays, and behave like plain lists and mappings."""

import hashlib
import json
import tracemalloc
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optbench import InputError
from optbench.store.index import Contents, Index
from optbench.store.manifest import Manifest, parse_manifest, read_manifest, write_manifest
from optbench.store.run_ids import RunIds
from optbench.support.config import run_defaults
from optbench.sweeps.plan import plan
from optbench.sweeps.specifier import Specifier

GRID = [
    "seed=0,1",
    "method=gd,cg,sgd",
    "problem=least_squares",
    "step=0.5/L,1/L",
    "repeat=range(3)",
    "problem.dim=3,4",
    "stop.tol=0,1e-3",
]


def test_a_grid_gives_the_runs_that_each_config_gives_alone():
    planned = plan(GRID)
    assert len(planned.specs) == 2 * 2 * 2 * (2 + 1 + 2 * 3)
    assert planned.run_ids == [spec.run_id for spec in planned.specs]
    for spec in planned.specs:
        assert Specifier()(run_defaults() | spec.config) == spec
    gd = [s.config for s in planned.specs if s.config["method"] == "gd"]
    assert [(c["seed"], c["step"], c["problem.dim"], c["stop.tol"]) for c in gd] == list(
        product([0, 1], ["0.5/L", "1/L"], [3, 4], [0, 1e-3])
    )


def test_a_default_name_is_a_sum_over_the_configs():
    planned = plan(GRID)
    texts = (json.dumps(spec.config, sort_keys=True).encode() for spec in planned.specs)
    total = sum(int(hashlib.sha256(text).hexdigest(), 16) for text in texts)
    assert planned.name == f"least_squares-3_methods-{total % 16**6:06x}"


def test_runs_are_grouped_by_instance_in_the_order_of_the_grid():
    specs = plan(GRID).specs
    first = list(dict.fromkeys(spec.instance for spec in specs))
    assert list(specs.by_instance()) == sorted(specs, key=lambda s: first.index(s.instance))


@pytest.mark.slow
def test_a_plan_holds_no_config_for_each_run():
    plan(["seed=0"])
    tracemalloc.start()
    planned = plan(["seed=range(100)", "problem.kappa=range(2,102)", "step=0.5/L,1/L"])
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert len(planned.specs) == 20_000 and held < 100 * 20_000


def test_a_bad_value_at_the_end_of_a_grid_is_refused():
    with pytest.raises(InputError, match="kappa"):
        plan(["problem.kappa=range(3000,-1,-1)"])


@given(st.lists(st.lists(st.tuples(st.sampled_from("abcdef"), st.booleans())), max_size=5))
def test_the_index_prefers_the_first_sound_copy(parts):
    index, plain = Index(), {}
    for number, rows in enumerate(parts):
        part, rows = Path(str(number)), list(dict(rows).items())
        failed = np.array([failed for _, failed in rows], bool)
        index.add([Contents(part, RunIds.of(run for run, _ in rows), failed)])
        for row, (run, lost) in enumerate(rows):
            if run not in plain or plain[run][2]:
                plain[run] = (part, row, lost)
    assert dict(index) == plain
    asked = list("fedcbaz")
    assert list(index.has_sound(asked)) == [run in plain and not plain[run][2] for run in asked]
    assert {
        asked[position]: (held.part, row)
        for held in index.by_part(asked)
        for row, position in zip(held.rows, held.positions, strict=True)
    } == {run: at[:2] for run, at in plain.items()}


@pytest.mark.parametrize("count", [0, 1, 2, 10_001])
def test_a_manifest_is_plain_json(count):
    ids = [f"{number:016x}" for number in range(count)]
    fields = {"name": '\n"run_ids": [\n', "description": "é]", "run_ids": ids, "directory": "."}
    fields["figures"] = {"paths": {"run_ids": [None]}}
    write_manifest(Path("m.json"), Manifest(**fields))
    assert json.loads(Path("m.json").read_text()) == fields
    assert read_manifest(Path("m.json")).run_ids == ids
    for indent in (None, 0, 2):
        assert parse_manifest(json.dumps(fields, indent=indent).encode()) == Manifest(**fields)
