"""FIML for A and B: a closed form where there is one, and otherwise a search."""

import numpy as np

from ...model import EstimationError, ModelError
from ..batches import FloatArray
from .equalities import Estimate
from .estimator import Estimator
from .formulas.closed_form import closed_form
from .formulas.equationwise import Equationwise, TiedEquationwise
from .formulas.rotations import Rotations
from .likelihood import Likelihood
from .search import search


@np.errstate(all="ignore")
def estimate(estimator: Estimator, problem: Likelihood, start: FloatArray | None = None, method: str = "") -> Estimate:
    """The global maximum of the likelihood for one Σ̂; or, for `method` "2sls", Fackler's estimator."""
    cells = estimator.cells
    triangular = None if problem.binding or cells.flat else Equationwise.detect(cells) or TiedEquationwise.detect(cells)
    if method == "2sls":
        if not triangular:
            raise ModelError(
                'method "2sls" needs a quasi-triangular model: a diagonal B, a linear A, no other restrictions, '
                'and an order of the equations in which the k-th has at most k - 1 new parameters. Use "fiml".'
            )
        if found := closed_form(estimator, problem, triangular, method):
            return found
        raise EstimationError('2SLS failed: its instruments are collinear for these data. Try method "fiml".')
    formula = triangular if triangular and triangular.is_fiml else Rotations.detect(problem)
    if formula and (found := closed_form(estimator, problem, formula, "closed form")):
        return found
    guesses: list[FloatArray] = [] if start is None else [start / estimator.units]
    if triangular:
        guesses.append(triangular.solve(problem)[0])
    return search(estimator, problem, guesses, start is not None)
