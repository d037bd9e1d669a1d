"""The findings behind a verdict (whether a model is identified, and why) as plain values, in the user's names.

`identify` gives its findings as records that count shocks, variables and equations from 0. Each function here turns one
such record into the value of one key of `Verdict.to_dict()`, with names, or with numbers that count from 1. The JSON
output and the printed verdict are made from those keys, which are public; docs/notation.md lists them. A key that
doesn't apply to the model has the value None.

The model is A u = B e, with residual covariance Σ and impact matrix P = A⁻¹B. `local` is the outcome of its rank
condition, and it is singular if no invertible A and B meet the restrictions. `checks` are the structural conditions of
Bacchiocchi and Lucchetti (2016). Those rest on matrices V_i, one for each transformation of A and B that leaves Σ
unchanged, which say how that transformation would break the restrictions.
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

    With no restriction, the unknowns are the cells of the model's matrices, and any parameters that instruments or
    volatility regimes add. So unknowns − moments restrictions are needed, and unknowns − free parameters are given.
    """
    matrix_count = 2 if structure.kind == "AB" else 1
    unknowns = matrix_count * structure.n**2
    if local.rank is not None:  # the model is not singular
        unknowns += len(added_parameters(structure))
    given = unknowns - local.free_parameters
    if not local.identified:
        # Parameters that enter only together, as a and b do in a*b, free fewer cells than their number.
        given += len(structure.parameters) - cell_dimension(structure)
    needed = max(unknowns - local.moments, 0)
    return {"holds": given >= needed, "given": given, "needed": needed, "moments": local.moments}


def rado_condition(model: Model, checks: StructuralChecks) -> dict[str, Any] | None:
    """The key `rado`: whether Rado's necessary condition for identification holds, and if not, which V_i violate it.

    The condition is that any k of the V_i together have rank k or more. Each violating V_i is reported as the
    transformation that it stands for: a rotation of two shocks, or a mixing of two equations. That tells the user what
    the restrictions fail to rule out.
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
    """The key `m_combination`: small whole values of the parameters θ that prove identification, if there are any.

    The model is locally identified where V(θ) = [V₁θ | … | V_mθ] has full column rank. Collected by parameter, that
    matrix is a combination Σ θ_j·M_j, and so the values are called its `weights`.
    """
    if checks.combination is None:
        return None
    return asdict(checks.combination)


def global_identification(model: Model, verdict: GlobalVerdict | None, thorough: bool) -> dict[str, Any] | None:
    """The key `global`: whether one structure fits the moments or several, for the model and for each shock.

    Its key `targets` is the worst verdict of any target.

    A structure is a solution (A, B). The targets are the shocks of interest, and "worst" puts multiple before undecided
    before unique. docs/global.md describes the other keys.
    """
    if verdict is None:
        return None
    targets = model.structure.targets or range(model.n)  # all shocks, if none is singled out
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
    """The key `long_run_restrictions`, which describes the restrictions on the long run, on responses and on P⁻¹.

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
        is_contradicted = judge(with_free_lags).rank is not None  # with free lags it is no longer singular
    elif meets_lag_restrictions:
        point = generic_point(structure, Field())  # random parameter values, in exact arithmetic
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
    """The key `lag_zeros`, from which the verdict describes the zero restrictions on the lag coefficients.

    It has the lags that are `skipped` altogether, the exogenous `block` of variables, and how many other coefficients
    are `stated` to be zero. If an information criterion has yet to choose the lag order, a zero that holds at every lag
    can't be counted lag by lag. It then counts once, and `at_every_lag` says how many such zeros there are.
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
    """The key `relations`: whether the restrictions on a VECM's α and β identify β, and which further ones would.

    A pair [k, j] in `mixing` says that relation j can be added to relation k without breaking a restriction.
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
    """The key `causes`, from which the verdict explains why a model is not identified.

    It names the groups of shocks that can be rotated into each other, and the equations that hold unidentified
    parameters, with their variables (the "block"). It lists the entries of Σ and Σ⁻¹ that the model makes zero, which
    therefore say nothing of the parameters. And it lists groups of restrictions of which some (`spare`) add nothing to
    the others.
    """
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
    """The key `causes` of a singular model: why no invertible A and B meet the restrictions.

    If the cells of one matrix are to blame, this names the matrix, and any rows whose non-zero cells lie in too few
    columns. Otherwise the restrictions on the long run or on responses are to blame. `restricts_lags` then says whether
    they could be met by special values of the lag coefficients, although not by typical ones.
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
