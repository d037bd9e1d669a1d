"""Tables whose months or quarters stand apart from their years. The witness is the series that was written."""

import numpy as np
import pandas as pd
import pytest

import svarid

YEARS = range(2010, 2016)
VALUES = np.random.default_rng(6).normal(50, 2, 72).round(2)
ENGLISH = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
SPELLINGS = [
    "janv.,févr.,mars,avr.,mai,juin,juil.,août,sept.,oct.,nov.,déc.",
    "январь,февраль,март,апрель,май,июнь,июль,август,сентябрь,октябрь,ноябрь,декабрь",
    "Ocak,Şubat,Mart,Nisan,Mayıs,Haziran,Temmuz,Ağustos,Eylül,Ekim,Kasım,Aralık",
    "leden,únor,březen,duben,květen,červen,červenec,srpen,září,říjen,listopad,prosinec",
    "1月,2月,3月,4月,5月,6月,7月,8月,9月,10月,11月,12月",
    "一月,二月,三月,四月,五月,六月,七月,八月,九月,十月,十一月,十二月",
    "januari,februari,maart,april,mei,juni,juli,augustus,september,oktober,november,december",
    "I,II,III,IV,V,VI,VII,VIII,IX,X,XI,XII",
    "1. Quartal,2. Quartal,3. Quartal,4. Quartal",
    "I квартал,II квартал,III квартал,IV квартал",
    "1er trimestre,2e trimestre,3e trimestre,4e trimestre",
]


def by_year(labels):
    """A frame with a row for each year and a column for each label, filled with the values row by row."""
    values = VALUES[: len(YEARS) * len(labels)].reshape(len(YEARS), -1)
    return pd.DataFrame(values, pd.Index(YEARS, name="year"), labels)


def read_back(frame, folder):
    """The frame as svarid reads it from a CSV file."""
    frame.to_csv(folder / "a.csv")
    return svarid.read_data(folder / "a.csv")


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("layout", ["in columns", "in rows", "beside the years"])
def test_months_and_quarters_in_any_language_make_one_series(spelling, layout, tmp_path):
    table = by_year(spelling.split(","))
    layouts = {"in columns": table, "in rows": table.T, "beside the years": table.stack().rename("prices")}
    frame = read_back(layouts[layout], tmp_path)
    unit = "M" if table.shape[1] == 12 else "Q"
    assert frame.index.equals(pd.period_range("2010-01", periods=table.size, freq=unit))
    np.testing.assert_array_equal(frame, VALUES[: table.size, None])


def test_a_second_december_is_left_out_and_a_second_whole_year_is_a_series(tmp_path):
    table = by_year(ENGLISH)
    with_december = read_back(pd.concat([table, 2 * table[["Dec"]]], axis=1), tmp_path)
    np.testing.assert_array_equal(with_december, VALUES[:, None])
    with_whole_year = read_back(pd.concat([table, 2 * table], axis=1), tmp_path)
    np.testing.assert_array_equal(with_whole_year, np.column_stack([VALUES, 2 * VALUES]))


def test_the_months_of_a_fiscal_year_keep_their_order(tmp_path):
    with pytest.warns(svarid.SvaridWarning, match="each year runs from Apr.* starts in 2010M04"):
        frame = read_back(by_year(ENGLISH[3:] + ENGLISH[:3]), tmp_path)
    assert frame.index.equals(pd.period_range("2010-04", periods=72, freq="M"))
    np.testing.assert_array_equal(frame["value"], VALUES)


@pytest.mark.parametrize("labels", [["Q1", "Q2", "Q3", "Q4", "Q5"], ["I", "II", "III", "IV", "V", "VI"]])
def test_quintiles_and_numbered_regions_are_not_quarters(labels, tmp_path):
    table = by_year(labels)
    np.testing.assert_array_equal(read_back(table, tmp_path), table)
