"""A random table, written in a random form, reads back equal."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest

import svarid
from svarid import DataError

QUARTERS = [
    *("{y}Q{q}", "{y}-Q{q}", "Q{q} {y}", "{y} q{q}", "{y}:{q}", "{y}.{q}", "{y}{q}", "{f}", "{q}Q{yy:02}"),
    *("{y}-{m:02}-01", "{m}/1/{y}", "01.{m:02}.{y}", "{last}/{end:02}/{y}", "{name} {y}"),
]
MONTHS = [
    "{y}M{m:02}",
    "{y}m{m}",
    "{name} {y}",
    "{name}-{yy:02}",
    "{y}-{m:02}",
    "{m:02}/{y}",
    "{y}{m:02}",
    "{y}:{m:02}",
    "{y}.{m:02}",
    "{f:.3f}",
]
MONTHS += ["{m}/1/{y}", "1/{m}/{y}", "01{name}{y}", "{name} 1, {y}", "{y}-{m:02}-01 00:00:00", "{y}{m:02}01"]
YEARS = ["{y}", "{y}-12-31", "1/1/{y}"]


def spelt(period, form):
    start, end = period.asfreq("D", "start"), period.asfreq("D", "end")
    return form.format(
        y=start.year, yy=start.year % 100, q=start.quarter, m=start.month, f=start.year + (start.month - 1) / 12,
        name=start.strftime("%b"), last=end.day, end=end.month,
    )  # fmt: skip


def random_table(generator):
    def pick(options):
        return options[generator.integers(len(options))]

    unit, forms = pick([("Q", QUARTERS), ("M", MONTHS), ("Y", YEARS), (None, [""])])
    rows, names = int(generator.integers(26, 40)), ["gdp", "año", "Rate_3m", "x2"][: generator.integers(2, 5)]
    index = (
        pd.period_range(f"{generator.integers(1960, 2000)}-{generator.integers(1, 13)}", periods=rows, freq=unit)
        if unit
        else None
    )
    frame = pd.DataFrame(
        (generator.standard_normal((rows, len(names))) * 10.0 ** generator.integers(0, 6, len(names))).round(2),
        index,
        names,
    )
    frame.iloc[: generator.integers(3), -1] = np.nan
    return frame, pick(forms), pick


def written(frame, form, pick):
    separator = pick([",", ";", "\t", "|", " "])
    decimal, grouped, mark = (
        pick(".,"),
        pick([False, True]),
        pick(["NA", ".", "#N/A", "NaN", ".."] + [""] * (separator != " ")),
    )

    def number(value):
        return (
            mark
            if np.isnan(value)
            else format(value, ",.2f" if grouped else ".2f").translate(
                str.maketrans(".,", ".," if decimal == "." else ",.")
            )
        )

    rows = [list(frame.columns), *([number(value) for value in row] for row in frame.to_numpy())]
    if form and frame.index.freqstr[0] in "QM" and pick([0, 0, 0, 1]):
        part = "quarter" if frame.index.freqstr[0] == "Q" else "month"
        labels = [["Year", part], *([str(p.year), str(getattr(p, part))] for p in frame.index)]
    elif form:
        labels = [
            [pick(["date", "DATE", "obs"] + [""] * (form != "{y}{q}" and separator != " "))],
            *([spelt(p, form)] for p in frame.index),
        ]
    else:
        labels = pick([[[]] * len(rows), [[""] * (separator != " "), *([str(k)] for k in range(1, len(rows)))]])
    rows = [label + row for label, row in zip(labels, rows)]
    if form and pick([0, 1]):
        rows[1:] = rows[:0:-1]
    if form and len(labels[0]) == 1 and pick([0, 0, 0, 1]):
        rows = [list(row) for row in zip(*rows)]
    elif separator != " ":
        if pick([0, 0, 1]):
            rows.insert(0, [""] * len(labels[0]) + [f"Long name of {name}" for name in frame.columns])
        if pick([0, 0, 1]):
            rows = [[*row[:1], "", *row[1:], ""] for row in rows]
    if pick([0, 1]):
        rows = [["Table 1. Some series"], [], *rows, [], ["Source: simulated"]]
    stream = io.StringIO()
    csv.writer(
        stream,
        delimiter=separator,
        lineterminator=pick(["\n", "\r\n", "\r"]),
        quoting=pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(rows)
    declared = pick(["", "", f"sep={separator}\n"]) if separator != " " else ""
    return (declared + stream.getvalue()).encode(pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))


def assert_reads_back(path, frame):
    found = svarid.read_data(path)
    assert list(found.columns) == list(frame.columns)
    assert list(map(str, found.index)) == list(map(str, frame.index))
    np.testing.assert_array_equal(found, frame)


@pytest.mark.parametrize("seed", range(400))
def test_text_reads_back(seed, tmp_path):
    frame, form, pick = random_table(np.random.default_rng(seed))
    (tmp_path / "data.txt").write_bytes(written(frame, form, pick))
    assert_reads_back(tmp_path / "data.txt", frame)


@pytest.mark.parametrize("seed", range(12))
def test_binary_formats_read_back(seed, tmp_path):
    frame, form, _ = random_table(np.random.default_rng(seed))
    frame = frame.rename(columns={"año": "ano"})
    stamped = frame.to_timestamp().rename_axis("date").reset_index() if form else frame
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Notes": ["Read me", "first"]}).to_excel(book, sheet_name="README", index=False)
        stamped.to_excel(book, sheet_name="Data", startrow=seed % 3, startcol=seed % 2, index=False)
    stamped.to_stata(tmp_path / "a.dta", write_index=False, version=(114, 118)[seed % 2])
    frame.to_parquet(tmp_path / "a.parquet")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(stamped.to_csv(index=False).encode()))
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
    assert [svarid.read_data(tmp_path / "a.xlsx", sheet=sheet)["x"][0] for sheet in (None, "quarterly", 2)] == [
        1.5,
        2.5,
        2.5,
    ]
    with pytest.raises(DataError, match="Did you mean 'Annual'"):
        svarid.read_data(tmp_path / "a.xlsx", sheet="Anual")


@pytest.mark.parametrize(
    ("text", "columns", "last"),
    [
        ("a b\n1 1.5 2\n2 2.5 3\n3 4.5 7\n", ["a", "b"], [4.5, 7]),
        (",0,1\n0,1.5,2\n1,2.5,3\n2,4.5,7\n", ["y1", "y2"], [4.5, 7]),
        ("# a b\n1.5 2\n2.5 3\n4.5 7\n", ["a", "b"], [4.5, 7]),
        ("date a b\n1980 Q1 1.5 2\n1980 Q2 2.5 3\n1980 Q3 4.5 7\n", ["a", "b"], [4.5, 7]),
        ("a\t\tb\n1.5\t2\n2.5\t3\n4.5\t7\n", ["a", "b"], [4.5, 7]),
        ("date,gdp,rate\n,billions,per cent\n1980,1.5,2%\n1981,2.5,3%\n1982,−4.5,7%\n", ["gdp", "rate"], [-4.5, 7]),
        ("date;a;b\n1980;1 000,5;2\n1981;2,5;3\n1982;1'234,5;(7)\nMean;1;2\n", ["a", "b"], [1234.5, -7]),
        (
            ",US,,UK,\ndate,y,p,y,p\n1980,1.5,2,3,4\n1981,1,2,3,4\n1982,5,6,7,8\n",
            ["US y", "US p", "UK y", "UK p"],
            [5, 6, 7, 8],
        ),
        ("country,date,a\nUS,1980Q1,1.5\nUS,1980Q2,2.5\nUS,1980Q3,4.5\n", ["a"], [4.5]),
        ("a," + ",".join(["1.5"] * 20) + "\nb," + ",".join(["7"] * 20), ["a", "b"], [1.5, 7]),
        ("year,quarter,a\n1980,Q3,1\n,Q4,2\n1981,Q1,4.5\n", ["a"], [4.5]),
        ("year,a,b\n1980,1.5,2\n1981,2.5,3\n1982,4.5,7\nSource: none,2020,\n", ["a", "b"], [4.5, 7]),
        ("Title,Real output\nCode,GDP\nReleased,30-09-2021\n1980 Q1,1\n1980 Q2,2\n1980 Q3,3\n", ["GDP"], [3]),
        ("x\n1.5\n2.5\n", ["x"], [2.5]),
    ],
)
def test_other_layouts(tmp_path, text, columns, last):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    frame = svarid.read_data(tmp_path / "a.csv")
    assert (list(frame.columns), list(frame.iloc[-1])) == (columns, last)
