"""The spellings of periods in a long file, where each must be read alone. The witness is the frame that was written."""

import numpy as np
import pandas as pd
import pytest

import svarid

VALUES = np.random.default_rng(2).normal(50, 2, (24, 2)).round(2)
ROMAN = ["I", "II", "III", "IV"]
RUSSIAN = "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь"
SPANISH = "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"


def write_long_file(path, periods, spell, spell_year=None):
    """Write the two series one below the other. With `spell_year`, a row with the total 600 follows each December."""
    lines = ["series,period,value"]
    for name, series in zip(["gdp", "cpi"], VALUES.T):
        for period, value in zip(periods, series):
            lines.append(f"{name},{spell(period)},{value}")
            if spell_year and period.month == 12:
                lines.append(f"{name},{spell_year.format(period.year)},600")
    path.write_text("\n".join(lines), encoding="utf-8")


@pytest.mark.parametrize(
    ("unit", "spell"),
    [
        ("Q", lambda period: f"{period.quarter}º trimestre {period.year}"),
        ("Q", lambda period: f"{period.year} {period.quarter}e kwartaal"),
        ("Q", lambda period: f"{ROMAN[period.quarter - 1]} квартал {period.year}"),
        ("Q", lambda period: f"{period.year}.{period.quarter}/4"),
        ("M", lambda period: f"{RUSSIAN.split()[period.month - 1]} {period.year}"),
        ("M", lambda period: f"{SPANISH.split()[period.month - 1]} de {period.year}"),
        ("M", lambda period: period.strftime("%Y/%m" if period.year == 2010 else "%Y/%m /p1")),
    ],
)
def test_periods_are_read_in_other_languages_and_with_footnotes(unit, spell, tmp_path):
    periods = pd.period_range("2010-01", periods=24, freq=unit)
    write_long_file(tmp_path / "a.csv", periods, spell)
    frame = svarid.read_data(tmp_path / "a.csv")
    assert frame.index.equals(periods)
    np.testing.assert_array_equal(frame, VALUES)


@pytest.mark.parametrize(
    ("month", "year"), [("%Y%m", "{}13"), ("%Y%m", "{}00"), ("%YM%m", "{}M13"), ("%Y-%m", "{}-13")]
)
def test_a_month_13_or_00_is_the_whole_year(month, year, tmp_path):
    months = pd.period_range("2010-01", periods=24, freq="M")
    write_long_file(tmp_path / "a.csv", months, lambda period: period.strftime(month), year)
    monthly = svarid.read_data(tmp_path / "a.csv")
    assert monthly.index.equals(months)
    np.testing.assert_array_equal(monthly, VALUES)

    annual = svarid.read_data(tmp_path / "a.csv", frequency=1)
    assert list(annual.index.year) == [2010, 2011]
    assert (annual == 600).all(axis=None)
