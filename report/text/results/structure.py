"""The structural estimates of a fit, as tables: its parameters, A and B, the impact matrix, and the tests.

`result` is the record of `Result.to_dict()`. The model is A u = B e, and `result["letters"]` holds the user's names for
A and B, with an empty one for a matrix that is the identity. What is not identified is None, and is left out.
So are the columns, the equations and the parameters of any shocks that the result doesn't show.

In a K-model (K u = e) B is the identity, and in a C-model (u = C e) A is. `result["identification"]`, called `verdict`,
is the outcome of the check of identification. The model's *assumptions*, such as instruments, volatility regimes or
signs, may each add tables of their own.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from ....model.quantities import LONG_RUN_PATTERNS
from ....model.syntax.pattern import cell_name
from ...assumptions.registry import assumptions_in
from ...document import ROUNDING, Block, Heading, Paragraph, Record, Table, Text, fixed, listing, number
from ...notation import equation_blocks, in_user_terms, model_equation, prose
from ...shown import is_shown_parameter, left_out_count, shown_equations
from ..status import is_set_identified
from .tables import chi_squared_words, matrix_table, shown_pvalue, table_by_shock, test_line

MOST_STRUCTURES = 4  # equivalent ones that are shown; the JSON output has them all
_SAME_IMPACT = 1e-6  # two structures' impacts that differ by this share of the residual's deviation are the same


def structure_blocks(result: Record) -> list[Block]:
    """A summary's section on the structure: the estimates, each assumption's own tables, and the tests.

    A set-identified model has the bounds of its impacts in place of the estimates.
    """
    verdict = result["identification"]
    assumptions = assumptions_in(verdict)
    if is_set_identified(verdict):
        with_shown_sets = result | {"impact_set": result["impact_set"] | {"columns": result["shown_shocks"]}}
        blocks = [block for assumption in assumptions for block in assumption.set_estimate_blocks(with_shown_sets)]
    else:
        blocks = [*_parameter_blocks(result), *_matrix_tables(result), *_long_run_tables(result)]
    for assumption in assumptions:
        blocks += assumption.estimate_blocks(result)

    blocks.append(Paragraph(["Log-likelihood: ", fixed(result["log_likelihood"], 3), "."]))
    blocks += overidentification_blocks(result)
    if not is_set_identified(verdict) and result["wald"]:
        test = result["wald"]
        outcome = f": {chi_squared_words(test['statistic'], test['df'])}, {shown_pvalue(test['pvalue'])}."
        blocks.append(Paragraph([test["name"], *prose(outcome)]))
    return blocks


def _parameter_blocks(result: Record) -> list[Block]:
    """A table of the identified parameters, a line that names any unidentified shocks, and any bootstrap intervals.

    If the user wrote the model as equations, those come first.
    """
    verdict = result["identification"]
    blocks = equation_blocks(verdict["equations"]) if verdict["terms"] == "equations" else []
    identified = [parameter for parameter in result["parameters"] if parameter["estimate"] is not None]
    estimated = [parameter for parameter in identified if is_shown_parameter(result, parameter["name"])]
    if estimated:
        blocks.append(_parameter_table(estimated, result))
    elif not result["parameters"]:
        blocks.append(Paragraph("Nothing is free, so the model is only evaluated and tested."))

    shock_states = zip(result["shocks"], verdict["identified_shocks"])
    unidentified = [shock for shock, is_identified in shock_states if not is_identified]
    if unidentified:
        blocks.append(Paragraph(["Not identified, and so left out: ", *listing(unidentified), "."], "detail"))
    if result["bootstrap"] and estimated:
        blocks.append(_bootstrap_table(result))
    return blocks


def _parameter_table(parameters: list[Record], result: Record) -> Table:
    """The estimate, standard error, t-ratio and p-value of each of these parameters."""
    rows: list[list[Text]] = []
    for parameter in parameters:
        name = in_user_terms(parameter["name"], result["identification"])
        estimate = [number(parameter["estimate"]), number(parameter["se"])]
        test = [fixed(parameter["t"], 2), fixed(parameter["pvalue"], 3)]
        rows.append([name, *estimate, *test])
    caption = [*prose(f"${model_equation(*result['letters'])}$"), f", by {result['conventions']['estimator']}"]
    return Table(caption, ["parameter", "estimate", "std. error", "t-ratio", "p-value"], rows, name="parameters")


def _bootstrap_table(result: Record) -> Table:
    """The bootstrap's standard error and interval for each cell of A and B that varies between its draws."""
    every_position = range(len(result["variables"]))
    shocks = result["shown_shocks"] if left_out_count(result) else every_position
    # The cells as (column, row), down the columns as in vec.
    cells = {"A": product(every_position, shown_equations(result)), "B": product(shocks, every_position)}
    rows: list[list[Text]] = []
    for key, letter in zip("AB", result["letters"]):
        if not letter:
            continue
        bands = result["bootstrap"][key]
        for j, i in cells[key]:
            estimate = result[key][i][j]
            error = bands["se"][i][j]
            varies_between_draws = (error or 0) > ROUNDING * abs(estimate or 0)  # a fixed cell has only rounding noise
            if varies_between_draws:
                name = in_user_terms(cell_name(letter, i, j), result["identification"])
                rows.append([name, *map(number, (estimate, error, bands["lower"][i][j], bands["upper"][i][j]))])
    intervals = "calibrated intervals" if result["bands"] == "calibrated" else "intervals"
    caption = f"The same cells by the bootstrap, with {100 * result['level']:g}% {intervals}"
    return Table(caption, ["cell", "estimate", "std. error", "lower", "upper"], rows)


def _matrix_tables(result: Record) -> list[Block]:
    """Tables of A and B, or of K, and then of the impact matrix. The C of a C-model is the impact matrix itself."""
    verdict = result["identification"]
    variables = result["variables"]
    equations = shown_equations(result)
    A_letter, B_letter = result["letters"]

    tables: list[Block] = []
    every_name = verdict["equation_names"] if B_letter else result["shocks"]  # each row of K gives one shock
    row_names = [every_name[i] for i in equations]
    if A_letter:
        rows_of_A = [result["A"][i] for i in equations]
        tables.append(matrix_table(prose(f"${A_letter}$"), row_names, variables, rows_of_A, by_shock=False))
    if A_letter and B_letter:
        rows_of_B = [result["B"][i] for i in equations]
        tables.append(table_by_shock(prose(f"${B_letter}$"), row_names, result, rows_of_B))
    qualifiers = "".join(assumption.impact_qualifier(result) for assumption in assumptions_in(verdict))
    caption = [f"Impact of a shock of one standard deviation{qualifiers}"]
    impact = table_by_shock(caption, variables, result, result["impact"])
    return [*tables, replace(impact, name="impact")]


def _long_run_tables(result: Record) -> list[Block]:
    """A table of the shocks' long-run effects, for a VECM or for a model that restricts them."""
    facts = result["identification"]["long_run_restrictions"] or {}
    is_restricted = any(kind in LONG_RUN_PATTERNS for kind in facts.get("kinds", ()))
    is_vecm = result["rank"] is not None
    if not result["long_run"] or not (is_vecm or is_restricted):
        return []
    effect = "Permanent" if is_vecm else "Cumulated"
    table = table_by_shock(f"{effect} effect in the long run", result["variables"], result, result["long_run"])
    return [replace(table, name="long-run")]


def overidentification_blocks(result: Record) -> list[Block]:
    """The valid test of the over-identifying restrictions, if there are any. Its paragraph always comes first.

    If restrictions involve lag coefficients that were estimated beforehand, as long-run ones do, the usual LR statistic
    is not χ². The *joint* test, which estimates the lags together with A and B, is given then. A second paragraph gives
    the usual figure, for comparison with other programs.
    """
    if result["lr_stat"] is None:
        return []
    df = result["lr_df"]
    adjusted_pvalue = result["lr_pvalue_adjusted"]
    # The name of any test that takes the place of the LR test, such as "J".
    other_name = "".join(assumption.test_name(result) for assumption in assumptions_in(result["identification"]))
    if result["joint"] or other_name or not result["uses_lags"]:
        name = f"{other_name or 'LR'} test of over-identification"
        return [Paragraph(test_line(name, result["lr_stat"], df, result["lr_pvalue"], adjusted_pvalue))]

    joint_test: Text = "The joint LR test did not converge, so there is no valid test of over-identification."
    if result["joint_lr_stat"] is not None:
        name = "Joint LR test of over-identification"
        joint_test = test_line(name, result["joint_lr_stat"], df, result["joint_lr_pvalue"], adjusted_pvalue)
    comparison = (
        f"The two-stage figure that other programs print is {result['lr_stat']:.2f}. "
        "It takes the lag coefficients as known, and is not $χ²$."
    )
    return [Paragraph(joint_test), Paragraph(prose(comparison), "detail")]


def shown_structures(result: Record) -> list[Record]:
    """The records of the structures that fit equally well; or none, if they differ only in shocks that are left out."""
    structures: list[Record] = result["equivalent"]["structures"]
    if not structures or not left_out_count(result):
        return structures
    impacts = np.array([structure["impact"] for structure in structures], dtype=float)
    differing = differing_shocks(impacts, np.array(result["sigma"], dtype=float))
    return [] if set(differing).isdisjoint(result["shown_shocks"]) else structures


def differing_shocks(impacts: np.ndarray, sigma: np.ndarray) -> list[int]:
    """The positions of the shocks whose `impacts` (structure, variable, shock) are not the same in all structures.

    Each variable is measured in its residual's standard deviations, from the covariance matrix `sigma`.
    """
    spreads = np.ptp(impacts, axis=0) / np.sqrt(sigma.diagonal())[:, None]
    return [shock for shock, spread in enumerate(spreads.max(axis=0)) if spread > _SAME_IMPACT]


def equivalent_blocks(result: Record) -> list[Block]:
    """A section with the impact matrices of the first few other structures that fit as well, if there are any.

    They exist if the model is identified locally but not globally. The reported structure, at `position`, is left out.
    """
    tables = [
        table_by_shock(f"Impact in structure {position}", result["variables"], result, structure["impact"])
        for position, structure in enumerate(shown_structures(result))
        if position != result["equivalent"]["position"]
    ]
    if not tables:
        return []
    blocks: list[Block] = [Heading("Equivalent structures", 2), *tables[:MOST_STRUCTURES]]
    if len(tables) > MOST_STRUCTURES:
        blocks.append(Paragraph(f"The other {len(tables) - MOST_STRUCTURES} are in the JSON output."))
    return blocks
