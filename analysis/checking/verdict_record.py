"""The findings behind a verdict as plain values, in the user's names."""

from dataclasses import asdict
from typing import Any

from ...identify.local.jacobian import SINGULAR, LocalVerdict
from ...identify.local.long_run import special_lags_suffice, transitory_shocks
from ...identify.symbolic.structural import StructuralChecks
from ...identify.uniqueness.verdict import GlobalVerdict
from ...model import Model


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


def uniqueness(found: GlobalVerdict | None, thorough: bool) -> dict[str, Any] | None:
    if found is None:
        return None
    record = {key: getattr(found, key) for key in ("verdict", "ground", "complex_structures", "real_structures")}
    record["only_order"] = found.only_order
    witness = found.witness and found.witness.to_dict()
    return record | {"shocks": list(found.shocks), "witness": witness, "thorough": thorough}


def long_run(model: Model, local: LocalVerdict) -> dict[str, Any] | None:
    structure = model.structure
    if not structure.constraints:
        return None
    return {
        "stated": len(structure.constraints),
        "independent": None if local.status == SINGULAR else local.long_run_restrictions,
        "cointegrating_rank": structure.rank,
        "rank_is_implied": model.var.rank == "auto",
        "transitory": [model.shocks[j] for j in transitory_shocks(structure)],
    }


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
