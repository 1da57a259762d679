"""Packed files, folders, the limits on size, and damaged files."""

import bz2
import gzip
import io
import lzma
import random
import tarfile
import zipfile
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytest import approx
from scipy.io import savemat

from optbench import InputError, make_problem
from optbench.families.readers.paths import FilesLeftOut, expand_path, format_of
from optbench.families.readers.programs import read_program
from optbench.families.readers.table import Reading
from optbench.support import unpacking

from .support import EXAMPLES, ROOT, sweep, write
from .test_lp_files import CPLEX, GLPK, GUROBI
from .test_named_arrays import SAVERS, F, H

BLEND, CHAIN = ((EXAMPLES / name).read_bytes() for name in ("blend.qps", "chain.mtx"))
SAVED = ROOT / "tests/saved"


def load(name, content=None):
    if content is not None:
        Path(name).write_bytes(content)
    return make_problem("file", path=str(name))


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()


PACKINGS = {
    "gz": lambda content: gzip.compress(content, mtime=0),
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda content: zipped({"a.qps": content, "__MACOSX/._a.qps": b"\0"}),
    "tar.xz": lambda content: lzma.compress(tarred({"./a/a.qps": content, "README": b"Hello"})),
}


@pytest.mark.parametrize("suffix", PACKINGS)
def test_each_packing(suffix, monkeypatch):
    packed = PACKINGS[suffix](BLEND)
    for name in (f"a.QPS.{suffix.upper()}", "a.qps", "a"):
        assert load(name, packed).f_star == approx(1.125)
    with pytest.raises(InputError, match="truncated"):
        load("a.qps", packed[:-30])
    monkeypatch.setattr(unpacking, "MAX_BYTES", 50_000)
    with pytest.raises(InputError, match="larger than the limit"):
        load("a.qps", PACKINGS[suffix](BLEND + b"\n" * 50_000))


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_which_file_of_an_archive(pack):
    files = {"m/m_b.mtx": b"a right-hand side", "m/m.mtx": CHAIN, "m/m_nodename.txt": b"names"}
    assert load("download", pack(files)).dim == 4
    with pytest.raises(InputError, match=r"holds 2 files \(a.qps, a_2.qps\)"):
        load("set", pack({"a.qps": BLEND, "a_2.qps": BLEND}))


@pytest.mark.parametrize("name", ["a.mat", "v73.mat", "a.npz"])
def test_the_limit_holds_for_the_sum_of_compressed_arrays(name, monkeypatch):
    save = SAVERS[name] if name != "a.npz" else lambda name, a: np.savez_compressed(name, **a)
    save(name, {"H": np.eye(60), "Aeq": np.eye(60), "beq": np.zeros(60)})
    monkeypatch.setattr(unpacking, "MAX_BYTES", 50_000)
    assert Path(name).stat().st_size < 50_000
    with pytest.raises(InputError, match="larger than the limit"):
        load(name)


def test_a_v73_array_that_claims_too_much():
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file.create_dataset("H", (10**6, 10**6), "f8", chunks=True).attrs["MATLAB_class"] = "double"
    with pytest.raises(InputError, match="larger than the limit"):
        load("a.mat")


def test_a_mat_file_on_which_scipy_would_crash():
    savemat("a.mat", {"note": "text"})
    sizes = np.array([5, 8, 1, 4], "<u4").tobytes()
    none = np.array([5, 0], "<u4").tobytes()
    content = bytearray(Path("a.mat").read_bytes().replace(sizes, none))
    content[132] -= 8  # the variable's length
    with pytest.raises(InputError, match="fewer than two sizes"):
        load("a.mat", content)


ALIASES = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(8)
)
ENDLESS = {
    "deep": ("Q: " + "[" * 300 + "]" * 300, "nested deeper"),
    "deeper": ('{"Q": ' * 3000 + "1" + "}" * 3000, "nested deeper"),
    "indented": ("".join(" " * i + "Q:\n" for i in range(300)), "nested deeper"),
    "aliases": (ALIASES, "aliases stand for more"),
    "chain": ("- &0 []\n" + "".join(f"- &{i + 1} [*{i}]\n" for i in range(99)), "nested deeper"),
    "circle": ("Q: &q [*q]", "contains itself"),
}


@pytest.mark.parametrize("kind", ENDLESS)
def test_yaml_without_end_is_refused(kind):
    text, message = ENDLESS[kind]
    with pytest.raises(InputError, match=message):
        load(write("a.yaml", text))
    with pytest.raises(InputError, match=message):
        sweep("experiment=a.yaml")


@pytest.mark.parametrize("depth", [300, 300_000])
def test_deep_json_is_refused(depth):
    with pytest.raises(InputError, match="nested deeper"):
        load(write("a.json", "[" * depth + "]" * depth))


def test_a_folder_gives_its_problems_and_not_their_answers():
    problems = ["beam6.tar.gz", "pulp.lp", "save_npz.npz", "sorted_keys.json", "v73.mat"]
    for name in [*problems, "cases.json"]:
        Path(name).write_bytes((SAVED / name).read_bytes())
    np.save("w.npy", np.eye(2))
    np.save("x.npy", np.ones(2))
    with pytest.warns(FilesLeftOut, match="cases.json, x.npy$"):
        assert expand_path(".") == [*problems, "w.npy"]


WORDS = [
    b"-1",
    b"0",
    b"1e999",
    b"nan",
    b"9" * 30,
    b"[",
    b"]",
    b"{",
    b":",
    b"\n",
    b"",
    b"null",
    b"*",
]


def damaged(content, rng):
    """Cut short, or with a few bytes, words or lines changed."""
    if rng.random() < 0.1:
        return content[: rng.randrange(len(content))]
    joint = rng.choice([b"", b" ", b"\n"])
    pieces = content.split(joint) if joint else [bytes([byte]) for byte in content]
    for _ in range(rng.randint(1, 3)):
        others = WORDS if joint else [rng.randbytes(1)]
        pieces[rng.randrange(len(pieces))] = rng.choice(rng.choice([pieces, others]))
    return joint.join(pieces)


def samples():
    for path in SAVED.glob("*"):
        if path.suffix in (".mat", ".npz", ".mps", ".gz", ".yaml") or path.stem == "sorted_keys":
            Path(path.name).write_bytes(path.read_bytes())
    for name, text in (("cplex.lp", CPLEX), ("gurobi.lp", GUROBI), ("glpk.lp", GLPK)):
        write(name, text)
    parts = {"data": [1, 1], "indices": [0, 1], "indptr": [0, 2], "shape": [1, 2]}
    for name in ("octave.mat", "a.json", "a.yaml"):
        SAVERS[name](name, {"qp": {"H": H, "g": F, "A": parts, "ubA": 2, "sense": "min"}})
    savemat("cells.mat", {"qp": {"H": H, "f": F, "note": np.array(["a", "b"], object)}})
    np.save("a.npy", H)
    Path("chain.mtx").write_bytes(CHAIN)
    for suffix, pack in (PACKINGS | {"qps": bytes}).items():
        Path(f"a.qps.{suffix}").write_bytes(pack(BLEND))
    return sorted(Path().iterdir())


@pytest.mark.slow
def test_damage_gives_only_a_refusal(rounds=30, seed=0):
    rng, read = random.Random(seed), 0
    for path in samples():
        content, kind = path.read_bytes(), format_of(path)
        read_program(path, kind, (), Reading())
        for _ in range(rounds):
            path.write_bytes(damaged(content, rng))
            with suppress(InputError):
                read_program(path, kind, (), Reading())
                read += 1
    assert read > rounds  # some damage is harmless, so the readers were reached
