"""Tables as pandas, R, NumPy, MATLAB, spreadsheets and people write them."""

import codecs
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import sparse

from optbench import InputError, make_problem
from optbench.families.readers.table import Reading
from optbench.families.readers.tables import read_samples

from .support import sweep

VALUES = np.random.default_rng(0).uniform(-4, 4, (8, 3)).round(2)
FRAME = pd.DataFrame(VALUES, columns=["a", "b", "y"])
LABELS = list("pqrstuvw")
PAIRS = pd.MultiIndex.from_product([["u", "v"], [1, 2, 3, 4]])
GROUPED = FRAME.set_axis(pd.MultiIndex.from_arrays([["in", "in", "out"], ["a", "b", "y"]]), axis=1)
NUMBERED = FRAME.set_axis(pd.MultiIndex.from_arrays([["in", "in", "out"], [0, 1, 0]]), axis=1)
CSV = FRAME.to_csv(index=False)
BODY = FRAME.to_csv(index=False, header=False)
SUMS = ",".join(f"{total:.2f}" for total in VALUES.sum(axis=0))


def load(path, **settings):
    return make_problem("file", path=str(path), **settings)


def saved(text, name="a.csv"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


def assert_fits(problem, values=VALUES):
    """The same minimiser and the same minimum, so no row is lost and none is added."""
    x, squares, *_ = np.linalg.lstsq(values[:, :-1], values[:, -1])
    assert problem.x_star == approx(x)
    assert problem.f_star == approx(squares[0] / (2 * len(values)))


def r_table(sep, quote='"', names=range(1, 9)):
    rows = BODY.replace(",", sep).splitlines()
    header = sep.join(f"{quote}{name}{quote}" for name in "aby")
    lines = (f"{quote}{name}{quote}{sep}{row}" for name, row in zip(names, rows, strict=True))
    return "\n".join([header, *lines])


def with_first(name, values=range(1, 9)):
    return FRAME.set_axis(pd.Index(values, name=name)).to_csv()


FORMS = {
    "pandas": FRAME.to_csv(),
    "shuffled index": with_first(None, [5, 3, 80, 1, 3, 9, 0, 2]),
    "dates as index": with_first(None, pd.date_range("2026-01-01", periods=8)),
    "names as index": with_first(None, [*LABELS[:-1], "Max"]),
    "reset_index": FRAME.reset_index().to_csv(index=False),
    "reset twice": FRAME.reset_index().reset_index().to_csv(),
    "saved thrice": FRAME.reset_index(names="Unnamed: 0")
    .reset_index(names="Unnamed: 0.1")
    .to_csv(),
    "id": with_first("id", range(101, 109)),
    "id at the end": FRAME.assign(id=range(8)).to_csv(index=False),
    "title as wide as R's header": f"Lab 3, May\n\n{BODY}",
    "title above integer names": "Lab 3, May, Ann\n\n" + pd.DataFrame(VALUES).to_csv(index=False),
    "a column called true": f"true,false,y\n{BODY}",
    "no units": f"a,b,y\n-,-,-\n{BODY}",
    "PassengerId": with_first("PassengerId"),
    "rownames": with_first("rownames", LABELS),
    "readr": with_first("...1"),
    "#": with_first("#"),
    "row MultiIndex": FRAME.set_axis(PAIRS).to_csv(),
    "column MultiIndex": GROUPED.to_csv(),
    "column MultiIndex, no index": GROUPED.to_csv(index=False),
    "column MultiIndex, named index": GROUPED.rename_axis("day").to_csv(),
    "column MultiIndex of numbers": NUMBERED.to_csv(),
    "both MultiIndex": GROUPED.set_axis(PAIRS.set_names(["g", "k"])).to_csv(),
    "integer names": pd.DataFrame(VALUES).to_csv(index=False),
    "integer names, index": pd.DataFrame(VALUES).to_csv(),
    "integer names, target": FRAME.set_axis([0, 1, "y"], axis=1).to_csv(index=False),
    "wavelengths, index": FRAME.set_axis([400, 410, 450], axis=1).to_csv(),
    "quoted integer names": f'"7","3","5"\n{BODY}',
    "index_label=False": FRAME.to_csv(index_label=False),
    "to_string": FRAME.to_string(),
    "to_string, integer names": pd.DataFrame(VALUES).to_string(),
    "pandas with spaces": FRAME.to_csv(sep=" "),
    "pandas with tabs": FRAME.to_csv(sep="\t"),
    "all quoted": FRAME.to_csv(quoting=1),
    "write.csv": '"",' + r_table(","),
    "write.csv2": '"";' + r_table(";").replace(".", ","),
    "write.table": r_table(" "),
    "write.table, unquoted": r_table(" ", ""),
    "write.table, names": r_table(" ", "", LABELS),
    "write.table, subset": r_table("\t", "", [3, 9, 14, 15, 92, 65, 35, 89]),
    "write.table, resampled": r_table(" ", names=[3, 1, 3.1, 4, 5, 5.1, 7, 8]),
    "write.table, decimal commas": r_table(" ").replace(".", ","),
    "write.table under a title": "Growth of the plants\n" + r_table(" ", ""),
    "writematrix": BODY,
    "save -ascii": "".join("".join(f"{v:16.7e}" for v in row) + "\n" for row in VALUES),
    "save -ascii -tabs": "".join("".join(f"{v:15.7e}\t" for v in row) + "\n" for row in VALUES),
    "savetxt": f"# it's 3\" wide\n# a b y\n{BODY.replace(',', ' ')}# the end",
    "MATLAB comment": f"% a b y\n{BODY.replace(',', ' ')}",
    "settings above": f"Operator,Ann\nSamples,8\nDate,2026-01-05\n\n{CSV}",
    "long title": f"Run 3 of the drying test in 2026\n\n{CSV.replace(',', ' ')}",
    "title with commas": f"Drying, north hall, Ann\n\n{CSV}",
    "year as title": f"2026\n{CSV}",
    "units": f"a,b,y\n-,m/s,kg\n{BODY}",
    "some units": f"a,b,y\n,m/s,kg\n{BODY}",
    "units with spaces": f"a b y\n[m] [s] [kg]\n{BODY.replace(',', ' ')}",
    "names with spaces": f"air temp b y\n{BODY.replace(',', ' ')}",
    "name on two lines": f'"a\n(m)",b,y\n{BODY}',
    "source below": f"{CSV}\nSource: lab 3\n",
    "source below, spaces": f"{CSV.replace(',', ' ')}\nSource: our lab\n",
    "total": f"{with_first(None, LABELS)}Total,1,2,3\nMean,1,2,3\nMax,1,2,3\n",
    "total over numbers": f"{CSV}TOTAL:,,3\n",
    "total without a label": f"{CSV}{SUMS}\n",
    "margins": "".join(f",{line},,\n" for line in f",,\nTitle,,\n,,\n{CSV}".splitlines()),
    "empty column": CSV.replace(",", ",,"),
    "empty rows": CSV.replace("\n", "\n\n,,\n"),
    "Markdown": "```\n|a|b|y|\n|--:|---|:-:|\n"
    + "".join(f"| {row.replace(',', ' | ')} |\n" for row in BODY.splitlines())
    + "```",
    "tabs and spaces": CSV.replace(",-", "\t-").replace(",", " "),
    "runs of tabs": CSV.replace(",-", "\t-").replace(",", "\t\t"),
    "capital exponents": FRAME.to_csv(index=False, float_format="%+.3E"),
    "percent": (100 * FRAME).to_csv(index=False, float_format="%.0f%%"),
    "German percent": (100 * FRAME).to_csv(
        index=False, float_format="%.1f %%", sep=";", decimal=","
    ),
    "accounts": FRAME.map(lambda v: f"${v}" if v > 0 else f"(${-v})").to_csv(index=False),
    "wide digits": CSV.translate({ord(c): ord(c) + 0xFEE0 for c in "0123456789."}),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_same_problem(form):
    assert_fits(load(saved(FORMS[form])))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n", "\u2028"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le"])
def test_encodings_and_line_endings(encoding, ending):
    text = CSV.replace("y", "Höhe").replace("\n", ending)
    assert_fits(load(saved(text.encode(encoding)), target="HÖHE"))


def test_a_mark_of_utf8_before_latin1():
    text = codecs.BOM_UTF8 + CSV.replace("b", "°C").encode("latin-1")
    assert_fits(load(saved(text), target="a"), VALUES[:, [1, 2, 0]])


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        (FRAME.to_csv(header=False), "index", True),
        (FRAME.to_csv(header=False), "drop", 1),
        (with_first("X"), "index", True),
        (with_first(None, np.arange(8) / 4), "index", True),
        (GROUPED.rename_axis(["side", "name"], axis=1).to_csv(), "index", True),
        (r_table(" ", "", [3, 9, 14, 15, 92, 65, 35, 89]), "index", True),
        (f"400,410,450\n{BODY}", "header", True),
        (NUMBERED.to_csv(index=False), "header", 2),
        (FRAME.assign(remarks=["fine", "late"] * 4).to_csv(index=False), "drop", "remarks"),
        (FRAME.assign(who=LABELS).to_csv(index=False), "drop", "who"),
        (FRAME.assign(spare=None).to_csv(index=False), "drop", "spare"),
        (with_first("day", pd.date_range("2026-01-01", periods=8)), "drop", "day"),
        (with_first("day", [f"0{d}.02.2026" for d in range(1, 9)]), "drop", ["DAY"]),
        (pd.concat([FRAME.assign(**{" ": ""}), FRAME], axis=1).to_csv(), "drop", [4, 5, 6]),
    ],
)
def test_a_refusal_names_the_key_that_settles_it(text, key, value):
    with pytest.raises(InputError, match=f"problem.{key}"):
        load(saved(text))
    assert_fits(load("a.csv", **{key: value}))


def test_whole_numbers_under_0_1_2_may_be_either():
    values = np.array([[0, 1, 2], [5, 1, 7], [2, 8, 3], [4, 4, 9], [1, 6, 5]])
    np.savetxt("a.csv", values, "%d", ",")
    with pytest.raises(InputError, match=r"problem\.header"):
        load("a.csv")
    assert_fits(load("a.csv", header=False), values)
    assert_fits(load("a.csv", header=True), values[1:])


@pytest.mark.parametrize(
    ("name", "column", "settings"),
    [
        ("day", range(1, 9), {}),
        ("id", range(1, 9), {"index": False}),
        (None, range(8), {"index": False}),
        ("index", VALUES[:, 0] ** 2, {}),
        ("group_id", [1, 1, 2, 2, 3, 3, 4, 4], {}),
        ("acid", range(1, 9), {}),
        (None, VALUES[:, 0] ** 2, {}),
    ],
)
def test_a_first_column_of_data_is_kept(name, column, settings):
    problem = load(saved(with_first(name, column)), **settings)
    assert_fits(problem, np.column_stack([column, VALUES]))


@pytest.mark.parametrize("header", ["# target a b", "# target, a, b", "#target,a,b"])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_the_header_of_savetxt_names_the_target(header, delimiter):
    np.savetxt("a.txt", VALUES, delimiter=delimiter, header=header, comments="")
    assert_fits(load("a.txt"), VALUES[:, [1, 2, 0]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"a,b,y\n1,NA,x\n{BODY}", "line 2: a value is missing"),
        (f"a,b,y\nNA,NA,NA\n{BODY}", "line 2: a value is missing"),
        (f"a,b,y\n#REF!,#REF!,#REF!\n{BODY}", "line 2: '#REF!' is not a number"),
        (with_first(None, LABELS).replace("y\n", "y\no,,,\n"), "line 2: a value is missing"),
        (with_first(None, LABELS) + "x", "line 10: the row has 1 of 4 values"),
        (CSV + CSV, "line 10: the header is repeated"),
        (f"{CSV}1,2,3,4\n", "line 10: the row has 4 of 3 values"),
        (f'{CSV}1,2,"3\n4,5,6\n', "line 10: a quote is not closed"),
        ("a,y\n1,33%\n2,45\n", "line 3: '45' has no % sign"),
        ("a\tb\ty\n1\t\t3\n4\t5\t6\n7\t8\t9\n", "line 2: a value is missing in column 'b'"),
        (f"target air temp b\n{BODY.replace(',', ' ')}", "line 1: .* problem.target"),
        ("1 1:2 2:3\n2 1:4 2:5\n", "it looks like problem.format=libsvm"),
        (",y\n0,1.5\n1,2.5\n", "besides its index"),
    ],
)
def test_a_bad_row_is_never_skipped(text, message):
    with pytest.raises(InputError, match=message):
        load(saved(text))


def test_a_last_row_that_is_the_sum_by_chance_is_kept():
    values = np.array([[1, 1, -1], [1, -1, 1], [-1, 1, 1], [1, 1, 1], [-1, -1, -1], [1, 1, 1]])
    np.savetxt("a.csv", values, "%d", ",")
    assert_fits(load("a.csv", model="least_squares"), values)


def test_booleans_and_labels():
    text = "on,u,class\nTRUE,1,'10'\nfalse,2,'9'\nTrue,3,'9'\n"
    samples = read_samples(Path(saved(text)), "csv", Reading())
    assert samples.features.tolist() == [[1, 1], [0, 2], [1, 3]]
    assert samples.target.tolist() == [10, 9, 9]
    text = "class,u\ngood,1\naverage,2\ngood,3\naverage,4\n"
    assert read_samples(Path(saved(text)), "csv", Reading()).target.tolist() == [1, 0, 1, 0]


def test_what_is_left_out_is_said():
    note = load(saved(f"{with_first('id')}Total,1,2,3\n\nBy Ann\n"), drop=2).note
    assert all(part in note for part in ("index: 'id'", "totals: line 10", "line 12", "out: 'a'"))


@pytest.mark.parametrize(
    ("drop", "message"),
    [("aa", "did you mean 'a'"), (4, "from 1 to 3"), ("y", "leaves out the target")],
)
def test_a_bad_drop(drop, message):
    with pytest.raises(InputError, match=message):
        load(saved(CSV), drop=drop, target="y")


@pytest.mark.slow
def test_drop_can_be_swept():
    saved(FRAME.assign(c=VALUES[:, 0] ** 2).to_csv())
    results = sweep("problem=file problem.path=a.csv problem.target=y problem.drop=c,4,[a,c],null")
    dims = [len(VALUES[0]) - 1] * 2 + [1, 3]
    assert sorted(results.runs.dim) == sorted(dims)


def libsvm(first=1, extra=""):
    return "".join(f"{y} {extra}{first}:{a} {first + 1}:{b} # row\n" for a, b, y in VALUES)


@pytest.mark.parametrize(
    "text",
    [
        libsvm(),
        libsvm(first=0),
        libsvm(extra="qid:3 "),
        libsvm(extra="QID:3 ").replace(" ", "\t"),
        f"2026 drying test\nSaved at 12:30\n# a comment\n\n{libsvm()}",
    ],
)
def test_forms_of_libsvm(text):
    assert_fits(load(saved(text, "a.txt")))


def test_dropped_features_of_libsvm_stay_sparse():
    path = saved(libsvm(extra="900000:1 "), "a.svm")
    features = read_samples(Path(path), "libsvm", Reading(drop=["1"])).features
    assert sparse.issparse(features)
    assert features[:, [0, -1]].toarray() == approx(np.column_stack([VALUES[:, 1], np.ones(8)]))
    with pytest.raises(InputError, match="features count from 1 to 900000"):
        load(path, drop="a")


def test_the_serial_numbers_of_a_kernel_are_no_feature():
    text = "".join(f"{i} 0:{i} 1:{i == 1:d} 2:{i == 2:d} 3:{i == 3:d}\n" for i in (1, 2, 3))
    with pytest.raises(InputError, match=r"problem\.drop=0"):
        load(saved(text, "a.svm"))
    assert load("a.svm", drop=0).x_star == approx([1, 2, 3])
