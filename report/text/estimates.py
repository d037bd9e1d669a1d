"""Estimates, tests and dynamics as tables."""

from collections.abc import Sequence
from itertools import product
from math import floor, log10
from statistics import median

from ...model.errors import counted
from ...model.quantities import LONG_RUN_PATTERNS
from ...model.syntax.pattern import cell_name
from ..document import (
    Block,
    Heading,
    Inline,
    Paragraph,
    Record,
    Table,
    Text,
    column_of_numbers,
    fixed,
    known_columns,
    listing,
    number,
    shown_horizons,
)
from ..notation import equation_blocks, model_equation, prose, spoken
from .coverage import coverage_blocks
from .diagnostics import diagnostic_blocks
from .long_run import cointegration_blocks, family_lines
from .uniqueness import global_lines
from .verdict import headline

MOST_STRUCTURES = 4
_UNCUMULATED = "shares of the series as they enter the VAR, not cumulated"
_MOST_COEFFICIENTS = 600  # a few pages
_ROUNDING = 1e-10  # beside a number this much larger, a value is noise


def summary_blocks(result: Record) -> list[Block]:
    """What `svarid run` prints. Warnings come before any estimate."""
    return [
        Heading(result["title"] or f"Structural VAR ({result['kind']}-model)"),
        Paragraph(headline(result["identification"]), "lead"),
        *(Paragraph(line, "detail") for line in [*family_lines(result["identification"]), *_uniqueness(result)]),
        *(Paragraph(warning, "warning") for warning in result["warnings"]),
        Heading("Reduced form", 2),
        *reduced_form_blocks(result),
        Heading("Structural estimates", 2),
        *structure_blocks(result),
        *equivalent_blocks(result),
        *([Heading("Dynamics", 2), *dynamics_blocks(result)] if result["irf"] else []),
        *([Heading("Coverage", 2), *coverage_blocks(result["coverage"])] if result["coverage"] else []),
        *([Heading("Diagnostics", 2), *diagnostic_blocks(result["diagnostics"])] if result["diagnostics"] else []),
        Heading("Conventions", 2),
        *convention_blocks(result),
    ]


def _uniqueness(result: Record) -> list[Text]:
    found, lines = result["equivalent"], global_lines(result["identification"])
    is_unique = result["identification"]["global"]["targets"] == "unique"
    if result["identification"]["global"]["verdict"] == "unique" and found["count"] > 1:
        return [*lines, "These data are an exception."]
    if is_unique or found["count"] > 1 or result["exact_fit"] is False:
        return lines
    return [*lines, "These data admit only this one." if found["complete"] else "No other was found for these data."]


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
    return [
        Paragraph(
            f"{form} in {', '.join(variables)}, with {lags}{chosen}. "
            f"Other regressors: {', '.join(reduced['terms']) or 'none'}. "
            f"Sample: {reduced['first']} to {reduced['last']}, {result['nobs']} observations. "
            f"Largest {root}: {max(reduced['root_moduli'], default=0):.3f}."
        ),
        *(Paragraph(note, "detail") for note in result["notes"]),
        *cointegration_blocks(result),
        *(_coefficient_tables(result) if coefficients else []),
    ]


def _coefficient_tables(result: Record) -> list[Block]:
    reduced, variables = result["reduced_form"], result["variables"]
    rows: list[list[Text]] = [[name] for name in reduced["regressors"]]
    for values, errors in zip(reduced["coefficients"], reduced["coefficients_se"]) if rows else ():
        decimals = 1 - floor(log10(median(errors)))  # two digits of a typical error
        for row, pair in zip(rows, zip(values, errors)):
            is_typical = 0 <= decimals <= 5 and pair[1] > 10**-decimals
            value, error = (fixed(x, decimals) if is_typical else number(x, 3) for x in pair)
            row.append([value, " (", error, ")"])
    table = Table("Coefficients, by equation, with standard errors", ["regressor", *variables], rows)
    covariance = matrix_table(prose("The residual covariance $Σ$"), variables, variables, result["sigma"])
    return [table, covariance] if 0 < len(rows) * len(variables) <= _MOST_COEFFICIENTS else [covariance]


def structure_blocks(result: Record) -> list[Block]:
    verdict = result["identification"]
    rows: list[list[Text]] = [
        [spoken(p["name"], verdict), number(p["estimate"]), number(p["se"]), fixed(p["t"], 2), fixed(p["pvalue"], 3)]
        for p in result["parameters"]
        if p["estimate"] is not None
    ]
    equation = f"${model_equation(*result['letters'])}$"
    caption = [*prose(equation), f", by {result['conventions']['estimator']}"]
    blocks = equation_blocks(verdict["equations"]) if verdict["terms"] == "equations" else []
    if rows:
        blocks.append(Table(caption, ["parameter", "estimate", "std. error", "t-ratio", "p-value"], rows))
    elif not result["parameters"]:
        blocks.append(Paragraph("Nothing is free, so the model is only evaluated and tested."))
    if lost := [name for name, is_known in zip(result["shocks"], verdict["identified_shocks"]) if not is_known]:
        blocks.append(Paragraph(["Not identified, and so left out: ", *listing(lost), "."], "detail"))
    variables, shocks, equations = result["variables"], result["shocks"], verdict["equation_names"]
    blocks += _bootstrap_table(result) if result["bootstrap"] and rows else []
    first, second = result["letters"]
    if first:
        blocks.append(
            matrix_table(prose(f"${first}$"), shocks if not second else equations, variables, result["A"], False)
        )
    if first and second:
        blocks.append(matrix_table(prose(f"${second}$"), equations, shocks, result["B"]))
    blocks.append(matrix_table("Impact of a shock of one standard deviation", variables, shocks, result["impact"]))
    kinds = (verdict["long_run_restrictions"] or {}).get("kinds", ())
    if result["long_run"] and (result["rank"] is not None or {*kinds} & {*LONG_RUN_PATTERNS}):
        effect = "Cumulated" if result["rank"] is None else "Permanent"
        blocks.append(matrix_table(f"{effect} effect in the long run", variables, shocks, result["long_run"]))
    return [*blocks, *_likelihood(result)]


def _bootstrap_table(result: Record) -> list[Block]:
    rows: list[list[Text]] = []
    for key, letter in zip("AB", result["letters"]):
        bands = result["bootstrap"][key]
        for j, i in product(range(len(result["variables"])), repeat=2):
            if letter and (bands["se"][i][j] or 0) > _ROUNDING * abs(result[key][i][j] or 0):
                values = (result[key][i][j], *(bands[part][i][j] for part in ("se", "lower", "upper")))
                rows.append([spoken(cell_name(letter, i, j), result["identification"]), *map(number, values)])
    kind = "calibrated intervals" if result["bands"] == "calibrated" else "intervals"
    caption = f"The same cells by the bootstrap, with {100 * result['level']:g}% {kind}"
    return [Table(caption, ["cell", "estimate", "std. error", "lower", "upper"], rows)]


def matrix_table(
    caption: Text, rows: Sequence[Text], columns: Sequence[Text], values: list[list[float]], by_shock: bool = True
) -> Table:
    """Each row has its own decimals, as each variable has its own units. Unidentified shocks are left out."""
    kept = [j for j, column in enumerate(zip(*values)) if {*column} != {None} or not by_shock]
    cells = [(name, [row[j] for j in kept]) for name, row in zip(rows, values)]
    body: list[list[Text]] = [[name, *_row(row)] for name, row in cells if {*row} != {None}]
    return Table(caption, ["", *(columns[j] for j in kept)], body)


def _row(values: Sequence[float]) -> list[Inline]:
    largest = max((abs(value) for value in values if value is not None), default=0)
    return [
        fixed(value, 0) if value in (0, 1, -1) else number(0 if value and abs(value) < _ROUNDING * largest else value)
        for value in values
    ]


def _likelihood(result: Record) -> list[Block]:
    blocks: list[Block] = [Paragraph(["Log-likelihood: ", fixed(result["log_likelihood"], 3), "."])]
    if result["lr_stat"] is None:
        return blocks
    if not result["uses_lags"]:
        return [*blocks, Paragraph(_test("LR test of over-identification", result, "lr"))]
    joint: Text = "The joint LR test did not converge, so there is no valid test of over-identification."
    if result["joint_lr_stat"] is not None:
        joint = _test("Joint LR test of over-identification", result, "joint_lr")
    held = f"The two-stage figure that other programs print is {result['lr_stat']:.2f}. "
    held += "It takes the lag coefficients as known, and is not $χ²$."
    return [*blocks, Paragraph(joint), Paragraph(prose(held), "detail")]


def _test(name: str, result: Record, key: str) -> list[Inline]:
    def shown(pvalue: float) -> str:
        return "$p < 0.001$" if pvalue < 0.001 else f"$p = {pvalue:.3f}$"

    text = f"{name}: $χ²({result['lr_df']}) = {result[f'{key}_stat']:.2f}$, {shown(result[f'{key}_pvalue'])}"
    adjusted = result["lr_pvalue_adjusted"]
    if adjusted is None:
        return prose(f"{text}. That is asymptotic, and may reject too often; its adjustment could not be computed.")
    outcome, level = "rejected" if adjusted < 0.05 else "not rejected", 1 if adjusted < 0.01 else 5
    text += f"; adjusted for the sample size, {shown(adjusted)}."
    return prose(f"{text} The restrictions are {outcome} at the {level}% level.")


def equivalent_blocks(result: Record) -> list[Block]:
    """The impacts of the other structures that fit as well."""
    found = result["equivalent"]
    tables = [
        matrix_table(f"Impact in structure {k}", result["variables"], result["shocks"], structure["impact"])
        for k, structure in enumerate(found["structures"])
        if k != found["position"]
    ]
    hidden = len(tables) - MOST_STRUCTURES
    more = [Paragraph(f"The other {hidden} are in the JSON output.")] if hidden > 0 else []
    return [Heading("Equivalent structures", 2), *tables[:MOST_STRUCTURES], *more] if tables else []


def paths_of(result: Record) -> list[Record]:
    """The responses and the variance shares of a result, each as Paths.to_dict() has it."""
    shared = {key: result[key] for key in ("variables", "shocks", "level")}
    return [
        shared
        | {"note": _UNCUMULATED if kind == "fevd" and result["cumulative"] else ""}
        | {"kind": kind, "values": result[key], "lower": result[f"{key}_lower"], "upper": result[f"{key}_upper"]}
        for key, kind in (("irf", "cumulative" if result["cumulative"] else "irf"), ("fevd", "fevd"))
        if result[key]
    ]


def dynamics_blocks(result: Record) -> list[Block]:
    return [block for paths in paths_of(result) for block in path_blocks(paths)]


def path_blocks(paths: Record) -> list[Block]:
    """Responses or variance shares at a few horizons."""
    values, variables, shocks = paths["values"], paths["variables"], paths["shocks"]
    first = 1 if paths["kind"] == "fevd" else 0
    horizons = shown_horizons(first, len(values) - 1 + first)
    known = known_columns(paths)
    if first:
        rows: list[list[Text]] = [
            [variable if j == known[0] else "", shocks[j], *(fixed(_percent(values[h - 1][i][j]), 1) for h in horizons)]
            for i, variable in enumerate(variables)
            for j in known
        ]
        caption = "Forecast error variance due to each shock, in per cent, by steps ahead"
        caption += f" ({paths['note']})" if paths.get("note") else ""
        return [Table(caption, ["variable", "shock", *map(str, horizons)], rows, 2)]
    rows = []
    for j in known:
        for i, variable in enumerate(variables):
            cells = column_of_numbers([values[h][i][j] for h in horizons], 3)
            marked: list[Text] = [[cell, _mark(paths, h, i, j)] for cell, h in zip(cells, horizons)]
            rows.append([shocks[j] if i == 0 else "", variable, *marked])
    caption = f"{'Cumulated responses' if paths['kind'] == 'cumulative' else 'Impulse responses'}, by horizon"
    if paths["lower"] is not None:
        caption += f" (* where the {100 * paths['level']:g}% band excludes zero)"
    return [Table(caption, ["shock", "variable", *(f"{h} " for h in horizons)], rows, 2)]


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _mark(paths: Record, h: int, i: int, j: int) -> str:
    if paths["lower"] is None or None in (lower := paths["lower"][h][i][j], upper := paths["upper"][h][i][j]):
        return " "
    row = paths["values"][h][i]
    if None in row:  # the identified shocks alone may all be zeros at this horizon
        row = [value for values in paths["values"] for value in values[i]]
    noise = _ROUNDING * max(abs(value or 0) for value in row)
    return "*" if lower > noise or upper < -noise else " "


def convention_blocks(result: Record) -> list[Block]:
    sentences = (result["conventions"][key] for key in ("divisor", "signs", "errors", "bands"))
    return [Paragraph(" ".join(filter(None, sentences)), "note")]
