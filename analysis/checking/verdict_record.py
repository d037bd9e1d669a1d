"""The findings behind a verdict as plain values, in the user's names."""

import re
from dataclasses import asdict, replace
from typing import Any

from ...identify.algebra.fields import Field
from ...identify.assumptions.response_restrictions import implied_by_zeros, transitory_shocks
from ...identify.local.admissible import special_lags_suffice
from ...identify.local.generic import generic_point, judge
from ...identify.local.jacobian import SINGULAR, LocalVerdict
from ...identify.local.relations import Relations, needs_alpha, normalisations
from ...identify.symbolic.structural import StructuralChecks
from ...identify.uniqueness.verdict import MULTIPLE, UNDECIDED, UNIQUE, GlobalVerdict
from ...model import Model
from ...model.reduced_restrictions import ReducedRestrictions
from ...model.syntax.indices import EVERY_LAG


def rado(model: Model, checks: StructuralChecks) -> dict[str, Any] | None:
    if checks.rado is None:
        return None
    moves = [checks.moves[k] for k in checks.rado.violating]
    return {
        "holds": checks.rado.holds,
        "violating": [k + 1 for k in checks.rado.violating],
        "rank": checks.rado.rank,
        "rotations": [[model.shocks[j], model.shocks[i]] for mixes, i, j in moves if not mixes],
        "equations": [[i + 1, j + 1] for mixes, i, j in moves if mixes],
    }


def combination(checks: StructuralChecks) -> dict[str, Any] | None:
    return None if checks.combination is None else asdict(checks.combination)


def uniqueness(found: GlobalVerdict | None, thorough: bool, model: Model) -> dict[str, Any] | None:
    if found is None:
        return None
    record = {key: getattr(found, key) for key in ("verdict", "ground", "complex_structures", "real_structures")}
    states = {found.shocks[j] for j in model.structure.targets} or set(found.shocks)
    record["only_order"], record["targets"] = found.only_order, min(states, key=[MULTIPLE, UNDECIDED, UNIQUE].index)
    record["exchangeable"] = [[model.shocks[j] for j in group] for group in found.exchangeable]
    witness = found.witness and found.witness.to_dict()
    return record | {"shocks": list(found.shocks), "witness": witness, "thorough": thorough}


def long_run(model: Model, local: LocalVerdict) -> dict[str, Any] | None:
    structure = model.structure
    if not structure.constraints:
        return None
    is_restricted = structure.uses_lags and structure.reduced.on_coefficients
    is_open = is_restricted and local.status != SINGULAR
    freed = replace(structure, reduced=ReducedRestrictions(beta=structure.reduced.beta))
    return {
        "stated": len(structure.constraints),
        "independent": None if local.status == SINGULAR else local.long_run_restrictions,
        "cointegrating_rank": structure.rank,
        "kinds": sorted({quantity.kind for quantity in structure.quantities}),
        "lags": structure.lags,
        "rank_is_implied": model.var.rank == "auto",
        "transitory": [model.shocks[j] for j in transitory_shocks(structure)],
        "restricted_reduced_form": is_restricted,
        "implied": [f"{own} = 0" for own in implied_by_zeros(generic_point(structure, Field()))] if is_open else [],
        "contradict_reduced_form": is_restricted and not is_open and judge(freed).rank is not None,
    }


def lag_zeros(model: Model) -> dict[str, Any] | None:
    """`stated` counts coefficients. While the order is open, a zero at every lag counts once: see `at_every_lag`."""
    restrictions, order = model.structure.reduced, model.var.lags
    if not restrictions.on_lags:
        return None
    pairs = {(i, j) for i, j, lag in restrictions.zeros if lag == EVERY_LAG}
    single_lags = [lag for i, j, lag in restrictions.zeros if (i, j) not in pairs]
    stated, at_every_lag = len(single_lags) + len(pairs), len(pairs)
    if isinstance(order, int):
        last = order if model.structure.rank is None else order - 1  # a VECM has lags of the differences
        lags = set(range(1, last + 1)) - restrictions.skipped
        stated, at_every_lag = sum(lag in lags for lag in single_lags) + len(pairs) * len(lags), 0
    block = [model.variables[i] for i in sorted(restrictions.block)]
    return {"skipped": sorted(restrictions.skipped), "block": block, "stated": stated, "at_every_lag": at_every_lag}


def relations(model: Model, found: Relations | None, shock_status: str) -> dict[str, Any] | None:
    if found is None:
        return None
    restrictions = model.structure.reduced
    return {key: getattr(found, key) for key in ("free_parameters", "rank", "deficiency", "overidentifying")} | {
        "needs_alpha": needs_alpha(restrictions, model.n),
        "mixing": [[k + 1, j + 1] for k, j in found.mixing],
        "unidentified_parameters": sorted(found.loose),
        "repairs": normalisations(restrictions, model.n) if found.deficiency else [],
        "shock_status": shock_status,
    }


def wording(model: Model, record: dict[str, Any]) -> dict[str, Any]:
    """The lines and names of a verdict in the terms that the model was written in, where those aren't numbers."""
    terms = {"terms": model.terms, "equation_names": list(model.names.equations)}
    if model.terms == "numbers":
        return terms | {"wording": {}}
    changes = [line for repair in [*record["repairs"], *(move["add"] for move in record["moves"])] for line in repair]
    groups = (record["causes"] or {}).get("redundant", ())
    lines = [*record["parameters"], *record["drops"], *record["combinations"], *changes]
    lines += (record["long_run_restrictions"] or {}).get("implied", ())
    lines += [line for repair in (record["relations"] or {}).get("repairs", ()) for line in repair]
    lines += [line for group in groups for line in group["restrictions"]]
    lines += [cell for move in record["moves"] for cell in move["free"]]
    lines += [model.structure.cell_name(side, i, j) for side, i, j, cell in model.structure.cells() if cell.names]
    words = {line: named for line in lines if (named := model.in_own_terms(line)) != line}
    if model.terms == "equations":
        words |= {line: f"{change} ({line})" for line in changes if (change := _as_a_change(model, line))}
    return terms | {"wording": words}


def _as_a_change(model: Model, line: str) -> str:
    if not (match := re.fullmatch(r"([AB])\[(\d+),(\d+)\] = ([01])", line)):
        return ""
    equation, column = f"the {model.names.equations[int(match[2]) - 1]} equation", int(match[3]) - 1
    term = model.variables[column] if match[1] == "A" else f"e_{model.shocks[column]}"
    return f"drop {term} from {equation}" if match[4] == "0" else f"give {term} a unit coefficient in {equation}"


def causes(model: Model, local: LocalVerdict, checks: StructuralChecks) -> dict[str, Any]:
    from ...identify.diagnosis import causes as finder
    from ...identify.diagnosis.graphs import crowded_rows

    structure, variables = model.structure, model.variables
    if local.status == SINGULAR:
        cause = local.singular_cause or ""
        side = {"A": 0, "B": 1}.get(cause)
        crowded = None if side is None else crowded_rows((structure.A, structure.B)[side])
        rows, columns = ([k + 1 for k in part] for part in crowded or ([], []))
        record = {"singular": cause if side is None else structure.letters[side], "rows": rows, "columns": columns}
        return record | {"restricts_lags": side is None and special_lags_suffice(structure)}
    found = finder.causes(structure, local)
    return {
        "rotating": [[model.shocks[j] for j in group] for group in found.rotating],
        "rescaled": [model.shocks[i] for i, j in local.rotating_pairs if i == j and not found.rotating],
        "equations": [i + 1 for i in found.equations],
        "block_variables": [variables[j] for j in found.variables],
        "block_parameters": found.block_parameters,
        "zero_covariances": [[variables[i], variables[j]] for i, j in found.zero_covariances],
        "zero_partial_covariances": [[variables[i], variables[j]] for i, j in found.zero_partial_covariances],
        "redundant": [
            {"restrictions": [r.text(structure) for r in dependency.restrictions], "spare": dependency.spare}
            for dependency in checks.dependencies
        ],
    }
