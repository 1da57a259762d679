"""However a table is damaged, it is read into finite numbers or refused in one line."""

import random
import re
import zipfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from optbench import InputError
from optbench.families.readers.programs import read_program
from optbench.families.readers.table import Reading, Samples
from optbench.families.readers.tables import read_samples

from .test_tables import FORMS, FRAME, GROUPED, libsvm

ROUNDS = 300
PIECES = [
    *"\n\t ,;|\"'#%:()-.e019²٣\0[]{}",
    *(
        "",
        "",
        "\n\n",
        ",,,",
        "NA",
        "inf",
        "1e999",
        "Total",
        "true",
        "id",
        "qid:",
        "null",
        "9" * 5000,
    ),
]
READINGS = [
    *[Reading()] * 6,
    *(Reading(header=rows) for rows in (0, 1, 2, 50)),
    *(Reading(index=index) for index in (True, False)),
    *(Reading(target=target) for target in ("1", "a", "Unnamed: 0", "index")),
    Reading(drop=["1", "-1"]),
    Reading(decimal="comma"),
]


def damaged(text, rng):
    for _ in range(rng.randint(1, 5)):
        parts = re.split(rng.choice([r"(\W)", r"(\n)", r"(,)"]), text)
        at = rng.randrange(len(parts))
        parts[at : at + rng.choice([0, 1, 1, 3, 99])] = [rng.choice([*PIECES, rng.choice(parts)])]
        text = "".join(parts)
    return text


@contextmanager
def only_refusals():
    try:
        yield
    except InputError as refusal:
        assert "\n" not in str(refusal)


def attempt(kind, rng):
    path, reading = Path("fuzzed"), rng.choice(READINGS)
    with only_refusals():
        is_json = kind == "json"
        found = (
            read_program(path, kind, (), reading) if is_json else read_samples(path, kind, reading)
        )
        if isinstance(found, Samples):
            assert found.features.shape[0] == len(found.target) > 0
            assert np.isfinite(sparse.csr_array(found.features).data).all()
            assert np.isfinite(found.target).all()


@pytest.mark.parametrize(
    ("kind", "texts"),
    [
        ("csv", list(FORMS.values())),
        ("libsvm", [libsvm(), libsvm(0, "qid:1 ")]),
        ("json", [FRAME.to_json(orient=form) for form in ("records", "split", "table", "columns")]),
    ],
)
def test_text(kind, texts):
    rng = random.Random(0)
    for _ in range(ROUNDS * (4 if kind == "csv" else 1)):
        Path("fuzzed").write_text(damaged(rng.choice(texts), rng), encoding="utf-8")
        attempt(kind, rng)


def test_workbooks():
    pytest.importorskip("openpyxl")
    GROUPED.to_excel("a.xlsx")
    with zipfile.ZipFile("a.xlsx") as book:
        members = {name: book.read(name).decode() for name in book.namelist()}
    rng = random.Random(0)
    for _ in range(ROUNDS // 3):
        with zipfile.ZipFile("fuzzed", "w") as book:
            for name, text in members.items():
                if "sheet" in name or rng.random() < 0.03:
                    spot = rng.choice(list(re.finditer(r'(?<=[">])[\w.-]+(?=["<])', text)))
                    text = text[: spot.start()] + rng.choice(PIECES) + text[spot.end() :]
                book.writestr(name, text)
        attempt("excel", rng)


def test_parquet():
    whole, rng = FRAME.assign(y=["yes", "no"] * 4).to_parquet(compression=None), random.Random(0)
    for _ in range(ROUNDS):
        data = bytearray(whole)
        data[rng.randrange(len(data))] = rng.randrange(256)
        Path("fuzzed").write_bytes(data)
        attempt("parquet", rng)


def test_a_sparse_table_with_a_wild_index_is_refused():
    savemat("t.mat", {"X": sparse.csc_array(np.ones((4, 3))), "y": np.arange(4.0)})
    rows, wild = (np.array([0, 1, 2, last, 0, 1], "<i4").tobytes() for last in (3, 2 * 10**9))
    Path("t.mat").write_bytes(Path("t.mat").read_bytes().replace(rows, wild, 1))
    with pytest.raises(InputError, match="the sparse matrix X is damaged"):
        read_program(Path("t.mat"), "mat")


def test_a_table_of_arrays_has_the_limits_of_any_other():
    savemat("t.mat", {"X": sparse.csc_array((10**7 + 1, 3)), "y": np.arange(4.0)})
    with pytest.raises(InputError, match="rows or columns of X"):
        read_program(Path("t.mat"), "mat")
