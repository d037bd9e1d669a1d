"""The findings behind a verdict as plain values, in the user's names.

`identify` gives its findings as records that count shocks, variables and equations from 0. Each function here turns one
such record into the value of one key of `Verdict.to_dict()`, with names, or with numbers that count from 1. The keys
are public, and docs/notation.md lists them. A key that doesn't apply to the model has the value None.
"""

from dataclasses import asdict, replace
from typing import Any

from ...identify.algebra.fields import Field
from ...identify.assumptions.response_restrictions import implied_by_zeros, transitory_shocks
from ...identify.local.added_moments import added_parameters
from ...identify.local.admissible import special_lags_suffice
from ...identify.local.generic import generic_point, judge
from ...identify.local.jacobian import cell_dimension
from ...identify.local.relations import Relations, needs_alpha, normalisations
from ...identify.local.verdict import SINGULAR, LocalVerdict
from ...identify.symbolic.structural import StructuralChecks
from ...identify.uniqueness.verdict import MULTIPLE, UNDECIDED, UNIQUE, GlobalVerdict
from ...model import Model, Structure
from ...model.reduced_restrictions import ReducedRestrictions
from ...model.syntax.indices import EVERY_LAG

_WORST_FIRST = [MULTIPLE, UNDECIDED, UNIQUE]


def order_condition(structure: Structure, local: LocalVerdict) -> dict[str, Any]:
    """The key `order`: the count of restrictions, which is necessary for identification but not sufficient.

    With no restriction, the unknowns are the cells of the model's matrices and any parameters that come with added
    moments. So unknowns − moments restrictions are needed, and unknowns − free parameters are given.
    """
    matrix_count = 2 if structure.kind == "AB" else 1
    unknowns = matrix_count * structure.n**2
    if local.rank is not None:
        unknowns += len(added_parameters(structure))
    given = unknowns - local.free_parameters
    if not local.identified:
        # Parameters that enter only together, as a and b do in a*b, free fewer cells than their number.
        given += len(structure.parameters) - cell_dimension(structure)
    needed = max(unknowns - local.moments, 0)
    return {"holds": given >= needed, "given": given, "needed": needed, "moments": local.moments}


def rado_condition(model: Model, checks: StructuralChecks) -> dict[str, Any] | None:
    """The key `rado`: whether Rado's condition holds, and if not, which matrices V_i violate it.

    Each V_i stands for one transformation that leaves Σ unchanged: it rotates two shocks, or mixes two equations.
    """
    if checks.rado is None:
        return None
    rotations = []
    equations = []
    for k in checks.rado.violating:
        mixes_equations, i, j = checks.moves[k]
        if mixes_equations:
            equations.append([i + 1, j + 1])
        else:
            rotations.append([model.shocks[j], model.shocks[i]])
    return {
        "holds": checks.rado.holds,
        "violating": [k + 1 for k in checks.rado.violating],
        "rank": checks.rado.rank,
        "rotations": rotations,
        "equations": equations,
    }


def m_combination(checks: StructuralChecks) -> dict[str, Any] | None:
    """The key `m_combination`: weights whose sum of the matrices V_i has full column rank, if any were found."""
    if checks.combination is None:
        return None
    return asdict(checks.combination)


def global_identification(model: Model, verdict: GlobalVerdict | None, thorough: bool) -> dict[str, Any] | None:
    """The key `global`: whether one structure fits the moments or several, for the model and for each shock.

    Its key `targets` is the worst verdict of any target.
    """
    if verdict is None:
        return None
    targets = model.structure.targets or range(model.n)
    target_verdicts = {verdict.shocks[j] for j in targets}
    return {
        "verdict": verdict.verdict,
        "ground": verdict.ground,
        "complex_structures": verdict.complex_structures,
        "real_structures": verdict.real_structures,
        "only_order": verdict.only_order,
        "targets": min(target_verdicts, key=_WORST_FIRST.index),
        "exchangeable": [[model.shocks[j] for j in group] for group in verdict.exchangeable],
        "shocks": list(verdict.shocks),
        "witness": verdict.witness.to_dict() if verdict.witness else None,
        "thorough": thorough,
    }


def response_restrictions(model: Model, local: LocalVerdict) -> dict[str, Any] | None:
    """The key `long_run_restrictions`, which describes all restrictions beyond the cells of A and B.

    Where they involve the lags and the lags are restricted too, the two can interact. Zeros on the lags may imply a
    restriction, which then identifies nothing; or they may contradict it, which makes the model singular.
    """
    structure = model.structure
    if not structure.constraints:
        return None
    is_singular = local.status == SINGULAR
    meets_lag_restrictions = structure.uses_lags and structure.reduced.on_coefficients
    implied = []
    is_contradicted = False
    if meets_lag_restrictions and is_singular:
        with_free_lags = replace(structure, reduced=ReducedRestrictions(beta=structure.reduced.beta))
        is_contradicted = judge(with_free_lags).rank is not None
    elif meets_lag_restrictions:
        point = generic_point(structure, Field())
        implied = [f"{constraint} = 0" for constraint in implied_by_zeros(point)]
    return {
        "stated": len(structure.constraints),
        "independent": None if is_singular else local.independent_constraints,
        "cointegrating_rank": structure.rank,
        "kinds": sorted({quantity.kind for quantity in structure.quantities}),
        "lags": structure.lags,
        "rank_is_implied": model.var.rank == "auto",
        "transitory": [model.shocks[j] for j in transitory_shocks(structure)],
        "restricted_reduced_form": meets_lag_restrictions,
        "implied": implied,
        "contradict_reduced_form": is_contradicted,
    }


def lag_zeros(model: Model) -> dict[str, Any] | None:
    """The key `lag_zeros`: the lags that are skipped, the exogenous block, and a count of the other zeros.

    `stated` counts coefficients. While a criterion has still to choose the order, a zero at every lag counts once,
    and `at_every_lag` says how many of those there are.
    """
    restrictions = model.structure.reduced
    if not restrictions.on_lags:
        return None
    cells_at_every_lag = {(i, j) for i, j, lag in restrictions.zeros if lag == EVERY_LAG}
    single_lags = [lag for i, j, lag in restrictions.zeros if (i, j) not in cells_at_every_lag]
    order = model.var.lags
    if isinstance(order, int):
        last_lag = order if model.structure.rank is None else order - 1  # a VECM has lags of the differences
        kept_lags = set(range(1, last_lag + 1)) - restrictions.skipped
        single_count = sum(lag in kept_lags for lag in single_lags)
        stated = single_count + len(cells_at_every_lag) * len(kept_lags)
        at_every_lag = 0
    else:
        stated = len(single_lags) + len(cells_at_every_lag)
        at_every_lag = len(cells_at_every_lag)
    return {
        "skipped": sorted(restrictions.skipped),
        "block": [model.variables[i] for i in sorted(restrictions.block)],
        "stated": stated,
        "at_every_lag": at_every_lag,
    }


def cointegrating_relations(model: Model, verdict: Relations | None, shock_status: str) -> dict[str, Any] | None:
    """The key `relations`: whether the patterns of α and β identify β, and which normalisations would.

    `shock_status` is the status of the shocks alone, which the model's status hides where β fails.
    """
    if verdict is None:
        return None
    restrictions = model.structure.reduced
    return {
        "free_parameters": verdict.free_parameters,
        "rank": verdict.rank,
        "deficiency": verdict.deficiency,
        "overidentifying": verdict.overidentifying,
        "needs_alpha": needs_alpha(restrictions, model.n),
        "mixing": [[k + 1, j + 1] for k, j in verdict.mixing],
        "unidentified_parameters": sorted(verdict.unidentified_parameters),
        "repairs": normalisations(restrictions, model.n) if verdict.deficiency else [],
        "shock_status": shock_status,
    }


def causes_of_failure(model: Model, local: LocalVerdict, checks: StructuralChecks) -> dict[str, Any]:
    """The key `causes` of a model that fails: the shocks that rotate, the equations at fault, the idle restrictions."""
    from ...identify.diagnosis.causes import causes

    structure = model.structure
    if local.status == SINGULAR:
        return _causes_of_singularity(structure, local)
    variables = model.variables
    diagnosis = causes(structure, local)
    # A shock that is paired with itself changes its size, and not its direction.
    rescaled = [model.shocks[i] for i, j in local.rotating_pairs if i == j]
    redundant = []
    for dependency in checks.dependencies:
        lines = [restriction.text(structure) for restriction in dependency.restrictions]
        redundant.append({"restrictions": lines, "spare": dependency.redundant_count})
    return {
        "rotating": [[model.shocks[j] for j in group] for group in diagnosis.rotating],
        "rescaled": [] if diagnosis.rotating else rescaled,
        "equations": [i + 1 for i in diagnosis.equations],
        "block_variables": [variables[j] for j in diagnosis.variables],
        "block_parameters": diagnosis.block_parameters,
        "zero_covariances": [[variables[i], variables[j]] for i, j in diagnosis.zero_covariances],
        "zero_partial_covariances": [[variables[i], variables[j]] for i, j in diagnosis.zero_partial_covariances],
        "redundant": redundant,
    }


def _causes_of_singularity(structure: Structure, local: LocalVerdict) -> dict[str, Any]:
    """Why no invertible A and B meet the restrictions.

    If the cells of one matrix are to blame, this names it, and any rows whose non-zero cells lie in too few columns.
    Otherwise the restrictions beyond the cells are, and `restricts_lags` says whether special lags could meet them.
    """
    from ...identify.diagnosis.graphs import crowded_rows

    cause = local.singular_cause or ""
    if cause not in ("A", "B"):
        return {"singular": cause, "rows": [], "columns": [], "restricts_lags": special_lags_suffice(structure)}
    side = "AB".index(cause)
    grid = (structure.A, structure.B)[side]
    rows, columns = crowded_rows(grid) or ([], [])
    return {
        "singular": structure.letters[side],
        "rows": [i + 1 for i in rows],
        "columns": [j + 1 for j in columns],
        "restricts_lags": False,
    }
