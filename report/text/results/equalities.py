"""How a model of equality restrictions was estimated, in words."""

from ....model import Model
from ....numeric.structural.added_moments.estimator import MomentEstimator
from ....numeric.structural.equalities import Estimate
from ....numeric.structural.search import Search
from ..sources import ORDER_RULE


def conventions(estimate: Estimate, model: Model, nobs: int) -> dict[str, str]:
    estimator = "FIML, in closed form"
    if isinstance(estimate, Search):
        estimator = f"FIML (scoring; {estimate.confirmations} of {estimate.starts} starts reached this maximum)"
    elif estimate.method == "2sls":
        estimator = "recursive 2SLS, which is FIML here" if estimate.is_fiml else "recursive 2SLS"
    source = "from the expected information" if estimate.is_fiml else "by the delta method"
    errors = f"Standard errors are asymptotic, {source} with T = {nobs}."
    if (restrictions := estimate.estimator.restrictions) and restrictions.uses_lags:
        stages = "two-stage" if estimate.coefficients is None else "joint"
        estimator = estimator.replace("FIML", f"{stages} maximum likelihood")
        estimated = "lag coefficients" if restrictions.horizon else "long-run multipliers"
        errors += f" They allow for the sampling error in the {estimated}."
    elif estimate.coefficients is not None:
        estimator += ", jointly with the lags"
    signs = _sign_rule(estimate, model)
    if model.structure.regimes:
        estimator += ", with iterated GLS"
        signs = signs.replace("unit variance", "unit variance in regime 1")
    if isinstance(own := estimate.estimator, MomentEstimator) and own.groups:
        signs += f" Of shocks that can trade places, {ORDER_RULE}, unless `signs` or `select` decide."
    if model.structure.instruments:
        estimator = "matching the covariances exactly" if estimate.tested is None else "efficient minimum distance"
        errors = "Standard errors are asymptotic, and allow for heteroskedasticity and for the estimated residuals."
    return {"estimator": estimator, "signs": signs, "errors": errors}


def _sign_rule(estimate: Estimate, model: Model) -> str:
    structure, anchors, conditions = model.structure, estimate.anchors, estimate.estimator.conditions
    letters = {"A": structure.letters[0] or "A", "B": structure.letters[1] or "B", "impact": "impact"}
    signed = sorted({shock for sign in (conditions.signs if conditions else ()) for shock in sign.shocks})
    stated = f" The direction of {', '.join(model.shocks[j] for j in signed)} is as stated." if signed else ""
    is_whole = len(anchors) + len(signed) >= len(estimate.estimator.cells.known)
    if not anchors and (is_whole or not structure.is_linear):
        return "Shocks have unit variance." + (stated or " No change of sign was found that the restrictions allow.")
    if not anchors:
        return (
            f"Shocks have unit variance, and the restrictions fix {'the other' if signed else 'their'} signs.{stated}"
        )
    if anchors == tuple((anchors[0][0], j, j) for j in range(structure.n)):
        return f"Shocks have unit variance, with signs that make the diagonal of {letters[anchors[0][0]]} positive."
    cells = ", ".join(model.in_own_terms(f"{letters[name]}[{i + 1},{j + 1}]") for name, i, j in anchors)
    rest = "; the restrictions fix the other signs" if structure.is_linear else "; no other change of sign was found"
    return f"Shocks have unit variance, with signs that make {cells} positive{'' if is_whole else rest}.{stated}"
