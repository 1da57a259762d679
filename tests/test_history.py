"""Reusing a sweep's name keeps the earlier versions."""

import json
from pathlib import Path

import pytest

import optbench
from optbench.store import store as storage
from optbench.store.store import Manifest, Store, StoreWarning

from .support import cli, files_of, sweep


def saved(*versions, name="mine"):
    store = Store("runs", create=True)
    for runs in versions:
        store.save_manifest(Manifest(name, "", list(runs)))
    return store


def listed(store):
    return {name: "".join(found.run_ids) for name, found in store.every_manifest().items()}


def test_versions_count_back_from_the_current_one():
    store = saved("a", "bc", "cb", "a")
    assert listed(store) == {"mine": "a", "mine~1": "cb", "mine~2": "a"}
    assert list(store.manifests()) == ["mine"] and len(store.manifest_files("mine")) == 3
    assert store.manifest("mine~0") == store.manifest("mine")
    with pytest.raises(optbench.InputError, match="its oldest is mine~2"):
        store.manifest("mine~3")
    assert saved(*"bcdefghijklm").manifest("mine~1").run_ids == ["l"]


def test_extending_a_sweep_makes_no_version():
    store = saved("a")
    store.save_manifest(Manifest("mine", "", ["b"]), extend=True)
    assert listed(store) == {"mine": "ab"}


@pytest.mark.parametrize("writes", [0, 1])
def test_a_kill_leaves_the_history_as_it_was(writes, monkeypatch):
    store, write, allowed = saved("a", "b"), storage.write_manifest, iter(range(writes))

    def dying(path, manifest):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        write(path, manifest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(storage, "write_manifest", dying)
        saved("c")
    assert listed(store) == {"mine": "b", "mine~1": "a"}
    assert listed(saved("d")) == {"mine": "d", "mine~1": "b", "mine~2": "a"}


def test_damage_to_one_version_spares_the_others():
    store = saved("a", "b", "c")
    _, middle, current = store.manifest_files("mine")
    middle.write_text("{")
    with pytest.warns(StoreWarning, match="damaged"):
        assert listed(store) == {"mine": "c", "mine~2": "a"}
        current.write_text("{")
        assert listed(store) == {"mine~2": "a"}


def test_an_old_sweep_may_be_called_like_a_version():
    saved("z", name="mine~1")
    store = saved("a", "b")
    assert listed(store) == {"mine": "b", "mine~01": "a", "mine~1": "z"}
    assert store.manifest("mine~01").run_ids == ["a"]
    with pytest.raises(optbench.InputError, match="earlier version"):
        sweep("name=other~1")


@pytest.mark.slow
def test_every_command_takes_a_version():
    old = sweep("name=mine step=0.5/L")
    sweep("name=mine step=1/L")
    before = files_of("runs")
    sweep("name=mine step=1/L")
    assert files_of("runs") == before
    assert json.loads(Path("runs/optbench.json").read_text()) == {"format": 1}
    assert optbench.load("runs", "mine~1").run_ids == old.run_ids
    assert "1 faster" in cli("compare mine~1 mine").stdout
    assert "mine~1" in cli("list sweeps").stdout
    assert old.run_ids[0] in cli("export --sweep mine~1").stdout
    assert "1 of 1 runs match" in cli("reproduce mine~1").stdout
    assert "mine~1" in Path(cli("report --sweep mine~1").stdout.strip()).read_text()
    assert "no version" in cli("reproduce mine~2", expect=2).stderr
