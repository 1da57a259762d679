"""Tables in Excel workbooks, Parquet, JSON and files of arrays."""

import datetime
import decimal
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import io, sparse

from optbench import InputError
from optbench.families.readers import parquet, workbook
from optbench.support import unpacking

from .test_tables import FRAME, GROUPED, LABELS, PAIRS, VALUES, assert_fits, load, saved

openpyxl = pytest.importorskip("openpyxl")

ROWS = VALUES.tolist()
HEADER = ["a", "b", "y"]
FRAMES = {
    "plain": FRAME,
    "integer names": pd.DataFrame(VALUES),
    "names as index": FRAME.set_axis(LABELS),
    "shuffled index": FRAME.set_axis([5, 3, 80, 1, 4, 9, 0, 2]),
    "dates as index": FRAME.set_axis(pd.date_range("2026-01-01", periods=8)),
    "reset_index": FRAME.reset_index(),
    "row MultiIndex": FRAME.set_axis(PAIRS),
    "column MultiIndex": GROUPED,
    "column MultiIndex, named index": GROUPED.rename_axis("day"),
    "numbers as text": FRAME.astype(str),
    "categories": FRAME.astype("category"),
}


def book(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    made.save("a.xlsx")
    return "a.xlsx"


def edited(*changes):
    """The workbook with its XML changed, as another program would have written it."""
    with zipfile.ZipFile("a.xlsx") as old, zipfile.ZipFile("b.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode().replace("<v />", "<v/>").replace("<v></v>", "<v/>")
            for before, after in changes:
                text = text.replace(before, after)
            new.writestr(name, text)
    return "b.xlsx"


@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_in_each_format(name):
    frame = FRAMES[name]
    frame.to_excel("a.xlsx", startrow=2, startcol=1)
    frame.to_parquet("a.parquet")
    assert_fits(load("a.xlsx"))
    assert_fits(load("a.parquet"))


def test_a_sheet_as_people_lay_it_out():
    rows = [[None, "Drying, 2026"], [None, "Samples", 8], [], [None, "day", "a", None, "b", "y"]]
    for day, (a, b, y) in enumerate(ROWS, 1):
        rows += [[None, datetime.date(2026, 1, day), a, None, str(b).replace(".", ","), y], []]
    rows += [[None, "Total", "=SUM(C5:C19)"], [], ["Measured by Ann"]]
    with pytest.raises(InputError, match=r"sheet 'lab', line 5: '2026-01-01' is a date.*drop=day"):
        load(book(lab=rows))
    assert_fits(load("a.xlsx", drop="day"))


def test_a_remark_beside_the_table():
    path = book(lab=[HEADER, *ROWS[:3], [*ROWS[3], None, "check this"], *ROWS[4:]])
    with pytest.raises(InputError, match=r"problem\.drop=4"):
        load(path)
    assert_fits(load(path, drop=4))


def test_sheets():
    path = book(about=[["Read me"]], hidden=[[1, 2], [3, 4]], data=[HEADER, *ROWS])
    assert_fits(problem := load(path))
    assert "sheet 'data'" in problem.note
    path = book(old=[HEADER, *ROWS[:5]], new=[HEADER, *ROWS])
    with pytest.raises(InputError, match=r"problem\.sheet to one of 'old', 'new'"):
        load(path)
    assert_fits(load(path, sheet="NEW"))
    assert_fits(load(path, sheet=1), VALUES[:5])
    with pytest.raises(InputError, match="did you mean 'new'"):
        load(path, sheet="news")


def test_formulas_give_their_saved_results():
    sums = [f"=AVERAGE({column}2:{column}9)" for column in "ABC"]
    book(lab=[HEADER, *ROWS[:-1], [*ROWS[-1][:2], "=A9*2"], sums])
    for path in ("a.xlsx", edited(("<v/>", "<v>0</v>"))):  # openpyxl, and XlsxWriter
        with pytest.raises(InputError, match=r"line 9: the formula '=A9\*2' has no saved result"):
            load(path)
    assert_fits(load(edited(("<v/>", f"<v>{ROWS[-1][2]}</v>"), ('fullCalcOnLoad="1"', ""))))


def test_percent_cells_and_booleans():
    made = openpyxl.load_workbook(book(lab=[HEADER, *([a > 0, b, y] for a, b, y in ROWS)]))
    for cell in made.active["C"]:
        cell.number_format = "0%"
    made.save("a.xlsx")
    assert_fits(load("a.xlsx"), np.column_stack([VALUES[:, 0] > 0, VALUES[:, 1:]]))


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.xls", workbook.OLD_OFFICE + bytes(600), "old .xls format is not read"),
        ("a.xlsx", workbook.OLD_OFFICE + "EncryptedPackage".encode("utf-16-le"), "password"),
        ("a.xlsx", b"PK\x03\x04 and no more", "truncated or damaged"),
        ("a.parquet", b"PAR1 and no more", "truncated or damaged"),
    ],
)
def test_what_cannot_be_read_says_why(name, data, message):
    with pytest.raises(InputError, match=message):
        load(saved(data, name))


def test_the_content_tells_the_format():
    FRAME.to_parquet("columns")
    Path(book(lab=[HEADER, *ROWS])).rename("book")
    for path in ("columns", "book", saved(FRAME.to_csv(sep="\t"), "exported.xls")):
        assert_fits(load(path))


def test_the_limits_hold_for_what_is_packed(monkeypatch):
    zeros = pd.DataFrame(np.zeros((3000, 2)), columns=["a", "y"])
    zeros.to_excel("a.xlsx")
    zeros.to_parquet("a.parquet", use_dictionary=False, compression="zstd")
    for path, module in (("a.xlsx", workbook), ("a.parquet", parquet)):
        with monkeypatch.context() as patch:
            patch.setattr(module, "MAX_ENTRIES", 5000)
            with pytest.raises(InputError, match="cells are above the limit"):
                load(path)
        with monkeypatch.context() as patch:
            patch.setattr(unpacking, "MAX_BYTES", 2 * Path(path).stat().st_size)
            with pytest.raises(InputError, match="larger than the limit"):
                load(path)


def test_the_types_of_parquet():
    columns = {
        "on": VALUES[:, 0] > 0,
        "b": [decimal.Decimal(str(b)) for b in VALUES[:, 1]],
        "when": pd.date_range("2026-01-01", periods=8),
        "tags": [[1, 2]] * 8,
        "gaps": [1, None] * 4,
        "y": VALUES[:, 2],
    }
    pq.write_table(pa.table(columns), "a.parquet", row_group_size=3)
    causes = {"when": "dates or times", "tags": "lists", "gaps": "row 2: a value is missing"}
    for count, (name, cause) in enumerate(causes.items()):
        with pytest.raises(InputError, match=f"{cause}.*problem.drop={name}"):
            load("a.parquet", drop=list(causes)[:count])
    expected = np.column_stack([columns["on"], VALUES[:, 1:]])
    assert_fits(load("a.parquet", drop=list(causes)), expected)


def test_parquet_knows_its_index_and_its_classes():
    frame = FRAME.assign(y=pd.Categorical(["yes", "no"] * 4, ["yes", "no", "unused"]))
    frame.set_axis(pd.Index(VALUES[:, 0] ** 2, name="time")).to_parquet("a.parquet")
    expected = load(saved(FRAME.assign(y=[1, 0] * 4).to_csv()))
    assert load("a.parquet").x_star == pytest.approx(expected.x_star)


@pytest.mark.parametrize("orient", ["records", "split", "table", "columns", "index", "lines"])
def test_json_from_pandas(orient):
    how = {"orient": "records", "lines": True} if orient == "lines" else {"orient": orient}
    FRAME.to_json("a.json", **how)
    assert_fits(load("a.json"))
    FRAME.assign(b=FRAME.b.where(FRAME.index != 2)).to_json("a.json", **how)
    with pytest.raises(InputError, match="row 3: a value is missing in column 'b'"):
        load("a.json")


def test_json_whose_rows_could_be_columns():
    FRAME.set_axis(LABELS).to_json("a.json")
    with pytest.raises(InputError, match="orient='split'"):
        load("a.json")


def test_arrays_called_x_and_y():
    X, y = VALUES[:, :2], VALUES[:, 2]
    np.savez("a.npz", X_train=X, y_train=y, X_test=X[:3], y_test=y[:3])
    io.savemat("a.mat", {"X": sparse.csc_array(X.T), "y": y})
    saved(json.dumps({"data": X.tolist(), "target": y.tolist()}), "a.json")
    for path in ("a.npz", "a.mat", "a.json"):
        assert_fits(load(path))
    assert_fits(load("a.npz", drop=1), VALUES[:, 1:])
    np.savez("a.npz", X=X, y=y, weights=y**2)
    with pytest.raises(InputError, match=r"problem\.drop=\[weights\]"):
        load("a.npz")
    assert_fits(load("a.npz", drop="weights"))


def test_other_arrays_are_a_table_once_the_target_is_named():
    np.save("a.npy", VALUES)
    np.savez("a.npz", A=VALUES[:, :2], b=VALUES[:, 2])
    saved(json.dumps(FRAME.to_dict("list")), "a.json")
    for path, target in (("a.npy", 3), ("a.npz", "b"), ("a.json", "y")):
        with pytest.raises(InputError, match=r"problem\.target"):
            load(path)
        assert_fits(load(path, target=target))
