"""The summary of a result, and its structural estimates."""

from dataclasses import replace
from itertools import product

from ....model.quantities import LONG_RUN_PATTERNS
from ....model.syntax.pattern import cell_name
from ...assumptions.response_restrictions import family_lines
from ...assumptions.signs.results import set_blocks
from ...assumptions.signs.verdict import is_set, set_lines
from ...document import (
    Block,
    Heading,
    Paragraph,
    Record,
    Table,
    Text,
    column_of_numbers,
    fixed,
    listing,
    number,
    parts,
)
from ...notation import equation_blocks, model_equation, prose, spoken
from ..uniqueness import global_lines
from ..verdict import headline
from .coverage import coverage_blocks
from .diagnostics import diagnostic_blocks, failure_line
from .paths import path_blocks, paths_of
from .reduced_form import reduced_form_blocks
from .scenarios import counterfactual_blocks, forecast_blocks
from .sources import regime_blocks, relevance_blocks
from .tables import ROUNDING, matrix_table, shown_pvalue, test_line

MOST_STRUCTURES = 4
_LONGEST = 64  # rows of a table of responses in the usual summary: those of eight variables


def summary_blocks(result: Record, full: bool = False) -> list[Block]:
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
        *section("Dynamics", [block if full else _unless_long(block) for block in dynamics_blocks(result)]),
        *section("Coverage", coverage_blocks(result["coverage"]) if result["coverage"] else []),
        *section("Scenarios", scenario_blocks(result)),
        *section("Diagnostics", _diagnostics(result["diagnostics"], full)),
        *section("Conventions", convention_blocks(result)),
    ]


def section(title: str, blocks: list[Block]) -> list[Block]:
    return [Heading(title, 2), *blocks] if blocks else []


def dynamics_blocks(result: Record) -> list[Block]:
    return [block for paths in paths_of(result).values() for block in response_blocks(paths)]


def response_blocks(paths: Record) -> list[Block]:
    """What the signs imply comes before what the prior adds."""
    return [*(set_blocks(paths) if paths.get("identified_set") else ()), *path_blocks(paths)]


def impact_set_blocks(result: Record) -> list[Block]:
    found, rows = result["impact_set"], list[list[Text]]()
    for j, (i, variable) in product(found["columns"], enumerate(result["variables"])):
        values = (found["lower"][0][i][j], found["upper"][0][i][j], result["impact"][i][j])
        rows.append(["" if i else result["shocks"][j], variable, *column_of_numbers(values, 3)])
    caption = "The identified set of the impacts of one standard deviation" + (
        "" if found["exact"] else ", by a search"
    )
    return [Table(caption, ["shock", "variable", "lower", "upper", "one structure"], rows, 2)]


def scenario_blocks(result: Record) -> list[Block]:
    blocks = forecast_blocks(result["forecast"]) if result["forecast"] else []
    return blocks + (counterfactual_blocks(result["counterfactual"]) if result["counterfactual"] else [])


def _unless_long(block: Block) -> Block:
    if not isinstance(block, Table) or len(block.rows) <= _LONGEST:
        return block
    return Paragraph([*parts(block.caption), f": {len(block.rows)} rows, which --full shows and --out saves."])


def _diagnostics(diagnostics: Record | None, full: bool) -> list[Block]:
    if diagnostics is None:
        return []
    if full:
        return diagnostic_blocks(diagnostics)
    return [Paragraph(f"{failure_line(diagnostics)} --full, or full=True, shows the tables.")]


def _uniqueness(result: Record) -> list[Text]:
    if is_set(result["identification"]):
        return set_lines(result["identification"])
    found, lines = result["equivalent"], global_lines(result["identification"])
    is_unique = result["identification"]["global"]["targets"] == "unique"
    if result["identification"]["global"]["verdict"] == "unique" and found["count"] > 1:
        return [*lines, "These data are an exception."]
    if is_unique or found["count"] > 1 or result["exact_fit"] is False:
        return lines
    return [*lines, "These data admit only this one." if found["complete"] else "No other was found for these data."]


def structure_blocks(result: Record) -> list[Block]:
    if is_set(verdict := result["identification"]):
        return [*impact_set_blocks(result), *relevance_blocks(result), *_likelihood(result)]
    rows: list[list[Text]] = [
        [spoken(p["name"], verdict), number(p["estimate"]), number(p["se"]), fixed(p["t"], 2), fixed(p["pvalue"], 3)]
        for p in result["parameters"]
        if p["estimate"] is not None
    ]
    equation = f"${model_equation(*result['letters'])}$"
    caption = [*prose(equation), f", by {result['conventions']['estimator']}"]
    blocks = equation_blocks(verdict["equations"]) if verdict["terms"] == "equations" else []
    if rows:
        blocks.append(
            Table(caption, ["parameter", "estimate", "std. error", "t-ratio", "p-value"], rows, name="parameters")
        )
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
    caption = ["Impact of a shock of one standard deviation" + (" in regime 1" if result["regimes"] else "")]
    blocks.append(replace(matrix_table(caption, variables, shocks, result["impact"]), name="impact"))
    kinds = (verdict["long_run_restrictions"] or {}).get("kinds", ())
    if result["long_run"] and (result["rank"] is not None or {*kinds} & {*LONG_RUN_PATTERNS}):
        effect = "Cumulated" if result["rank"] is None else "Permanent"
        table = matrix_table(f"{effect} effect in the long run", variables, shocks, result["long_run"])
        blocks.append(replace(table, name="long-run"))
    blocks += [*relevance_blocks(result), *regime_blocks(result), *_likelihood(result)]
    if test := result["wald"]:
        figures = f": $χ²({test['df']}) = {test['statistic']:.2f}$, {shown_pvalue(test['pvalue'])}."
        blocks.append(Paragraph([test["name"], *prose(figures)]))
    return blocks


def _bootstrap_table(result: Record) -> list[Block]:
    rows: list[list[Text]] = []
    for key, letter in zip("AB", result["letters"]):
        bands = result["bootstrap"][key]
        for j, i in product(range(len(result["variables"])), repeat=2):
            if letter and (bands["se"][i][j] or 0) > ROUNDING * abs(result[key][i][j] or 0):
                values = (result[key][i][j], *(bands[part][i][j] for part in ("se", "lower", "upper")))
                rows.append([spoken(cell_name(letter, i, j), result["identification"]), *map(number, values)])
    kind = "calibrated intervals" if result["bands"] == "calibrated" else "intervals"
    caption = f"The same cells by the bootstrap, with {100 * result['level']:g}% {kind}"
    return [Table(caption, ["cell", "estimate", "std. error", "lower", "upper"], rows)]


def _likelihood(result: Record) -> list[Block]:
    line = Paragraph(["Log-likelihood: ", fixed(result["log_likelihood"], 3), "."])
    return [line, *overidentification_blocks(result)]


def overidentification_blocks(result: Record) -> list[Block]:
    if result["lr_stat"] is None:
        return []
    df, adjusted = result["lr_df"], result["lr_pvalue_adjusted"]
    if result["joint"] or result["relevance"] or not result["uses_lags"]:
        test = test_line(
            f"{'J' if result['relevance'] else 'LR'} test of over-identification",
            result["lr_stat"],
            df,
            result["lr_pvalue"],
            adjusted,
        )
        return [Paragraph(test)]
    joint: Text = "The joint LR test did not converge, so there is no valid test of over-identification."
    if result["joint_lr_stat"] is not None:
        figures = (result["joint_lr_stat"], df, result["joint_lr_pvalue"], adjusted)
        joint = test_line("Joint LR test of over-identification", *figures)
    held = f"The two-stage figure that other programs print is {result['lr_stat']:.2f}. "
    held += "It takes the lag coefficients as known, and is not $χ²$."
    return [Paragraph(joint), Paragraph(prose(held), "detail")]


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


def convention_blocks(result: Record) -> list[Block]:
    sentences = (result["conventions"][key] for key in ("divisor", "signs", "errors", "bands"))
    return [Paragraph(" ".join(filter(None, sentences)), "note")]
