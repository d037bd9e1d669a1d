"""Models with [var.series]. The witness is the same model, fitted to series that pandas made."""

import json

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR
from statsmodels.tsa.filters.hp_filter import hpfilter

import svarid
from svarid.analysis.outputs.repeating import repeating_files
from svarid.explorer.editing import Editor
from witnesses import run

US = svarid.us_macro()
INFLATION = {"inflation": "400*diff(log(cpi))"}
WITH_INFLATION = US.assign(inflation=400 * np.log(US.cpi).diff())


def fit(data, variables=("inflation", "unemp"), **keys):
    """Fit a recursive VAR(2)."""
    return svarid.fit(svarid.Model(C="cholesky", variables=variables, lags=2), data, **keys)


def assert_same_fit(actual, expected):
    """Assert that two fits have the same sample size, residual covariance and impact of the first shock."""
    assert actual.nobs == expected.nobs
    np.testing.assert_allclose(actual.sigma, expected.sigma, atol=1e-8)
    np.testing.assert_allclose(actual.impact[:, 0], expected.impact[:, 0], atol=1e-8)


def changed(column, period, value):
    """The US data with one cell changed."""
    data = US.astype({column: object if isinstance(value, str) else float})
    data.loc[period, column] = value
    return data


def test_series_serve_as_variables_exogenous_series_and_instruments():
    series = {**INFLATION, "money": "log(m1 / cpi)", "surprise": "diff(tbilrate)"}
    by_pandas = WITH_INFLATION.assign(money=np.log(US.m1 / US.cpi), surprise=US.tbilrate.diff())
    model = svarid.Model(
        variables=["inflation", "unemp"],
        shocks=["policy", "other"],
        instruments={"surprise": "policy"},
        lags=2,
        exogenous=["money"],
        exogenous_lags=3,
        transform={"money": "100*diff"},
        sample=["1970Q1", "2000Q4"],
    )
    assert_same_fit(svarid.fit(model, US, series=series), svarid.fit(model, by_pandas))


def test_series_are_made_after_files_are_joined_aggregated_and_renamed():
    months = pd.period_range("1959-01", periods=3 * len(US), freq="M")
    monthly = pd.DataFrame({"Consumer prices": np.interp(np.arange(len(months)) / 3, range(len(US)), US.cpi)}, months)
    quarterly = monthly["Consumer prices"].groupby(months.asfreq("Q")).mean()
    result = fit([US[["unemp"]], monthly], aggregate="mean", rename={"cpi": "Consumer prices"}, series=INFLATION)
    assert_same_fit(result, fit(US.assign(inflation=400 * np.log(quarterly).diff())))


def test_the_columns_of_an_array_are_named_by_position_or_by_the_model():
    array = US[["cpi", "unemp"]].to_numpy()
    expected = fit(WITH_INFLATION)
    assert_same_fit(fit(array, ["inflation", "y2"], series={"inflation": "400*diff(log(y1))"}), expected)
    assert_same_fit(fit(array, ["cpi", "unemp"], series={"cpi": "400*diff(log(cpi))"}), expected)
    assert_same_fit(svarid.fit(svarid.Model(C="* 0; * *"), array, lags=2, series={"y1": "400*diff(log(y1))"}), expected)


def test_a_fitted_var_and_a_covariance_matrix_are_taken_as_they_are():
    logs = np.log(US[["cpi", "unemp"]])
    series = {"cpi": "log(cpi)", "unemp": "log(unemp)"}
    result = fit(VAR(logs).fit(2), ["cpi", "unemp"], series=series)
    assert_same_fit(result, fit(US, ["cpi", "unemp"], series=series))
    assert "`series` was not applied" in result.to_dict()["notes"][0]
    result = svarid.fit(svarid.Model(C="* 0; * *"), covariance=np.eye(2), nobs=50, series=series)
    assert "`series` has no effect: a covariance matrix was given in place of data." in result.warnings


def test_a_filter_uses_all_rows_unless_it_is_kept_to_the_sample():
    keys = {"variables": ["gap", "unemp"], "sample": ["1970Q1", "1990Q4"]}
    from_all_rows = fit(US, series={"gap": "hp_cycle(realgdp)"}, **keys)
    assert_same_fit(from_all_rows, fit(US.assign(gap=hpfilter(US.realgdp)[0]), **keys))
    assert "1959Q1 to 2009Q3, and not only the sample" in from_all_rows.to_dict()["notes"][1]
    from_the_sample = fit(US, series={"gap": "hp_cycle(in_sample(realgdp))"}, **keys)
    assert_same_fit(from_the_sample, fit(US.assign(gap=hpfilter(US.realgdp["1970Q1":"1990Q4"])[0]), **keys))


@pytest.mark.parametrize("value", [-3.0, np.inf, "secret"])
def test_a_bad_value_stops_only_a_fit_that_needs_it(value):
    data = changed("cpi", "1974Q4", value)
    assert_same_fit(fit(data, series=INFLATION, sample=["1975Q2", ""]), fit(WITH_INFLATION, sample=["1975Q2", ""]))
    assert_same_fit(fit(data, ["infl", "unemp"], series=INFLATION), fit(US, ["infl", "unemp"]))
    for series, start in [(INFLATION, "1975Q1"), ({"inflation": "cpi - mean(log(cpi))"}, "1990Q1")]:
        with pytest.raises(svarid.DataError, match="1974Q4") as refusal:
            fit(data, series=series, sample=[start, ""])
        assert "series inflation" in str(refusal.value)


def test_a_bad_value_at_an_end_is_not_trimmed_as_if_it_were_missing():
    series = {"inflation": "log(cpi)"}
    data = changed("cpi", "1959Q1", 0.0)
    with pytest.raises(svarid.DataError, match=r"1959Q1\), series inflation: cpi is 0, which is not positive"):
        fit(data, series=series)
    data.loc["1959Q1", "unemp"] = np.nan  # the row is then lost anyway
    assert fit(data, series=series).nobs == len(US) - 3


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("log(cpii)", "series inflation: .* no column 'cpii'.*Did you mean 'cpi'"),
        ("inflation + 1", "series inflation: the definition is circular"),
        ("cpi / infl", r"1959Q1\), series inflation: there is a division by zero"),
        ("sqrt(realint)", r"1960Q3\), series inflation: realint is -0.34, which is negative"),
        ("realint^0.5", "1960Q3.*not a finite real number"),
        ("exp(realgdp)", "1959Q1.*too large for exp"),
        ("realgdp^40", "1959Q1.*beyond the limit"),
        ("lag(cpi, 500)", r"every row has a missing value.*lag\(cpi, 500\)"),
        ("hamilton_cycle(cpi, 200, 4)", "series inflation: hamilton_cycle needs at least 6 values"),
    ],
)
def test_a_formula_that_the_data_cannot_bear_is_refused(formula, message):
    with pytest.raises(svarid.DataError, match=message):
        fit(US, series={"inflation": formula})


def test_a_lag_goes_by_the_date_and_never_steps_over_a_gap():
    with_gap = US.drop(pd.Period("1969Q1"))
    with pytest.raises(svarid.DataError, match="1969Q2 follows 1968Q4"):
        fit(with_gap, series=INFLATION)
    after_the_gap = fit(with_gap, series=INFLATION, sample=["1969Q2", ""])
    assert_same_fit(after_the_gap, fit(WITH_INFLATION, sample=["1969Q3", ""]))
    yearly_change = fit(with_gap, series={"inflation": "diff(cpi, 4)"}, sample=["1970Q2", ""])
    assert_same_fit(yearly_change, fit(US.assign(inflation=US.cpi.diff(4)), sample=["1970Q2", ""]))
    with pytest.raises(svarid.DataError, match=r"1970Q1\), series inflation: a value is missing inside the sample"):
        fit(with_gap, series={"inflation": "diff(cpi, 4)"}, sample=["1969Q2", ""])
    with pytest.raises(svarid.DataError, match="1959Q1 is repeated"):
        fit(pd.concat([US, US]), series=INFLATION)


def test_only_series_that_use_the_future_get_that_warning():
    def future_warnings(**series):
        return [text for text in fit(US, ["gap", "unemp"], series=series).warnings if "the future" in text]

    assert future_warnings(cycle="hp_cycle(realgdp)", gap="cycle / 100") == [
        "hp_cycle is a two-sided filter, so cycle and gap use the future; hamilton_cycle is one-sided."
    ]
    assert future_warnings(gap="lag(infl, -1)") == ["A negative lag is a lead, so gap uses the future."]
    assert future_warnings(cycle="hp_cycle(realgdp)", gap="hamilton_cycle(realgdp)") == []


def test_likely_slips_get_a_warning():
    assert any("-999" in text for text in fit(changed("m1", "1980Q1", -999), series={"inflation": "m1/cpi"}).warnings)
    result = fit(US, series=INFLATION, transform={"cpi": "log"})
    assert any(text.startswith("The transform of cpi has no effect") for text in result.warnings)
    result = fit(US, ["CPI", "unemp"], series={"Cpi": "log(cpi)"}, rename={"CPI": "cpi"})
    assert any(text.startswith("The model uses the column CPI as it was read") for text in result.warnings)


@pytest.mark.parametrize("title", ["cpi", "Prices, all items (1982=100)"])
def test_a_saved_folder_makes_the_series_again_and_only_once(title, tmp_path):
    series = {"realgdp": "hp_cycle(100*log(realgdp))", "prices": f"log(`{title}`)", "unused": "log(-m1)"}
    keys = {"series": series, "transform": {"prices": "400*diff"}, "sample": ["1970Q1", "2000Q4"]}
    result = fit(US.rename(columns={"cpi": title}), ["realgdp", "prices", "unemp"], **keys)
    # These are the two files with which `save` repeats a run. Its figures would take seconds.
    for name, content in repeating_files(result, {}, 0, "model.toml", "sample.csv").items():
        (tmp_path / name).write_bytes(content)
    repeated = svarid.fit(tmp_path / "model.toml")
    assert np.array_equal(repeated.impact, result.impact)
    assert "realgdp = hp_cycle(100*log(realgdp)), with lambda = 1600." in repeated.summary(bands="none")


def test_the_command_data_shows_a_series():
    outcome = run("data", "svarid:us-macro", "--series", "growth=diff(realgdp, k=4)", "--json")
    growth = json.loads(outcome.stdout)["columns"][-1]
    assert (growth["name"], growth["first"]) == ("growth", "1960Q1")
    assert growth["last_value"] == pytest.approx(US.realgdp.diff(4).iloc[-1])


@pytest.mark.parametrize(
    "edit",
    [
        {"do": "set", "path": ["var", "lags"], "value": 3},
        {"do": "set", "path": ["var", "transform"], "value": {"inflation": "diff"}},
        {"do": "rename", "kind": "variables", "names": ["unemp", "inflation"]},
        {"do": "data", "name": "svarid:us-macro", "columns": ["unemp", "cpi", "inflation"]},
    ],
)
def test_the_explorer_keeps_the_table(edit):
    text = 'variables = ["inflation", "unemp"]\nC = "* 0; * *"\n\n[var.series]\ninflation = "400*diff(log(cpi))"\n'
    edited_text, model = Editor().apply(text, edit)
    assert edited_text != text
    assert dict(model.var.series) == INFLATION
