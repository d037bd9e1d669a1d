"""The separator and the encoding of a text file. The witness is the frame that was written."""

import numpy as np
import pandas as pd
import pytest

import svarid

QUARTERS = pd.period_range("1980Q1", periods=12, freq="Q")
VALUES = np.random.default_rng(4).normal(1500, 20, (12, 2)).round(2)


def long_file(countries):
    """The text of a long file with a series for each of two countries."""
    rows = [
        f"{country},{quarter},{value}"
        for country, series in zip(countries, VALUES.T)
        for quarter, value in zip(QUARTERS, series)
    ]
    return "\n".join(["country,date,value", *rows])


@pytest.mark.parametrize("separator", [";", "\t", "|"])
@pytest.mark.parametrize("label_count", [0, 3, 45])
@pytest.mark.parametrize("thousands", ["", " "])
def test_a_decimal_comma_is_no_separator_however_many_labels_stand_before_it(
    separator, label_count, thousands, tmp_path
):
    lines = [separator.join([*(f"LABEL_{k}" for k in range(label_count)), "TIME_PERIOD", "OBS_VALUE"])]
    for quarter, value in zip(QUARTERS, VALUES[:, 0]):
        written = f"{value:_.2f}".replace("_", thousands).replace(".", ",")
        lines.append(separator.join([*["DE"] * label_count, str(quarter), written]))
    (tmp_path / "a.csv").write_text("\n".join(lines))

    frame = svarid.read_data(tmp_path / "a.csv")
    assert frame.index.equals(QUARTERS)
    np.testing.assert_array_equal(frame, VALUES[:, :1])


@pytest.mark.parametrize("remark", ["revised; 2", "a|3", "none;;;", "see;the;notes;1;2", "notes;1;2;3"])
def test_other_marks_in_a_remark_leave_the_comma_as_separator(remark, tmp_path):
    rows = [f"{quarter},{value},{remark}" for quarter, value in zip(QUARTERS, VALUES[:, 0])]
    (tmp_path / "a.csv").write_text("\n".join(["date,gdp,remark", *rows]))
    np.testing.assert_array_equal(svarid.read_data(tmp_path / "a.csv"), VALUES[:, :1])


def test_a_title_with_a_comma_is_no_header_for_decimal_commas(tmp_path):
    rows = [f"{quarter};{value:.2f}".replace(".", ",") for quarter, value in zip(QUARTERS, VALUES[:, 0])]
    (tmp_path / "a.csv").write_text("\n".join(["Output, quarterly", *rows]))
    np.testing.assert_array_equal(svarid.read_data(tmp_path / "a.csv"), VALUES[:, :1])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_stray_western_byte_gets_a_note_and_splits_no_series(encoding, tmp_path):
    content = long_file(["Österreich", "Türkiye"]).encode(encoding)
    content = content.replace("Türkiye,1980Q3".encode(), "Türkiye,1980Q3".encode("cp1252"))
    (tmp_path / "a.csv").write_bytes(content)

    frame = svarid.read_data(tmp_path / "a.csv")
    assert list(frame) == ["Österreich", "Türkiye"]
    np.testing.assert_array_equal(frame, VALUES)
    assert "taken as cp1252: row 16, column 1, read as 'Türkiye'." in frame.attrs["notes"][0]


def test_a_stray_byte_in_a_footnote_leaves_the_names_alone(tmp_path):
    text = pd.DataFrame(VALUES, QUARTERS, ["Löhne", "prices"]).to_csv()
    (tmp_path / "a.csv").write_bytes(text.encode() + "© Statistik".encode("cp1252"))
    assert list(svarid.read_data(tmp_path / "a.csv")) == ["Löhne", "prices"]


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Österreich", "Türkiye"], "cp1252"),
        (["„Maß“", "«\N{NO-BREAK SPACE}qualité\N{NO-BREAK SPACE}»"], "cp1252"),  # ß“ is valid UTF-8 by chance
        (["消費者物価指数", "生鮮食品を除く総合"], "cp932"),
        (["Österreich", "消費者物価指数"], "utf-16"),
    ],
)
def test_a_file_in_another_encoding_is_not_taken_for_damaged_utf8(names, encoding, tmp_path):
    pd.DataFrame(VALUES, QUARTERS, names).to_csv(tmp_path / "a.csv", encoding=encoding)
    frame = svarid.read_data(tmp_path / "a.csv")
    assert list(frame) == [" ".join(name.split()) for name in names]
    assert not any("UTF-8" in note for note in frame.attrs["notes"])


def test_a_long_file_may_only_number_its_series(tmp_path):
    (tmp_path / "a.csv").write_text(long_file(["1", "2"]).replace("country", "Column_Order"))
    frame = svarid.read_data(tmp_path / "a.csv")
    assert list(frame) == ["1", "2"]
    np.testing.assert_array_equal(frame, VALUES)


@pytest.mark.parametrize("slip", ["TÜRKIYE", "Tu\N{COMBINING DIAERESIS}rkiye"])
def test_a_label_in_another_case_or_form_splits_no_series(slip, tmp_path):
    text = long_file(["Österreich", "Türkiye"]).replace("Türkiye", slip, 1)
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    frame = svarid.read_data(tmp_path / "a.csv")
    assert list(frame) == ["Österreich", "Türkiye"]
    np.testing.assert_array_equal(frame, VALUES)


def test_labels_that_differ_in_case_stay_apart_if_both_have_the_same_periods(tmp_path):
    (tmp_path / "a.csv").write_text(long_file(["m", "M"]))
    np.testing.assert_array_equal(svarid.read_data(tmp_path / "a.csv")[["m", "M"]], VALUES)
