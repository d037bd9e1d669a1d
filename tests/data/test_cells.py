"""A block of cells is read by hand. The witness is the frame that each file was written from."""

import json

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import svarid
from svarid import DataError, Model, ModelError, SvaridWarning
from witnesses import run

QUARTERS = pd.period_range("1990Q1", periods=16, freq="Q")
VALUES = np.random.default_rng(0).normal(100, 5, (16, 2)).round(2)


def written(path, rows):
    """The path, after the rows were written there as a workbook or as CSV."""
    if path.suffix == ".csv":
        width = max(map(len, rows))
        pd.DataFrame([[*row, *[None] * (width - len(row))] for row in rows], dtype=object).to_csv(
            path, header=False, index=False
        )
        return path
    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def report(labels=QUARTERS):
    """The rows of a report with its names in row 4, codes in row 5, and the numbers in C6:D21."""
    body = [[None, str(label), *values] for label, values in zip(labels, VALUES.tolist())]
    top = [[], ["National\naccounts"], [], [None, "quarter", "gdp", "prices"], [None, "code", 101, 102]]
    return [*top, *body, [None, "Weight", 70, 30]]


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize("cells", ["C6:D21", "B6:D21", "$c$6:$d$21", "C6:21", "C6:Z21"])
def test_a_block_is_found_by_the_numbers_and_letters_of_a_spreadsheet(name, cells, tmp_path):
    frame = svarid.read_data(written(tmp_path / name, report()), cells=cells)
    np.testing.assert_array_equal(frame, VALUES)
    assert list(frame) == ["gdp", "prices"]
    assert frame.index.equals(QUARTERS)


def test_a_block_may_hold_its_names_and_run_to_the_end(tmp_path):
    rows = [["title"], ["gdp", "prices"], *VALUES.tolist()]
    path = written(tmp_path / "a.csv", rows)
    for cells in ("A2:B", "A2:B900"):
        frame = svarid.read_data(path, cells=cells, first_period="1990Q1")
        pd.testing.assert_frame_equal(frame, pd.DataFrame(VALUES, QUARTERS.rename("date"), ["gdp", "prices"]))
    assert "the file ends before A2:B900 does" in frame.attrs["notes"][0]


def test_series_answer_to_their_letters_but_only_as_capitals(tmp_path):
    path = written(tmp_path / "a.xlsx", report())
    assert list(svarid.read_data(path, cells="C6:D21", header=0)) == ["C", "D"]
    renamed = svarid.read_data(path, cells="C6:D21", rename={"d": "C", "c": "D"})
    np.testing.assert_array_equal(renamed[["d", "c"]], VALUES)
    with pytest.raises(DataError, match="no column 'c'"):
        svarid.fit(Model(C="*", variables=["c"], lags=1), path, cells="C6:D21")


def test_a_transposed_block_has_series_that_answer_to_their_rows(tmp_path):
    rows = [["title"], [], ["Output", "bn", *VALUES[:, 0]], ["Prices", "index", *VALUES[:, 1]], ["Source: none"]]
    path = written(tmp_path / "a.csv", rows)
    frame = svarid.read_data(path, cells="C3:R4", transpose=True, first_period="1990Q1", rename={"cpi": "4"})
    np.testing.assert_array_equal(frame[["Output", "cpi"]], VALUES)


def test_a_blank_row_keeps_its_period_unless_the_labels_show_that_it_is_spacing(tmp_path):
    bare = written(tmp_path / "a.xlsx", [[1.5], [], [3.5]])
    np.testing.assert_array_equal(svarid.read_data(bare, cells="A1:A3", first_period="1990")["A"], [1.5, np.nan, 3.5])
    labelled = written(tmp_path / "b.xlsx", [["first", 1.5], [], ["second", 3.5]])
    frame = svarid.read_data(labelled, cells="B1:B3", first_period="1990")
    assert frame["B"].tolist() == [1.5, 3.5]
    assert "Skipped 1 blank row in the block." in frame.attrs["notes"]


def test_a_first_period_that_contradicts_the_labels_gets_a_warning(tmp_path):
    path = written(tmp_path / "a.csv", report(QUARTERS[::-1]))
    np.testing.assert_array_equal(svarid.read_data(path, cells="C6:D21"), VALUES[::-1])
    with pytest.warns(SvaridWarning, match="run from 1993Q4 to 1990Q1"):
        svarid.read_data(path, cells="C6:D21", first_period="1990Q1")


@pytest.mark.parametrize(
    ("cells", "error", "message"),
    [
        ("B7", ModelError, "first and last cell"),
        ("Data!B7:C9", ModelError, "named apart"),
        ("D9:C12", ModelError, "ends before it starts"),
        ("C90:D99", DataError, "ends at row 22 and column D"),
        ("A6:A9", DataError, "hold no numbers"),
    ],
)
def test_a_wrong_block_is_refused(cells, error, message, tmp_path):
    with pytest.raises(error, match=message):
        svarid.read_data(written(tmp_path / "a.csv", report()), cells=cells)


def test_a_footnote_inside_the_block_is_an_error_and_a_frame_has_no_cells(tmp_path):
    path = written(tmp_path / "a.csv", [*VALUES.tolist(), ["Revised in 2020", None]])
    with pytest.raises(DataError, match="row 17, column A: 'Revised in 2020' is text"):
        svarid.read_data(path, cells="A1:B")
    with pytest.raises(DataError, match="only for sheets and text files"):
        svarid.fit(Model(C="* 0; * *", lags=1), VALUES, cells="A1:B")


def test_cells_work_in_a_model_file_its_saved_folder_and_the_command_line(tmp_path):
    path = written(tmp_path / "a.xlsx", report())
    entries = '{ file = "a.xlsx", cells = "C6:C21" }, { file = "a.xlsx", cells = "D6:D21" }'
    (tmp_path / "m.toml").write_text(
        f'variables = ["gdp", "prices"]\nC = "cholesky"\n[var]\nlags = 1\ndata = [{entries}]'
    )
    expected = svarid.fit(Model(C="* 0; * *", lags=1), VALUES).B
    result = svarid.fit(tmp_path / "m.toml")
    np.testing.assert_allclose(result.B, expected)
    result.save(tmp_path / "saved")
    np.testing.assert_allclose(svarid.fit(tmp_path / "saved" / "model.toml").B, expected)
    shown = json.loads(run("data", path, "--cells", "C6:D21", "--json").stdout)
    assert (shown["rows"], shown["start"]) == (16, "1990Q1")


def test_a_total_inside_the_block_gets_a_warning_and_units_are_not_names(tmp_path):
    body = ([str(quarter), *values] for quarter, values in zip(QUARTERS, VALUES.tolist()))
    path = written(tmp_path / "a.csv", [["", "gdp", "prices"], ["", "billions", "index"], *body, ["Total", 5, 6]])
    with pytest.warns(SvaridWarning, match="row 19: 'Total' is no period"):
        assert list(svarid.read_data(path, cells="B2:C", first_period="1990Q1")) == ["gdp", "prices"]
