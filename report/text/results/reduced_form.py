"""The fitted VAR or VECM in words, with its tests of cointegration and its tables of coefficients.

`result` is the record of `Result.to_dict()`. In a VECM, β holds the cointegrating vectors and α their loadings.

The structural model is A u = B e. `result["rank"]` is the cointegrating rank, and is None in a VAR.
`result["identification"]` is the outcome of the check of identification, which also describes any restrictions on the
lags, α and β.
"""

from collections.abc import Sequence
from math import floor, log10
from statistics import median

from ....model.errors import counted
from ...document import Block, Paragraph, Record, Table, Text, fixed, number, paragraphs
from ...notation import prose
from ...shown import shown_equations
from ..reduced_restrictions import zero_words
from .tables import matrix_table, test_line

Rows = Sequence[Sequence[float]]

_MOST_COEFFICIENTS = 600  # a few pages
_MOST_DECIMALS = 5
_FIVE_PER_CENT = 1  # its position among the critical values, which are at 10%, 5% and 1%


def reduced_form_blocks(result: Record, coefficients: bool = False) -> list[Block]:
    """The reduced form that was fitted, notes on its data, and its tests; and if asked, its `coefficients` and Σ."""
    if result["reduced_form"] is None:
        return [Paragraph(f"A covariance matrix of {result['nobs']} observations was given, so there are no dynamics.")]
    blocks: list[Block] = [Paragraph(_description(result)), *paragraphs(result["notes"], "detail")]
    if result["cointegration"] is not None:
        blocks += [_rank_test_table(result), Paragraph(result["cointegration"]["source"], "note")]
        blocks += _relation_tables(result)
    if result["reduced_form_test"] is not None:
        blocks.append(Paragraph(_restriction_test_line(result)))
    if coefficients:
        blocks += _coefficient_tables(result)
    return blocks


def _description(result: Record) -> str:
    """A paragraph on the reduced form: its variables, lags and other regressors, its sample and its largest root."""
    reduced = result["reduced_form"]
    transforms = reduced["transform"]
    variables = [f"{name} ({transforms[name]})" if name in transforms else name for name in result["variables"]]
    lags = counted(result["lags"], "lag")
    lag_matrix_count = result["lags"]
    if result["rank"] is None:
        form = "VAR"
        root = "root"
    else:
        form = f"VECM of rank {result['rank']}"
        if reduced["rank_chosen"]:
            form += " (chosen by the trace test)"
        root = "unrestricted root"
        lags += " in levels"
        lag_matrix_count -= 1  # a VECM has lags of the differences

    if reduced["criterion"]:
        lags += f", chosen by {reduced['criterion'].upper()}"
    lag_zeros = result["identification"]["lag_zeros"]
    if lag_zeros:
        lags += f", and {zero_words(lag_zeros, lag_matrix_count)}"
    return (
        f"{form} in {', '.join(variables)}, with {lags}. "
        f"Other regressors: {', '.join(reduced['terms']) or 'none'}. "
        f"Sample: {reduced['first']} to {reduced['last']}, {result['nobs']} observations. "
        f"Largest {root}: {max(reduced['root_moduli'], default=0):.3f}."
    )


def _rank_test_table(result: Record) -> Table:
    """Johansen's trace and maximum-eigenvalue tests, with a row for each cointegrating rank under the null."""
    tests = result["cointegration"]
    rows = []
    for rank, eigenvalue in enumerate(result["eigenvalues"]):
        row: list[Text] = [str(rank), fixed(eigenvalue, 4)]
        for test in ("trace", "max_eigen"):
            critical_value = tests[f"{test}_critical"][rank][_FIVE_PER_CENT]
            pvalue = tests[f"{test}_pvalues"][rank]
            row += [fixed(result[test][rank], 2), fixed(critical_value, 2), fixed(pvalue, 3)]
        rows.append(row)
    header = ["rank", "eigenvalue", "trace", "5% value", "p-value", "max. eigenvalue", "5% value", "p-value"]
    return Table("Johansen's tests of the cointegrating rank", header, rows)


def _relation_tables(result: Record) -> list[Block]:
    """Tables of β and of α with their standard errors, with a column for each cointegrating relation."""
    if not result["rank"]:
        return []
    header = ["", *(f"relation {k + 1}" for k in range(result["rank"]))]

    def table(key: str, title: str, row_names: Sequence[str]) -> Table:
        """The table of `result[key]`, which is β or α, with each entry's standard error in brackets."""
        rows: list[list[Text]] = []
        for name, values, errors in zip(row_names, result[key], result[f"{key}_se"]):
            rows.append([name, *map(_with_error, values, errors)])
        return Table(prose(f"{title}, with standard errors"), header, rows)

    return [
        table("beta", "Cointegrating vectors $β$", result["cointegration"]["beta_rows"]),
        table("alpha", "Loadings $α$", result["variables"]),
    ]


def _with_error(value: float, error: float | None) -> Text:
    """An estimate and its standard error, such as "0.5000 (0.120)". A fixed value, whose error is 0, stands alone."""
    if error != 0:
        return [number(value), " (", number(error, 3), ")"]
    is_whole_number = value % 1 == 0
    return fixed(value, 0) if is_whole_number else number(value)


def _restriction_test_line(result: Record) -> Text:
    """The LR test of the restrictions on the reduced form, named for what they restrict: αβ′, the lags, or both."""
    test = result["reduced_form_test"]
    relations = result["identification"]["relations"]
    df_of_relations = relations["overidentifying"] if relations else 0
    subjects = []
    if df_of_relations:
        subjects.append("$αβ′$")
    if test["df"] > df_of_relations:  # the other degrees of freedom come from zeros on the lags
        subjects.append("the lags")
    name = f"LR test of the restrictions on {' and '.join(subjects)}"
    return test_line(name, test["statistic"], test["df"], test["pvalue"], test["pvalue_adjusted"])


def _coefficient_tables(result: Record) -> list[Block]:
    """The coefficients of the reduced form, unless they are too many, and its residual covariance matrix."""
    reduced = result["reduced_form"]
    variables = result["variables"]
    tables = _tables_by_equation(
        caption="Coefficients, by equation, with standard errors",
        regressors=reduced["regressors"],
        equations=variables,
        values=reduced["coefficients"],
        errors=reduced["coefficients_se"],
    )
    return [*tables, matrix_table(prose("The residual covariance $Σ$"), variables, variables, result["sigma"])]


def structural_form_blocks(result: Record) -> list[Block]:
    """A table of the lags and other terms of the structural equations that are identified and shown.

    These are A times the reduced form's coefficients. With A = I they would repeat those, so there is no table.
    """
    has_A = bool(result["letters"][0])
    if not has_A or not result["reduced_form"]:
        return []
    identified = [i for i in shown_equations(result) if None not in result["A"][i]]

    def side_by_side(lag_matrices: Sequence[Rows], terms: Rows) -> Rows:
        """The matrix [lag 1 … lag p, deterministic and exogenous terms], with only the identified equations' rows."""
        return [[value for matrix in (*lag_matrices, terms) for value in matrix[i]] for i in identified]

    lag_names = [f"{name}.l{lag + 1}" for lag in range(result["lags"]) for name in result["variables"]]
    return _tables_by_equation(
        caption="The other coefficients of the structural equations",
        regressors=lag_names + result["terms"],
        equations=[result["identification"]["equation_names"][i] for i in identified],
        values=side_by_side(result["structural_lags"], result["structural_terms"]),
        errors=side_by_side(result["structural_lags_se"], result["structural_terms_se"]),
    )


def _tables_by_equation(
    caption: str, regressors: Sequence[str], equations: Sequence[str], values: Rows, errors: Rows
) -> list[Block]:
    """A table with a row for each regressor and a column for each equation, unless it would be empty or too long.

    `values` and their standard `errors` are (equation, regressor).
    """
    if not 0 < len(regressors) * len(equations) <= _MOST_COEFFICIENTS:
        return []
    rows: list[list[Text]] = [[name] for name in regressors]
    for equation_values, equation_errors in zip(values, errors):
        typical_error = median([error for error in equation_errors if error] or [1])
        decimals = 1 - floor(log10(typical_error))  # enough for two significant digits of that error
        for row, value, error in zip(rows, equation_values, equation_errors):
            row.append(_coefficient_cell(value, error, decimals))
    return [Table(caption, ["regressor", *equations], rows)]


def _coefficient_cell(value: float, error: float | None, decimals: int) -> Text:
    """A coefficient with its standard error in brackets, as a cell of a table. With no `error`, it stands alone.

    Both have the `decimals` of their column, so that they line up. If those are too many, or too few to show this
    standard error, each number gets three significant digits instead.
    """
    if not error:
        return number(value, 3)
    if 0 <= decimals <= _MOST_DECIMALS and error > 10**-decimals:
        return [fixed(value, decimals), " (", fixed(error, decimals), ")"]
    return [number(value, 3), " (", number(error, 3), ")"]
