"""How a model of equality restrictions was estimated, in words."""

from ...model import Structure
from ...numeric.structural.equalities import Estimate
from ...numeric.structural.search import Search


def conventions(estimate: Estimate, structure: Structure, nobs: int) -> dict[str, str]:
    estimator = "FIML, in closed form"
    if isinstance(estimate, Search):
        estimator = f"FIML (scoring; {estimate.confirmations} of {estimate.starts} starts reached this maximum)"
    elif estimate.method == "2sls":
        estimator = "recursive 2SLS, which is FIML here" if estimate.is_fiml else "recursive 2SLS"
    source = "from the expected information" if estimate.is_fiml else "by the delta method"
    errors = f"Standard errors are asymptotic, {source} with T = {nobs}."
    if estimate.problem.binding:
        estimator = estimator.replace("FIML", "two-stage maximum likelihood")
        errors += " They allow for the sampling error in the long-run multipliers."
    return {"estimator": estimator, "signs": _sign_rule(estimate, structure), "errors": errors}


def _sign_rule(estimate: Estimate, structure: Structure) -> str:
    anchors, n = estimate.anchors, structure.n
    letters = {"A": structure.letters[0] or "A", "B": structure.letters[1] or "B", "impact": "impact"}
    if not (anchors or structure.is_linear):
        return "Shocks have unit variance. No change of sign was found that the restrictions allow."
    if not anchors:
        return "Shocks have unit variance, and the restrictions fix their signs."
    if anchors == tuple((anchors[0][0], j, j) for j in range(n)):
        return f"Shocks have unit variance, with signs that make the diagonal of {letters[anchors[0][0]]} positive."
    cells = ", ".join(f"{letters[name]}[{i + 1},{j + 1}]" for name, i, j in anchors)
    rest = "; the restrictions fix the other signs" if structure.is_linear else "; no other change of sign was found"
    rest = rest if len(anchors) < n else ""
    return f"Shocks have unit variance, with signs that make {cells} positive{rest}."
