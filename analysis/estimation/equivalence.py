"""Every structure (A, B) that fits the data equally well.

A locally identified model can still have several isolated solutions (A, B) that give the same residual covariance Σ,
and so the same likelihood, but different responses. The numerical search for the maximum meets some of them by chance,
and keeps those as the estimate's `rivals`. The verdict on global identification, which needs no data, may prove that
there is only one. Otherwise its polynomial solver finds all complex solutions of the model's equations for the fitted
Σ, and the real ones are kept. A list is complete if it is proved to hold them all. selection.py chooses among them.

A fit's `scheme` is its estimated structure, with the means to estimate it again. Its `loss` is the log-likelihood per
observation that the restrictions cost. Parameters θ are here in the estimator's rescaled units, in which every residual
has variance 1.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from ...identify.local.moments import Moments, are_reorderings
from ...identify.uniqueness.verdict import UNIQUE
from ...model.arguments import public
from ...model.keys import Cumulated
from ...numeric.assumptions.signs.conditions import factor_of
from ...numeric.batches import FloatArray
from ...numeric.scoring import minimise
from ...numeric.structural.equalities import EqualityScheme
from ...numeric.structural.scheme import EXACT_FIT, SINGULAR
from ...numeric.structural.search import SAME_LOSS, distinct_structures, preference
from ...report.text.results.equalities import conventions
from ..assumptions.registry import assumptions_of
from ..dynamics.banded import USUAL_LEVEL
from ..dynamics.irf import banded_paths
from ..dynamics.labels import Labels, positions
from ..dynamics.shown import chosen_shocks, shown_shocks
from ..dynamics.views import read_view
from .record import Fit

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

F = TypeVar("F", bound=Fit)


class Equivalents(list[F]):
    """Results with the same likelihood, those with the largest own-shock variance shares first.

    Attributes
    ----------
    complete : bool
        Whether the list is known to hold every real structure.
    position : int
        Where the result that was asked stands in it.
    only_order : bool
        Whether they are one structure, with its shocks in several orders.

    Examples
    --------
    >>> sigma = [[3, -1, -1], [-1, 2, 0], [-1, 0, 1]]
    >>> structures = svarid.fit(svarid.Model(K="* 0 *; * * 0; 0 * *"), covariance=sigma, nobs=100).equivalent()
    >>> len(structures), structures.complete
    (2, True)
    """

    complete: bool
    position: int

    @property
    def only_order(self) -> bool:
        """Whether the list has several structures, whose impact matrices differ only in the order of the shocks.

        The warning about several structures then says so, since the user has only to decide which shock gets which
        name.
        """
        return len(self) > 1 and are_reorderings(np.array([fit.scheme.solution.impact for fit in self]))

    @public
    def plot(
        self,
        horizon: int = 20,
        variables: Labels = None,
        shocks: Labels = None,
        ax: "AxesLike" = None,
        cumulative: Cumulated = False,
    ) -> "Figure":
        """Draw the responses of the equivalent structures together, with a delta-method band for the first.

        Parameters
        ----------
        horizon, cumulative
            As in `Result.irf`.
        variables, shocks, ax
            As in `Paths.plot`.

        Examples
        --------
        >>> figure = svarid.fit("examples/demand.toml").equivalent().plot(8, "realgdp")
        """
        from ...report.plots.responses import plot_responses

        first = self[0]
        view = read_view(first, horizon, {"cumulative": cumulative})
        records = []
        for fit in self:
            (paths,) = banded_paths(fit, [view], "delta" if fit is first else "none", USUAL_LEVEL, options={})
            records.append(paths.to_dict())
        rows = positions(variables, first.variables, "variable")
        columns = chosen_shocks(shocks, first.shock_names, first.scheme.solution.lost, shown_shocks(first))
        return plot_responses(records, rows, columns, ax)


class _Solutions(NamedTuple):
    """Structures that fit equally well."""

    thetas: FloatArray
    """Their rescaled parameters, as (structure, parameter)."""
    is_complete: bool
    """Whether it is proved that there are no others."""


def equality_scheme(fit: Fit) -> EqualityScheme:
    """Return the fit's scheme, for callers that need a point estimate under equality restrictions.

    A set-identified fit has none. It raises an AttributeError, so that `Result.estimate` is simply absent there.
    """
    if not isinstance(fit.scheme, EqualityScheme):
        raise AttributeError("a fit whose shocks signs only bound has no point estimate")
    return fit.scheme


def equivalents(fit: F) -> Equivalents[F]:
    """Return a fit for each real structure that has the likelihood of this one, itself included, in a standard order.

    A set-identified model has a continuum of them, so its list holds only the fit itself, and is not complete.
    """
    if fit.is_set_identified:
        return _listed([fit], is_complete=False, position=0)
    thetas, is_complete = _equivalent_solutions(fit)
    cells = equality_scheme(fit).scaled_model.cells
    # The standard order puts first the structure whose shocks explain most of their own variables' impact variances.
    order = sorted(range(len(thetas)), key=lambda k: preference(cells, thetas[k]))
    fits = [fit if k == 0 else _at_structure(fit, thetas, k) for k in order]  # row 0 is the fit's own
    return _listed(fits, is_complete, position=order.index(0))


def _listed(fits: list[F], is_complete: bool, position: int) -> Equivalents[F]:
    """Wrap the fits as `Equivalents`, with whether the list is complete, and the `position` of the user's fit."""
    structures = Equivalents(fits)
    structures.complete = is_complete
    structures.position = position
    return structures


def _equivalent_solutions(fit: Fit) -> _Solutions:
    """Find the parameters of all structures that fit as well as the estimate, with the estimate's own in the first row.

    The costly solver is skipped if the verdict proves uniqueness. But that verdict holds only for almost all Σ. It is
    not trusted if this estimate shows itself to be an exception: by a rival, by a singular information matrix, or by a
    just-identified model's failure to reproduce Σ̂.
    """
    scheme = equality_scheme(fit)
    verdict = fit.verdict.global_verdict
    misses_exact_fit = fit.exact_fit is False
    verdict_holds = not misses_exact_fit and not scheme.rivals and scheme.solution.conditioning >= SINGULAR
    # `known` lists the shocks that are locally identified.
    is_unique = verdict is not None and all(verdict.shocks[j] == UNIQUE for j in scheme.scaled_model.cells.known)

    # The solver can't use moments beyond one Σ, as of instruments or regimes. But other orders of shocks can be listed.
    if fit.model.structure.has_added_moments:
        thetas = np.vstack([scheme.scaled_model.orders(scheme.theta), *scheme.rivals])
        has_every_order = verdict is not None and verdict.only_order and verdict.real_structures == len(thetas)
        return _Solutions(thetas, verdict_holds and (is_unique or has_every_order))

    found_by_search = np.array([scheme.theta, *scheme.rivals])
    if verdict_holds and is_unique:
        return _Solutions(found_by_search, is_complete=True)
    if misses_exact_fit or not scheme.is_fiml:  # `is_fiml`: the estimate maximises the likelihood
        return _Solutions(found_by_search, is_complete=False)
    return _with_solver_solutions(fit, found_by_search)


def _with_solver_solutions(fit: Fit, found_by_search: FloatArray) -> _Solutions:
    """Extend the parameters `found_by_search` with the solver's real solutions for the fitted Σ, without duplicates.

    The solver finds equivalent structures that the search may have missed. Each of its solutions is refined by
    maximising the likelihood from there, and kept if it fits as well as the estimate. The list is complete if the
    solver found all solutions, and the list has exactly as many as the solver has real ones.
    """
    scheme = equality_scheme(fit)
    solved = _real_structures(fit, fit.fitted_sigma)
    runs = minimise(scheme.problem, solved.thetas)
    polished = np.where(runs.converged[:, None], runs.theta, solved.thetas)
    fits_as_well = runs.loss < scheme.loss + 10 * SAME_LOSS  # ten times the search's tolerance for equal losses
    thetas = np.vstack([found_by_search, polished[fits_as_well]])
    thetas = thetas[distinct_structures(scheme.scaled_model.cells, thetas)]
    return _Solutions(thetas, solved.is_complete and len(thetas) == len(solved.thetas))


def are_only_reordered(fit: Fit) -> bool:
    """Say whether a fit's equivalent structures are just its own shocks in other orders, which a rule chooses among.

    That is so if an assumption has such a rule (`settles_order`), as volatility regimes do, and the search met no
    rival. The user then needs no warning.
    """
    settles_order = any(assumption.settles_order for assumption in assumptions_of(fit.model))
    return settles_order and not equality_scheme(fit).rivals


def exactly_if_possible(fit: F) -> F:
    """Ask the solver for a structure that reproduces Σ̂, in a just-identified model for which the search found none.

    The result is the fit at the first such structure in the standard order. If there is none, it is the same fit, whose
    `proved_unsolvable` says whether the solver has proved that no real solution exists.
    """
    if fit.model.structure.has_added_moments:  # as with instruments or regimes; the solver takes only one Σ
        return fit
    scheme = equality_scheme(fit)
    solved = _real_structures(fit, fit.sigma)
    runs = minimise(scheme.problem, solved.thetas)
    exact = sorted(runs.theta[runs.loss < EXACT_FIT], key=lambda theta: preference(scheme.scaled_model.cells, theta))
    if exact:
        return _at_structure(fit, np.array(exact), 0)
    return replace(fit, proved_unsolvable=solved.is_complete and not len(solved.thetas))


def _real_structures(fit: Fit, sigma: FloatArray) -> _Solutions:
    """Solve the model's polynomial equations for the covariance `sigma`, and return the real solutions as rescaled θ.

    They are complete if as many complex ones were found as the verdict counted. If the verdict has no solver, or the
    solver exceeds its budget of work, the list is empty and not complete.
    """
    from ...identify.uniqueness.homotopy import OverBudget

    verdict = fit.verdict.global_verdict
    structure = fit.model.structure
    units = equality_scheme(fit).scaled_model.units  # θ in the data's units is the rescaled θ times these
    unknown = _Solutions(np.zeros((0, len(units))), is_complete=False)
    if not (verdict and verdict.solver):
        return unknown
    # A restriction on responses multiplies the impact matrix by a factor from the reduced form, such as the long-run
    # multiplier. Each factor is held at its estimate.
    factors = {quantity.factor: factor_of(quantity, fit.forms)[0] for quantity in structure.quantities}
    try:
        solutions = verdict.solver.solve(Moments(structure, sigma, np.abs(units), factors))
    except OverBudget:
        return unknown
    is_complete = solutions.complete and len(solutions.every) == fit.verdict.complex_structures
    return _Solutions(solutions.real / units, is_complete)


def _at_structure(fit: F, thetas: FloatArray, k: int) -> F:
    """Return a copy of the fit whose estimate is row k of `thetas`, with the other rows as its rivals.

    The signs of its shocks are normalised anew, and so the words that describe the estimate are written anew too.
    """
    scheme = equality_scheme(fit).moved_to(thetas, k).directed(fit.forms)
    return replace(fit, scheme=scheme, scheme_conventions=conventions(scheme, fit.model, fit.nobs))
