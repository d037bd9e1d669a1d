"""Every structure that fits the data equally well, and the choice among them."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ...identify.local.moments import Moments, are_reorderings
from ...identify.uniqueness.verdict import UNIQUE
from ...model import ModelError
from ...model.arguments import public
from ...model.building.choices import conditions_of
from ...model.errors import counted
from ...model.keys import Cumulated
from ...model.quantities import quantities_in
from ...model.structure import Sign
from ...numeric.assumptions.signs.conditions import Conditions, factor_of
from ...numeric.batches import FloatArray
from ...numeric.scoring import climb
from ...numeric.structural.equalities import Estimate
from ...numeric.structural.scheme import EXACT_FIT, SINGULAR
from ...numeric.structural.search import SAME_HEIGHT, distinct_structures, preference
from ...report.text.results.equalities import conventions
from ..dynamics.irf import banded_paths
from ..dynamics.labels import Labels, known_shocks, positions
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
    >>> found = svarid.fit(svarid.Model(K="* 0 *; * * 0; 0 * *"), covariance=sigma, nobs=100).equivalent()
    >>> len(found), found.complete
    (2, True)
    """

    complete: bool
    position: int

    @property
    def only_order(self) -> bool:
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
        """Draw their responses side by side, with the first one's band.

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

        wanted, first = [read_view(self[0], horizon, {"cumulative": cumulative})], self[0]
        paths = [banded_paths(fit, wanted, "delta" if fit is first else "none", 0.9, {})[0].to_dict() for fit in self]
        rows = positions(variables, first.variables, "variable")
        return plot_responses(paths, rows, known_shocks(shocks, first.shock_names, first.scheme.solution.lost), ax)


def estimate_of(fit: Fit) -> Estimate:
    if not isinstance(fit.scheme, Estimate):
        raise AttributeError("a fit whose shocks signs only bound has no point estimate")
    return fit.scheme


def equivalents(fit: F) -> Equivalents[F]:
    if fit.is_set_identified:  # there is a continuum of them
        found = Equivalents([fit])
        found.complete, found.position = False, 0
        return found
    estimate, verdict = estimate_of(fit), fit.verdict.global_verdict
    thetas, complete, cells = np.array([estimate.theta, *estimate.rivals]), False, estimate.estimator.cells
    # The verdict holds almost everywhere: a tie between peaks, or a singular point, shows an exception.
    is_usual = not estimate.rivals and estimate.solution.conditioning >= SINGULAR
    is_unique = verdict is not None and all(verdict.shocks[j] == UNIQUE for j in cells.known)
    if fit.model.structure.has_added_moments:
        thetas = np.vstack([estimate.estimator.orders(estimate.theta), *estimate.rivals])
        are_listed = verdict is not None and verdict.only_order and verdict.real_structures == len(thetas)
        complete = fit.exact_fit is not False and is_usual and (is_unique or are_listed)
    elif fit.exact_fit is not False and is_unique and is_usual:
        complete = True
    elif fit.exact_fit is not False and estimate.is_fiml:
        solved, complete = _real_structures(fit, fit.fitted_sigma)
        run = climb(estimate.problem, solved)
        polished = np.where(run.converged[:, None], run.theta, solved)[run.loss < estimate.loss + 10 * SAME_HEIGHT]
        thetas = np.vstack([thetas, polished])
        thetas = thetas[distinct_structures(cells, thetas)]
        complete = complete and len(thetas) == len(solved)
    order = sorted(range(len(thetas)), key=lambda k: preference(cells, thetas[k]))
    found = Equivalents(fit if k == 0 else _at_structure(fit, thetas, k) for k in order)
    found.complete, found.position = complete, order.index(0)
    return found


def are_only_reordered(fit: Fit) -> bool:
    """Whether regimes leave nothing open but the order, which a stated rule settles."""
    return bool(fit.model.structure.regimes and not estimate_of(fit).rivals)


def exactly_if_possible(fit: F) -> F:
    """Where the search found no exact fit of a just-identified model, ask the complete solver."""
    if fit.model.structure.has_added_moments:  # it knows one covariance matrix only
        return fit
    estimate, (solved, complete) = estimate_of(fit), _real_structures(fit, fit.sigma)
    run = climb(estimate.problem, solved)
    if exact := sorted(run.theta[run.loss < EXACT_FIT], key=lambda theta: preference(estimate.estimator.cells, theta)):
        return _at_structure(fit, np.array(exact), 0)
    return replace(fit, proved_unsolvable=complete and not len(solved))


def selected(fit: F) -> F:
    """The structure that the model's `signs` and `select` ask for."""
    choice = fit.model.select
    if choice == () and not _broken(fit):
        return fit
    found = equivalents(fit)
    total = counted(len(found), "structure")
    if isinstance(choice, int) and choice >= len(found):
        raise ModelError(f"select is {choice}, but these data give {total}, counted from 0. Lower it.")
    candidates = [found[choice]] if isinstance(choice, int) else found
    if all(map(_broken, candidates)):
        nearest = min(map(_broken, candidates), key=len)
        where = "the estimate" if len(candidates) == 1 else f"each of the {total} that fit"
        raise ModelError(
            f"signs: {where} breaks a sign, whichever way its shocks are turned. At best it breaks: "
            f"{'; '.join(dict.fromkeys(nearest))}. Signs only choose among what the equalities identify, so drop or "
            "correct that."
        )
    if candidate := next(filter(_meets, candidates), None):
        return candidate
    raise ModelError(
        f"select: of the {total} that fit, none has {' and '.join(_selection(fit))}. {fit.conventions['signs']} "
        "Leave `select` out to see them all."
    )


def equivalence_warnings(fit: Fit, found: Equivalents[Any] | None) -> list[str]:
    """From the full list; or without it, from what the search met on its way."""
    if fit.is_set_identified:
        return []
    choice = fit.model.select
    if found is None and estimate_of(fit).rivals and choice == () and not fit.model.signs:
        return ["Several structures fit these data equally well. See result.equivalent(), and choose with `select`."]
    if found is None or len(found) == 1 or are_only_reordered(fit):
        return []
    difference = "and differ only in the order of the shocks" if found.only_order else "with different responses"
    opening = (
        f"{'' if found.complete else 'At least '}{len(found)} equivalent structures fit these data equally well, "
        f"{difference}: the model is not globally identified here. This is structure {found.position}, counted from 0"
    )
    if choice == () and not fit.model.signs:
        return [f'{opening}. Choose one with `select`, by its number or by signs, as in select = ["B[1,2] > 0"].']
    matching = 1 if isinstance(choice, int) else sum(map(_meets, found))
    return [
        f"{opening}; `{'signs' if choice == () else 'select'}` "
        + ("singles out one." if matching == 1 else f"still leaves {matching}.")
    ]


def _real_structures(fit: Fit, sigma: FloatArray) -> tuple[FloatArray, bool]:
    """Rescaled θ of the real structures that reproduce `sigma`, and whether all complex ones were found."""
    from ...identify.uniqueness.homotopy import OverBudget

    verdict, units, structure = fit.verdict.global_verdict, estimate_of(fit).estimator.units, fit.model.structure
    if verdict and verdict.solver:
        reduced = {own.factor: factor_of(own, fit.forms)[0] for own in structure.quantities}
        with suppress(OverBudget):
            found = verdict.solver.solve(Moments(structure, sigma, np.abs(units), reduced))
            return found.real / units, found.complete and len(found.every) == fit.verdict.complex_structures
    return np.zeros((0, len(units))), False


def _at_structure(fit: F, thetas: FloatArray, k: int) -> F:
    moved = estimate_of(fit).moved_to(thetas, k).directed(fit.forms)
    return replace(fit, scheme=moved, scheme_conventions=conventions(moved, fit.model, fit.nobs))


def _selection(fit: Fit) -> tuple[str, ...]:
    return () if isinstance(fit.model.select, int) else fit.model.select


def _broken(fit: Fit) -> list[str]:
    """The lines of a fit's signs that it doesn't meet, each with its regime if that is not the first."""
    estimate = estimate_of(fit)
    if estimate.estimator.conditions is None:
        return []
    met = estimate.estimator.signs_met(estimate.theta[None], fit.forms)[:, 0]
    lines = []
    for sign, by_regime in zip(estimate.estimator.conditions.signs, met.T):
        if sign.line and not by_regime.all():
            lines.append(f"{sign.line} in regime {by_regime.argmin() + 1}" if by_regime[0] else sign.line)
    return lines


def _meets(fit: Fit) -> bool:
    """Whether a fit meets its model's `signs`, and the conditions of its `select`."""
    structure, estimate = fit.model.structure, estimate_of(fit)
    read = conditions_of(structure, fit.model.names).inequalities
    chosen = tuple(Sign(line, *own, frozenset()) for line in _selection(fit) for own in read(line))
    if fit.stage.reduced is None and any(own.uses_lags for own in quantities_in(sign.expression for sign in chosen)):
        return False
    if _broken(fit):
        return False
    structures = estimate.estimator.structures(estimate.theta[None])
    return not chosen or bool(Conditions(chosen, structure).met(structures, fit.forms).all())
