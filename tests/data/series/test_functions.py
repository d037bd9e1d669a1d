"""Each function of [var.series] against pandas or statsmodels, on whole series and on series with holes."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa.filters.hp_filter import hpfilter
from statsmodels.tsa.tsatools import detrend

import svarid

US = svarid.us_macro()
GDP = 100 * np.log(US.realgdp)


def with_series(data, series, **settings):
    """What `read_data` gives for a CSV file of the data, with these series."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        data.to_csv(path, index=isinstance(data.index, pd.PeriodIndex | pd.DatetimeIndex), index_label="date")
        return svarid.read_data(path, series=series, **settings)


def made(formula, data=US, **settings):
    """The series that a formula makes from the data."""
    return with_series(data, {"made": formula}, **settings)["made"]


def assert_same(actual, expected, tolerance=1e-8):
    """Assert that two series are missing in the same periods, and close in the others."""
    np.testing.assert_allclose(actual, expected, rtol=1e-10, atol=tolerance)


def hamilton_residuals(x, h, p):
    """The residuals of statsmodels' regression of x on a constant and its lags h to h + p − 1."""
    lags = pd.concat({lag: x.shift(lag) for lag in range(h, h + p)}, axis=1)
    return sm.OLS(x, sm.add_constant(lags), missing="drop").fit().resid.reindex(x.index)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("100*log(realgdp / pop)", 100 * np.log(US.realgdp / US["pop"])),
        ("exp(infl/100) + sqrt(cpi) - abs(realint)", np.exp(US.infl / 100) + np.sqrt(US.cpi) - US.realint.abs()),
        ("-unemp^2 + 2^-unemp − cpi**0.5", -(US.unemp**2) + 2**-US.unemp - US.cpi**0.5),
        ("cpi - m1 - pop / unemp / 2", US.cpi - US.m1 - US["pop"] / US.unemp / 2),
        ("400*diff(log(cpi))", 400 * np.log(US.cpi).diff()),
        ("diff(cpi, 4)", US.cpi.diff(4)),
        ("lag(cpi)", US.cpi.shift(1)),
        ("lag(cpi, k=3)^0", US.cpi.shift(3) * 0 + 1),
        ("lag(cpi, -2)", US.cpi.shift(-2)),
        ("cumsum(diff(cpi))", US.cpi.diff().cumsum()),
        ("cpi - mean(lag(cpi, 8))", US.cpi - US.cpi.shift(8).mean()),
        ("moving_average(cpi, 4)", US.cpi.rolling(4).mean()),
        ("lag(moving_average(cpi, 5), -2)", US.cpi.rolling(5, center=True).mean()),
        ("fill_missing(diff(cpi))", US.cpi.diff().fillna(0)),
        ("detrend(100*log(realgdp))", detrend(GDP, 1)),
        ("detrend(100*log(realgdp), 0)", detrend(GDP, 0)),
        ("detrend(100*log(realgdp), 2)", detrend(GDP, 2)),
        ("hp_cycle(100*log(realgdp))", hpfilter(GDP, 1600)[0]),
        ("hp_cycle(unemp, lambda=1600*3^4)", hpfilter(US.unemp, 129600)[0]),
        ("hp_cycle(diff(cpi), 100)", hpfilter(US.cpi.diff().dropna(), 100)[0].reindex(US.index)),
        ("hamilton_cycle(100*log(realgdp))", hamilton_residuals(GDP, 8, 4)),
        ("hamilton_cycle(unemp, 4, 1)", hamilton_residuals(US.unemp, 4, 1)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_formula_agrees_with_pandas_or_statsmodels(formula, expected):
    assert_same(made(formula), expected)


def test_defaults_follow_the_frequency():
    monthly = US.set_axis(pd.period_range("1990-01", periods=len(US), freq="M"))
    assert_same(made("hp_cycle(unemp)", monthly), hpfilter(US.unemp, 129600)[0])
    assert_same(made("hamilton_cycle(unemp)", monthly), hamilton_residuals(US.unemp, 24, 12))
    undated = US.reset_index(drop=True)
    assert_same(made("hp_cycle(unemp)", undated, frequency=1), hpfilter(US.unemp, 6.25)[0])
    with pytest.raises(svarid.DataError, match=r"series made: .*Give all the numbers of hp_cycle\(x, lambda\)"):
        made("hp_cycle(unemp)", undated)


def test_a_hole_keeps_its_place_in_time():
    data = US.assign(unemp=US.unemp.mask(US.index == "1980Q1"))
    trend = sm.add_constant(np.arange(len(data)))
    assert_same(made("detrend(unemp)", data), sm.OLS(data.unemp, trend, missing="drop").fit().resid.reindex(US.index))
    assert_same(made("hamilton_cycle(unemp)", data), hamilton_residuals(data.unemp, 8, 4))
    assert_same(made("moving_average(unemp, 3)", data), data.unemp.rolling(3).mean())
    for function in ("cumsum", "hp_cycle"):
        with pytest.raises(svarid.DataError, match=f"1980Q1.*series made: unemp is missing, and {function} needs"):
            made(f"{function}(unemp)", data)


def test_a_difference_of_business_days_steps_over_weekends_and_holidays():
    prices = pd.DataFrame({"price": US.cpi.to_numpy()}, pd.bdate_range("2020-01-01", periods=len(US)))
    prices.loc["2020-05-25"] = np.nan
    assert_same(made("diff(price)", prices), prices.price.dropna().diff().reindex(prices.index))


@pytest.mark.parametrize(
    ("title", "formula"),
    [("Real GDP (2005 $)", "`Real GDP (2005 $)`"), ("GDP – real", "'GDP – real'"), ("real.gdp",) * 2, ("log",) * 2],
)
def test_a_formula_can_name_any_column(title, formula):
    assert_same(made(f"log({formula})", US.rename(columns={"realgdp": title})), np.log(US.realgdp))


def test_the_table_is_read_from_the_top():
    series = {"share": "realcons / realgdp", "realgdp": "log(realgdp)", "growth": "diff(realgdp)"}
    frame = svarid.read_data("svarid:us-macro", series=series)
    assert list(frame) == [*US, "share", "growth"]
    assert_same(frame.share, US.realcons / US.realgdp)
    assert_same(frame.growth, np.log(US.realgdp).diff())


def test_a_series_in_lower_case_leaves_the_column_in_capitals():
    data = US.rename(columns={"realgdp": "Y", "realcons": "C"})
    frame = with_series(data, {"y": "log(Y)", "c": "log(C / Y)"})
    assert_same(frame.c, np.log(US.realcons / US.realgdp))
