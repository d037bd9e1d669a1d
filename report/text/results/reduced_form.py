"""The reduced form in words, and tables of coefficients."""

from collections.abc import Sequence
from math import floor, log10
from statistics import median

from ....model.errors import counted
from ...assumptions.response_restrictions import cointegration_blocks
from ...document import Block, Paragraph, Record, Table, Text, fixed, number
from ...notation import prose
from ..reduced_restrictions import zero_words
from .tables import matrix_table, test_line

Rows = Sequence[Sequence[float]]
_MOST_COEFFICIENTS = 600  # a few pages


def reduced_form_blocks(result: Record, coefficients: bool = False) -> list[Block]:
    reduced = result["reduced_form"]
    if reduced is None:
        return [Paragraph(f"A covariance matrix of {result['nobs']} observations was given, so there are no dynamics.")]
    transforms = reduced["transform"]
    variables = [f"{name} ({transforms[name]})" if name in transforms else name for name in result["variables"]]
    form, lags, root = "VAR", counted(result["lags"], "lag"), "root"
    if result["rank"] is not None:
        form = f"VECM of rank {result['rank']}" + (" (chosen by the trace test)" if reduced["rank_chosen"] else "")
        lags, root = f"{lags} in levels", "unrestricted root"
    chosen = f", chosen by {reduced['criterion'].upper()}" if reduced["criterion"] else ""
    zeros = result["identification"]["lag_zeros"]
    chosen += f", and {zero_words(zeros, result['lags'] - (result['rank'] is not None))}" if zeros else ""
    return [
        Paragraph(
            f"{form} in {', '.join(variables)}, with {lags}{chosen}. "
            f"Other regressors: {', '.join(reduced['terms']) or 'none'}. "
            f"Sample: {reduced['first']} to {reduced['last']}, {result['nobs']} observations. "
            f"Largest {root}: {max(reduced['root_moduli'], default=0):.3f}."
        ),
        *(Paragraph(note, "detail") for note in result["notes"]),
        *cointegration_blocks(result),
        *_reduced_form_test(result),
        *(_coefficient_tables(result) if coefficients else []),
    ]


def _reduced_form_test(result: Record) -> list[Block]:
    if (test := result["reduced_form_test"]) is None:
        return []
    relations, parts = result["identification"]["relations"], []
    if relations and relations["overidentifying"]:
        parts.append("$αβ′$")
    if test["df"] > (relations["overidentifying"] if relations else 0):
        parts.append("the lags")
    name = f"LR test of the restrictions on {' and '.join(parts)}"
    return [Paragraph(test_line(name, test["statistic"], test["df"], test["pvalue"], test["pvalue_adjusted"]))]


def _coefficient_tables(result: Record) -> list[Block]:
    reduced, variables = result["reduced_form"], result["variables"]
    caption, values = "Coefficients, by equation, with standard errors", reduced["coefficients"]
    tables = _by_equation(caption, reduced["regressors"], variables, values, reduced["coefficients_se"])
    return [*tables, matrix_table(prose("The residual covariance $Σ$"), variables, variables, result["sigma"])]


def structural_form_blocks(result: Record) -> list[Block]:
    """The lags and terms of the structural equations that are identified. With A = I they are the reduced form's."""
    if not (result["letters"][0] and result["reduced_form"]):
        return []
    kept = [i for i, row in enumerate(result["A"]) if None not in row]

    def rows(ending: str) -> Rows:
        parts = [*result[f"structural_lags{ending}"], result[f"structural_terms{ending}"]]
        return [[value for part in parts for value in part[i]] for i in kept]

    names = [f"{name}.l{lag + 1}" for lag in range(result["lags"]) for name in result["variables"]] + result["terms"]
    equations = [result["identification"]["equation_names"][i] for i in kept]
    return _by_equation("The other coefficients of the structural equations", names, equations, rows(""), rows("_se"))


def _by_equation(
    caption: str, names: Sequence[str], equations: Sequence[str], values: Rows, errors: Rows
) -> list[Block]:
    if not 0 < len(names) * len(equations) <= _MOST_COEFFICIENTS:
        return []
    rows: list[list[Text]] = [[name] for name in names]
    for own in zip(values, errors):
        decimals = 1 - floor(log10(median([error for error in own[1] if error] or [1])))  # two digits of a typical one
        for row, pair in zip(rows, zip(*own)):
            is_typical = 0 <= decimals <= 5 and (pair[1] or 0) > 10**-decimals
            value, error = (fixed(x, decimals) if is_typical else number(x, 3) for x in pair)
            row.append([value, " (", error, ")"] if pair[1] else value)
    return [Table(caption, ["regressor", *equations], rows)]
