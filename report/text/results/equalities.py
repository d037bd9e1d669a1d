"""How a point-identified model was estimated, in words: the estimator, the shocks' signs, and the standard errors.

The likelihood doesn't change with the sign of a shock, so a rule must choose it. Signs that the user stated come first.
Each other shock has an *anchor*, a cell of A, of B or of the impact matrix that is made positive, unless the
restrictions already fix its sign.

The model is A u = B e. `estimate` is its fit, which knows the method that was used. FIML is full-information maximum
likelihood. A summary prints these words, so that its numbers can be compared with those of other programs.
"""

from ....model import Model
from ....numeric.structural.equalities import EqualityScheme
from ....numeric.structural.search import Search
from ...assumptions.interface import Conventions
from ...assumptions.registry import assumptions_of


def conventions(estimate: EqualityScheme, model: Model, nobs: int) -> dict[str, str]:
    """The words for an estimate from `nobs` observations, under the keys `estimator`, `signs` and `errors`.

    `errors` is about the standard errors. Each of the model's assumptions, such as instruments, may amend the words.
    """
    estimator = _estimator_name(estimate)
    origin = "from the expected information" if estimate.is_fiml else "by the delta method"
    errors = f"Standard errors are asymptotic, {origin} with T = {nobs}."

    restrictions = estimate.scaled_model.restrictions  # those on responses and on the long run
    is_joint = estimate.coefficients is not None  # the lag coefficients were estimated together with A and B
    if restrictions and restrictions.uses_lags:
        stages = "joint" if is_joint else "two-stage"
        estimator = estimator.replace("FIML", f"{stages} maximum likelihood")
        estimated_inputs = "lag coefficients" if restrictions.horizon else "long-run multipliers"
        errors += f" They allow for the sampling error in the {estimated_inputs}."
    elif is_joint:
        estimator += ", jointly with the lags"

    words = Conventions(estimator=estimator, signs=_sign_rule(estimate, model), errors=errors)
    # In reverse, so that of two assumptions that each name an estimator, the one listed first has the last word.
    for assumption in reversed(assumptions_of(model)):
        words = assumption.conventions(words, estimate)
    return words._asdict()


def _estimator_name(estimate: EqualityScheme) -> str:
    """The estimator's name, such as "FIML, in closed form"; for a search, with how many starts found the maximum."""
    if isinstance(estimate, Search):
        return f"FIML (scoring; {estimate.confirmations} of {estimate.starts} starts reached this maximum)"
    if estimate.method == "2sls":
        return "recursive 2SLS, which is FIML here" if estimate.is_fiml else "recursive 2SLS"
    return "FIML, in closed form"


def _sign_rule(estimate: EqualityScheme, model: Model) -> str:
    """Sentences on what fixed the sign of each shock: an anchor, a stated sign, or the restrictions themselves.

    An example is "Shocks have unit variance, with signs that make the diagonal of B positive."
    """
    structure = model.structure
    anchors = estimate.anchors  # each is (matrix, row, column)
    conditions = estimate.scaled_model.conditions
    stated_signs = conditions.signs if conditions else ()
    # The positions of the shocks whose direction the user stated.
    directed = sorted({shock for sign in stated_signs for shock in sign.shocks})
    as_stated = f" The direction of {', '.join(model.shocks[j] for j in directed)} is as stated." if directed else ""
    identified_count = len(estimate.scaled_model.cells.known)
    covers_every_shock = len(anchors) + len(directed) >= identified_count

    if not anchors:
        if covers_every_shock or not structure.is_linear:
            ending = as_stated or " No change of sign was found that the restrictions allow."
            return f"Shocks have unit variance.{ending}"
        whose = "the other" if directed else "their"
        return f"Shocks have unit variance, and the restrictions fix {whose} signs.{as_stated}"

    letters = {"A": structure.letters[0] or "A", "B": structure.letters[1] or "B", "impact": "impact"}
    first_matrix = anchors[0][0]
    if anchors == tuple((first_matrix, j, j) for j in range(structure.n)):
        return f"Shocks have unit variance, with signs that make the diagonal of {letters[first_matrix]} positive."

    cells = ", ".join(model.in_own_terms(f"{letters[matrix]}[{i + 1},{j + 1}]") for matrix, i, j in anchors)
    if covers_every_shock:
        rest = ""
    elif structure.is_linear:
        rest = "; the restrictions fix the other signs"
    else:  # with nonlinear cells, changes of sign are only searched for
        rest = "; no other change of sign was found"
    return f"Shocks have unit variance, with signs that make {cells} positive{rest}.{as_stated}"
