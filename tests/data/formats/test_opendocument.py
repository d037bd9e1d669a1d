"""The cells of an .ods workbook that show an error are missing values."""

import numpy as np
import pytest

import svarid
from spreadsheet_files import write_ods


def number(value, shown):
    """A cell that stores a number and shows a text."""
    attributes = f'table:formula="of:=A1" office:value-type="float" office:value="{value}"'
    return f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#WERT!", "Err:502"])
def test_an_error_that_is_stored_as_zero_is_missing(tmp_path, error):
    cells = [number(1.5, "1.5"), number(0, error), number(0, "0"), number(0, "###"), number(2.5, "2.5")]
    rows = [f"<table:table-row>{number(1990 + k, 1990 + k)}{cell}</table:table-row>" for k, cell in enumerate(cells)]
    data = svarid.read_data(write_ods(tmp_path / "a.ods", "".join(rows)))
    np.testing.assert_array_equal(data.iloc[:, 0], [1.5, np.nan, 0, 0, 2.5])
