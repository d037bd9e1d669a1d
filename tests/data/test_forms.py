"""A random table, written in a random form, reads back equal.

The witness is the frame that was written. Each seed picks its own dates, separator, decimal mark, layout and encoding.
"""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest

import svarid
from svarid import DataError

# Spellings of a date, for `spelt`.
QUARTER_FORMS = [
    "{year}Q{quarter}",
    "{year}-Q{quarter}",
    "Q{quarter} {year}",
    "{year} q{quarter}",
    "{year}:{quarter}",
    "{year}.{quarter}",
    "{year}{quarter}",
    "{decimal_year}",
    "{quarter}Q{short_year:02}",
    "{year}-{month:02}-01",
    "{month}/1/{year}",
    "01.{month:02}.{year}",
    "{last_day}/{last_month:02}/{year}",
    "{month_name} {year}",
]
MONTH_FORMS = [
    "{year}M{month:02}",
    "{year}m{month}",
    "{month_name} {year}",
    "{month_name}-{short_year:02}",
    "{year}-{month:02}",
    "{month:02}/{year}",
    "{year}{month:02}",
    "{year}:{month:02}",
    "{year}.{month:02}",
    "{decimal_year:.3f}",
    "{month}/1/{year}",
    "1/{month}/{year}",
    "01{month_name}{year}",
    "{month_name} 1, {year}",
    "{year}-{month:02}-01 00:00:00",
    "{year}{month:02}01",
]
YEAR_FORMS = ["{year}", "{year}-12-31", "1/1/{year}"]
HALF_THE_TIME = [False, True]
A_THIRD_OF_THE_TIME = [False, False, True]
A_QUARTER_OF_THE_TIME = [False, False, False, True]


def spelt(period, form):
    """A period written in one of the forms above."""
    start = period.asfreq("D", "start")
    end = period.asfreq("D", "end")
    return form.format(
        year=start.year,
        short_year=start.year % 100,
        quarter=start.quarter,
        month=start.month,
        decimal_year=start.year + (start.month - 1) / 12,
        month_name=start.strftime("%b"),
        last_day=end.day,
        last_month=end.month,
    )


def random_table(generator):
    """A frame whose last series may start late; the form of its dates, or "" if it has none; and a random chooser."""

    def pick(options):
        return options[generator.integers(len(options))]

    unit, forms = pick([("Q", QUARTER_FORMS), ("M", MONTH_FORMS), ("Y", YEAR_FORMS), (None, [""])])
    row_count = int(generator.integers(26, 40))
    names = ["gdp", "año", "Rate_3m", "x2"][: generator.integers(2, 5)]
    index = None
    if unit:
        start = f"{generator.integers(1960, 2000)}-{generator.integers(1, 13)}"
        index = pd.period_range(start, periods=row_count, freq=unit)
    values = generator.standard_normal((row_count, len(names)))
    scales = 10.0 ** generator.integers(0, 6, len(names))
    frame = pd.DataFrame((values * scales).round(2), index, names)
    frame.iloc[: generator.integers(3), -1] = np.nan
    return frame, pick(forms), pick


def value_cells(frame, separator, pick):
    """The header and the values as text, with a random decimal mark, grouping, and mark for a missing value."""
    decimal = pick(".,")
    number_format = pick([".2f", ",.2f"])
    missing_marks = ["NA", ".", "#N/A", "NaN", ".."]
    if separator != " ":
        missing_marks.append("")
    missing_mark = pick(missing_marks)
    to_local_marks = str.maketrans(".,", ".," if decimal == "." else ",.")

    def cell(value):
        return missing_mark if np.isnan(value) else format(value, number_format).translate(to_local_marks)

    return [list(frame.columns), *([cell(value) for value in row] for row in frame.to_numpy())]


def leading_cells(frame, form, separator, pick):
    """The cells before the header and each row: a year and its part, a date, a row number, or nothing."""
    if not form:
        corner = [] if separator == " " else [""]
        numbered = [corner, *([str(number)] for number in range(1, len(frame) + 1))]
        return pick([[[]] * len(numbered), numbered])
    part = {"Q": "quarter", "M": "month"}.get(frame.index.freqstr[0])
    if part and pick(A_QUARTER_OF_THE_TIME):
        return [["Year", part], *([str(period.year), str(getattr(period, part))] for period in frame.index)]
    headings = ["date", "DATE", "obs"]
    if form != "{year}{quarter}" and separator != " ":  # 19801 is a date only under a name that says so
        headings.append("")
    return [[pick(headings)], *([spelt(period, form)] for period in frame.index)]


def written(frame, form, pick):
    """The bytes of a text file that holds the frame in a random layout."""
    separator = pick([",", ";", "\t", "|", " "])
    values = value_cells(frame, separator, pick)
    leads = leading_cells(frame, form, separator, pick)
    rows = [lead + row for lead, row in zip(leads, values)]

    if form and pick(HALF_THE_TIME):  # newest first
        rows[1:] = reversed(rows[1:])
    if form and len(leads[0]) == 1 and pick(A_QUARTER_OF_THE_TIME):  # the series along the rows
        rows = [list(row) for row in zip(*rows)]
    elif separator != " ":
        if pick(A_THIRD_OF_THE_TIME):  # titles above the names
            rows.insert(0, [""] * len(leads[0]) + [f"Long name of {name}" for name in frame.columns])
        if pick(A_THIRD_OF_THE_TIME):  # empty columns
            rows = [[*row[:1], "", *row[1:], ""] for row in rows]
    if pick(HALF_THE_TIME):
        rows = [["Table 1. Some series"], [], *rows, [], ["Source: simulated"]]

    stream = io.StringIO()
    line_end = pick(["\n", "\r\n", "\r"])
    quoting = pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(stream, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(rows)
    declaration = pick(["", "", f"sep={separator}\n"]) if separator != " " else ""
    encoding = pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    return (declaration + stream.getvalue()).encode(encoding)


def assert_reads_back(path, frame):
    """The file gives just the frame's names, dates and values."""
    read = svarid.read_data(path)
    assert list(read.columns) == list(frame.columns)
    assert list(map(str, read.index)) == list(map(str, frame.index))
    np.testing.assert_array_equal(read, frame)


@pytest.mark.parametrize("seed", range(400))
def test_text_reads_back(seed, tmp_path):
    frame, form, pick = random_table(np.random.default_rng(seed))
    (tmp_path / "data.txt").write_bytes(written(frame, form, pick))
    assert_reads_back(tmp_path / "data.txt", frame)


@pytest.mark.parametrize("seed", range(12))
def test_binary_formats_read_back(seed, tmp_path):
    frame, form, _ = random_table(np.random.default_rng(seed))
    frame = frame.rename(columns={"año": "ano"})
    with_date_column = frame.to_timestamp().rename_axis("date").reset_index() if form else frame
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Notes": ["Read me", "first"]}).to_excel(book, sheet_name="README", index=False)
        with_date_column.to_excel(book, sheet_name="Data", startrow=seed % 3, startcol=seed % 2, index=False)
    with_date_column.to_stata(tmp_path / "a.dta", write_index=False, version=(114, 118)[seed % 2])
    frame.to_parquet(tmp_path / "a.parquet")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(with_date_column.to_csv(index=False).encode()))
    for path in tmp_path.iterdir():
        assert_reads_back(path, frame)


def test_gretl_and_jmulti_files_read_back(tmp_path):
    frame = pd.DataFrame({"a": [1.5, 2, 3], "b": [np.nan, 5, -6]}, pd.period_range("1999-11", periods=3, freq="M"))
    (tmp_path / "a.dat").write_text("/* two series,\n 1999 on */\n<1999 M11>\na b\n1.5 NaN\n2 5\n3 -6\n")
    (tmp_path / "a.gdt").write_text(
        '<?xml version="1.0"?><gretldata frequency="12" startobs="1999:11" type="time-series">'
        '<variables><variable name="a"/><variable name="b"/></variables>'
        "<observations><obs>1.5 NA</obs><obs>2 5</obs><obs>3 -6</obs></observations></gretldata>"
    )
    for path in tmp_path.iterdir():
        assert_reads_back(path, frame)


def test_a_sheet_can_be_chosen(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, value in (("Annual", 1.5), ("Quarterly", 2.5)):
            pd.DataFrame({"x": [value] * 9}).to_excel(book, sheet_name=name, index=False)
    for sheet, expected in ((None, 1.5), ("quarterly", 2.5), (2, 2.5)):
        assert svarid.read_data(tmp_path / "a.xlsx", sheet=sheet)["x"][0] == expected
    with pytest.raises(DataError, match="Did you mean 'Annual'"):
        svarid.read_data(tmp_path / "a.xlsx", sheet="Anual")


@pytest.mark.parametrize(
    ("text", "columns", "last"),
    [
        # R's row numbers, with no name above them
        ("a b\n1 1.5 2\n2 2.5 3\n3 4.5 7\n", ["a", "b"], [4.5, 7]),
        # pandas' header for unnamed columns
        (",0,1\n0,1.5,2\n1,2.5,3\n2,4.5,7\n", ["y1", "y2"], [4.5, 7]),
        # numpy's header in a comment
        ("# a b\n1.5 2\n2.5 3\n4.5 7\n", ["a", "b"], [4.5, 7]),
        # dates with a space in them, between spaces
        ("date a b\n1980 Q1 1.5 2\n1980 Q2 2.5 3\n1980 Q3 4.5 7\n", ["a", "b"], [4.5, 7]),
        # names lined up with extra tabs
        ("a\t\tb\n1.5\t2\n2.5\t3\n4.5\t7\n", ["a", "b"], [4.5, 7]),
        # a row of units, per cent signs and a typographic minus
        ("date,gdp,rate\n,billions,per cent\n1980,1.5,2%\n1981,2.5,3%\n1982,−4.5,7%\n", ["gdp", "rate"], [-4.5, 7]),
        # decimal commas, grouping, an accountant's brackets and a row of means
        ("date;a;b\n1980;1 000,5;2\n1981;2,5;3\n1982;1'234,5;(7)\nMean;1;2\n", ["a", "b"], [1234.5, -7]),
        # merged cells above repeated names
        (
            ",US,,UK,\ndate,y,p,y,p\n1980,1.5,2,3,4\n1981,1,2,3,4\n1982,5,6,7,8\n",
            ["US y", "US p", "UK y", "UK p"],
            [5, 6, 7, 8],
        ),
        # a label before the dates
        ("country,date,a\nUS,1980Q1,1.5\nUS,1980Q2,2.5\nUS,1980Q3,4.5\n", ["a"], [4.5]),
        # undated series along the rows
        ("a," + ",".join(["1.5"] * 20) + "\nb," + ",".join(["7"] * 20), ["a", "b"], [1.5, 7]),
        # a year that is given only in its first row
        ("year,quarter,a\n1980,Q3,1\n,Q4,2\n1981,Q1,4.5\n", ["a"], [4.5]),
        # a footer with a number in it
        ("year,a,b\n1980,1.5,2\n1981,2.5,3\n1982,4.5,7\nSource: none,2020,\n", ["a", "b"], [4.5, 7]),
        # a code among several rows that describe the series
        ("Title,Real output\nCode,GDP\nReleased,30-09-2021\n1980 Q1,1\n1980 Q2,2\n1980 Q3,3\n", ["GDP"], [3]),
        ("x\n1.5\n2.5\n", ["x"], [2.5]),
    ],
)
def test_other_layouts(tmp_path, text, columns, last):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    frame = svarid.read_data(tmp_path / "a.csv")
    assert list(frame.columns) == columns
    assert list(frame.iloc[-1]) == last
