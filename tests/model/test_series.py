"""The table [var.series] as it is stated: all that is checked before there are any data."""

import pytest

import svarid
from witnesses import run

MODEL = """
variables = ["real_oil", "inflation"]
C = "cholesky"

[var]
lags = 4

[var.series]
real_oil = "100*log(`Oil price ($)` / cpi)"
inflation = "400*diff(log(cpi))"
"""


def with_series(**series):
    """A recursive model of two variables with these series."""
    return svarid.Model(C="* 0; * *", series=series)


def test_the_table_is_kept_by_every_copy_of_a_model():
    model = svarid.loads(MODEL)
    formulas = {"real_oil": "100*log(`Oil price ($)` / cpi)", "inflation": "400*diff(log(cpi))"}
    assert model == svarid.Model(variables=["real_oil", "inflation"], C="cholesky", lags=4, series=formulas)
    for copy in (svarid.loads(svarid.dumps(model)), model.replace(lags=2), model.restrict("C[2,1] = 0")):
        assert list(copy.var.series) == list(formulas.items())
    assert not model.replace(series={}).var.series


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("log(cpi", "not closed"),
        ("cpi +", "lacks a number or a name"),
        ("log(Real GDP)", "unexpected 'GDP'.*backticks"),
        ("0,5*cpi", "decimal with a point"),
        ("x = cpi", "only the right-hand side"),
        ("ln(cpi)", "no function ln. Did you mean 'log'"),
        ("dlog(cpi)", r"Write diff\(log\(x\)\)"),
        ("cpi(-1)", r"write lag\(cpi, 1\)"),
        ("__import__('os')", "no function __import__"),
        ("lag(cpi, 1.5)", "must be a whole number"),
        ("lag(cpi, rate)", "must be a number, not a series"),
        ("lag(cpi, 1, 2)", "too many arguments"),
        ("diff(cpi, 0)", "from 1 to"),
        ("moving_average(cpi)", "lacks its k"),
        ("hp_cycle(cpi, smoothing=1600)", r"Write hp_cycle\(x, lambda\)"),
        ("hp_cycle(cpi, -1)", "the lambda of hp_cycle"),
        ("cpi * (1/0)", "divides by zero"),
        ("9^9^9", "too large"),
        pytest.param("log(" * 40 + "cpi" + ")" * 40, "nested deeper", id="deep"),
        pytest.param("cpi+" * 600 + "1", "longer than the limit", id="long"),
        (4, "must be a formula in quotes"),
    ],
)
def test_a_bad_formula_is_refused_with_the_name_of_its_series(formula, message):
    with pytest.raises(svarid.ModelError, match=f"series prices.*{message}"):
        with_series(prices=formula)


def test_a_circle_is_told_from_a_slip_of_order():
    with pytest.raises(svarid.ModelError, match=r"circular \(a → b → c → a\)"):
        with_series(a="b + 1", b="2*c", c="log(a)")
    with pytest.raises(svarid.ModelError, match="series real: it uses prices, which is defined below it"):
        with_series(real="gdp / prices", prices="cpi / 100")


@pytest.mark.parametrize("line", ["max_lags = 4", 'sigma = "dof"', 'data = "data/us.csv"', 'first_period = "1960Q1"'])
def test_a_setting_that_is_written_below_the_table_is_pointed_out(line):
    with pytest.raises(svarid.ModelError, match=r"is a setting of \[var\].*Move it above"):
        svarid.loads(MODEL + line)


def test_a_series_may_bear_the_name_of_a_setting():
    assert len(with_series(sigma="sqrt(variance)", beta="stocks / market").var.series) == 2


def test_the_command_check_finds_a_bad_formula_without_data(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(MODEL.replace("diff(", "dif("))
    outcome = run("check", path)
    assert outcome.exit_code == 2
    assert "series inflation: there is no function dif. Did you mean 'diff'?" in outcome.output
