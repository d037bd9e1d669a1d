"""`check`, and the `Verdict` that it returns: whether a model is identified, and if not, why and what would help.

The model is A u = B e, with residuals u of covariance Σ, shocks e and free parameters θ. `check` takes the exact rank
of the Jacobian of the moments (Σ, and any that instruments or volatility regimes add) with respect to θ. That rank
decides local identification, and its findings are in `Verdict.local`. They hold at almost all θ, unless the user gave
one point to judge, which is then in `Verdict.at`. A model is singular if no invertible A and B meet its restrictions.

The model passes if its targets, the shocks of interest, are identified or are bounded by sign restrictions, and if any
cointegrating vectors β are identified too. A repair is a set of further restrictions that makes a failing model pass.
Causes, repairs, the structural conditions and global identification cost more than the rank, so each is worked out when
it is first asked for.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Any, Unpack

from ...identify.diagnosis.functions import combinations
from ...identify.diagnosis.repairs import (
    Candidate,
    find_amendments,
    find_drops,
    find_moves,
    find_repairs,
    shortfall,
)
from ...identify.diagnosis.traps import traps
from ...identify.local.added_moments import added_parameters
from ...identify.local.generic import judge
from ...identify.local.given_point import given_point, judge_given
from ...identify.local.relations import Relations, judge_relations
from ...identify.local.verdict import NOT, SINGULAR, LocalVerdict
from ...identify.symbolic.structural import StructuralChecks
from ...identify.uniqueness.judge import judge_globally
from ...identify.uniqueness.verdict import MULTIPLE, THOROUGH, UNDECIDED, USUAL, GlobalVerdict
from ...model import Expression, Model, ModelError, load
from ...model.arguments import public
from ...model.functions.reading import named_functions
from ...model.keys import StatementKeys
from ...numeric.unshared import cached_copy
from ...report.formats.terminal import to_text
from ...report.text.verdict import headline, verdict_blocks
from ..assumptions.signs.verdict import (
    SET_IDENTIFIED,
    is_set_identified,
    require_consistent_signs,
    set_record,
    sign_warnings,
)
from . import verdict_record
from .functions import FunctionStatus, function_status, is_identified_function
from .wording import wording_keys

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

ModelLike = Model | str | os.PathLike[str]

# The keys of `to_dict` that are attributes of the same name: those that the rank gives at once, and the others.
_LOCAL_KEYS = (
    *("identified", "status", "free_parameters", "rank", "deficiency", "overidentifying"),
    *("unidentified_parameters", "identified_shocks", "order", "error_bound", "warnings", "regular"),
    *("targets", "target_deficiency", "proof", "families", "relations"),
)
_COSTLY_KEYS = (
    *("rado", "long_run_restrictions", "m_combination", "causes", "repairs", "moves", "drops", "global"),
    *("combinations", "regime_repairs", "set", "functions", "function_notes"),
)


def as_model(model: ModelLike) -> Model:
    """The model itself, or the one in the file at that path. Public functions accept either."""
    if isinstance(model, Model):
        return model
    if isinstance(model, str | os.PathLike):
        return load(model)
    raise ModelError(f"a Model or the path of a model file is needed, not a {type(model).__name__}.")


@public
def check(
    model: ModelLike,
    at: Mapping[str, float | str] | None = None,
    *,
    thorough: bool = False,
    **keys: Unpack[StatementKeys],
) -> "Verdict":
    """Decide exactly, with no data, whether the restrictions identify the model.

    Parameters
    ----------
    model : Model or path
    at : dict, optional
        A value for each parameter, for the verdict at that point alone. Without it the verdict holds for
        almost all parameter values.
    thorough : bool
        Whether to work much longer on global identification, and on the searches among the signs.
    equations, K, C, A, B, AB, long_run, multipliers, loadings, known, restrictions, signs, targets
        As in `Model`. Any that is given overrides the model's own.
    instruments, regimes, variables, shocks, blocks, select, title, description, source, var, responses, functions
        As in `Model`.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> svarid.check(svarid.Model(C="* 0; * *")).status
    'just-identified'
    """
    model = as_model(model).with_settings(keys)
    if at is not None:
        point = given_point(model.structure, at)
        point_values = tuple((name, str(value)) for name, value in point.values.items())
        return Verdict(model, judge_given(point), point_values)
    local = judge(model.structure)
    if local.status != SINGULAR:
        require_consistent_signs(model, thorough)
    return Verdict(model, local, thorough=thorough)


@dataclass(frozen=True, repr=False)
class Verdict:
    """Whether a model is identified; if not, what is lost and what repairs it.

    `check` returns it. It prints as `svarid check` does, and is true when the model is identified.

    Attributes
    ----------
    identified, status, free_parameters, rank, deficiency, overidentifying, order, error_bound
        The local verdict.
    unidentified_parameters, identified_shocks, causes, repairs, moves, drops
        What is lost, why, and how to mend it.
    targets, target_deficiency, combinations
        The shocks that must be identified, the restrictions that they lack, and what is identified all the same.
    set : dict or None
        With signs: each target's `dimension`, the `confusable` pairs, `separating` signs and `redundant` ones;
        and any of those searches that are `unfinished`.
    functions, function_notes : dict
        For each name in the table [functions], "identified", "bounded" or "lost"; and for the last two, why.
    relations : dict or None
        Where α or β has a pattern, whether β is identified; if not, why, and what repairs it.
    rado, m_combination, long_run_restrictions, global_
        The structural conditions and the global verdict, worked out on first use.

    Examples
    --------
    >>> verdict = svarid.check(svarid.Model(C="* * 0; * * 0; 0 0 *"))
    >>> verdict.identified_shocks, verdict.repairs
    ([False, False, True], [['C[1,2] = 0'], ['C[2,1] = 0']])
    """

    model: Model
    local: LocalVerdict
    """What the rank of the Jacobian says of the equality restrictions, before signs and β are considered."""
    at: tuple[tuple[str, str], ...] | None = None
    """Each parameter with its value, if one point was judged. None if the verdict holds almost everywhere."""
    thorough: bool = False

    @property
    def identified(self) -> bool:
        """Whether `fit` will go ahead: every target is identified or bounded by signs, and any β is identified."""
        return self.status not in (NOT, SINGULAR)

    @property
    def status(self) -> str:
        """`just-`, `over-`, `partly-`, `set-` or `not-identified`; or `singular`.

        Partly identified means that the targets are identified but the whole model is not, and set-identified that
        signs only bound the targets. It is the status of the shocks, unless the cointegrating vectors β lack
        restrictions (have a `deficiency`), which makes the model not identified.
        """
        relations = self.relation_verdict
        beta_fails = relations and relations.deficiency
        if beta_fails and self.local.status != SINGULAR:
            return NOT
        return self._shock_status

    @cached_copy
    def set(self) -> dict[str, Any] | None:
        """What the sign restrictions achieve, before any data; None without signs, or where one point was judged.

        It gives the dimension of each target's identified set, which is the set of its impacts that fit equally well
        and meet the signs. It also lists the pairs of shocks that the signs can't tell apart. A singular model has None
        too.
        """
        if self.at:
            return None
        return set_record(self.model, self.local, self._is_bounded_by_signs, self.thorough)

    @cached_property
    def relation_verdict(self) -> Relations | None:
        """Whether the restrictions on a VECM's loadings α and vectors β identify β; None if β has none.

        It is a check of its own, since the data give only the product αβ′, whatever A and B are. `structure.reduced`
        holds the restrictions on the reduced form.
        """
        structure = self.model.structure
        if not structure.reduced.beta:
            return None
        return judge_relations(structure.reduced, structure.n)

    @cached_copy
    def relations(self) -> dict[str, Any] | None:
        """Whether the cointegrating vectors β are identified, and any repairs, as a dict; None if β is unrestricted."""
        return verdict_record.cointegrating_relations(self.model, self.relation_verdict, self._shock_status)

    @property
    def free_parameters(self) -> int:
        """How many parameters the restrictions leave free."""
        return self.local.free_parameters

    @property
    def rank(self) -> int | None:
        """The rank of ∂vech Σ/∂θ, with the rows of any added moments; None for a singular model.

        The whole model is locally identified if the rank equals the number of free parameters.
        """
        return self.local.rank

    @property
    def deficiency(self) -> int | None:
        """How many restrictions are lacking: the free parameters less the rank."""
        return self.local.deficiency

    @property
    def overidentifying(self) -> int | None:
        """How many restrictions can be tested: the moments, such as the n(n + 1)/2 distinct cells of Σ, less the rank.

        These are the degrees of freedom of a fit's test of over-identification.
        """
        return self.local.overidentifying

    @property
    def unidentified_parameters(self) -> list[str]:
        """The names of the parameters that can move while the moments stay the same."""
        return sorted(self.local.unidentified_parameters)

    @property
    def identified_shocks(self) -> list[bool]:
        """For each shock, whether its column of the impact matrix is identified."""
        return list(self.local.identified_shocks)

    @property
    def targets(self) -> list[str]:
        """The names of the shocks of interest, which must be identified or bounded for the model to pass.

        They are all shocks if the whole model is identified and the user chose none.
        """
        if self.local.identified and not self.model.chooses_targets:
            return list(self.model.shocks)
        return list(self.model.targets)

    @property
    def target_deficiency(self) -> int | None:
        """How many restrictions the targets lack, which may be fewer than the whole model does; None if it is singular.

        It is the size of a smallest repair of the shocks.
        """
        return shortfall(self.local)

    @property
    def proof(self) -> str:
        """How the point was found at which the rank was taken, which says how firm the verdict is.

        It is `exact` for a point in exact arithmetic, and `balls` for one that is known only within error bounds
        (interval arithmetic). It is `search` if a numerical search found no point that meets the restrictions.
        """
        return self.local.proof

    @property
    def families(self) -> list[dict[str, int]]:
        """The free parameters and the rank of each family of solutions, where the restrictions have several.

        That can happen with zeros in both the impact matrix and its inverse, which may hold if either of two further
        cells is zero. The verdict is that of the first family. The list is empty if only one was found.
        """
        if len(self.local.families) <= 1:
            return []
        return [{"free_parameters": free, "rank": rank} for free, rank in self.local.families]

    @property
    def error_bound(self) -> float | None:
        """The largest chance that the status is wrong; None where no bound is known.

        The rank is taken at a random point, which may by chance give too low a rank, but never too high a one. So the
        bound is 0 for an identified model.
        """
        return self.local.error_bound

    @public
    def identifies(self, function: str) -> bool:
        """Whether a function is locally identified, at almost all parameter values.

        Parameters
        ----------
        function : str
            As in `Result.evaluate`, or a name from the table [functions]. With a range, every member must be.

        Examples
        --------
        >>> verdict = svarid.check(svarid.Model(C="a b; c d"))
        >>> verdict.identifies("a"), verdict.identifies("a^2 + b^2")
        (False, True)
        """
        return is_identified_function(self, function)

    @property
    def functions(self) -> dict[str, str]:
        """For each name in the table [functions], whether that function is "identified", "bounded" or "lost".

        A bounded function has a range that the signs confine it to. The answers hold at almost all parameter values.
        """
        return {name: judged.status for name, judged in self._function_statuses.items()}

    @property
    def function_notes(self) -> dict[str, str]:
        """For each function in the table [functions] that is not identified, the reason and any remedy."""
        return {name: judged.note for name, judged in self._function_statuses.items() if judged.note}

    @property
    def combinations(self) -> list[str]:
        """In a failing model, simple functions of the unidentified parameters that are identified, such as a² + b².

        They tell the user what the data can still determine, although the model can't be fitted.
        """
        expressions, _ = self._combinations  # the second item is the highest degree that was tried
        return [str(expression) for expression in expressions]

    @property
    def order(self) -> dict[str, Any]:
        """The order condition: that there are no more free parameters than moments, which is necessary but not enough.

        The dict says whether it `holds`, and how many restrictions are `given` and `needed`.
        """
        return verdict_record.order_condition(self.model.structure, self.local)

    @property
    def warnings(self) -> list[str]:
        """Features of the model that are valid but were probably not meant, such as signs that bound nothing."""
        if self.at:  # sign restrictions are not judged at a single point
            return traps(self.model)
        # `traps` warns of slips in the equalities, such as a shock's variance that is fixed in the units of the data.
        return traps(self.model) + sign_warnings(self.model, self.local, self._is_bounded_by_signs)

    @cached_property
    def checks(self) -> StructuralChecks:
        """The structural conditions of Bacchiocchi and Lucchetti (2016), each worked out on first use.

        They judge identification from the pattern of the restrictions alone, and so show which restrictions are at
        fault.
        """
        return StructuralChecks(self.model.structure, self.local.identified)

    @property
    def rado(self) -> dict[str, Any] | None:
        """Whether Rado's necessary condition for identification holds, and what violates it; None if nonlinear.

        Each matrix V_i says how one transformation that leaves Σ unchanged, such as a rotation of two shocks, would
        break the restrictions. The condition is that any k of the V_i together have rank k or more. A minimal subset
        that violates it shows which transformations the restrictions can't rule out.
        """
        return verdict_record.rado_condition(self.model, self.checks)

    @property
    def m_combination(self) -> dict[str, Any] | None:
        """Small whole values of θ (`weights`) at which V(θ) has full column rank: a proof that can be checked by hand.

        V(θ) = Σ θ_j·M_j is the matrix of the rank condition in Bacchiocchi and Lucchetti (2016). The key `weights` is
        None if no values give full rank, and the whole answer is None where the check doesn't apply.
        """
        return verdict_record.m_combination(self.checks)

    @property
    def long_run_restrictions(self) -> dict[str, Any] | None:
        """A description of the restrictions on the long run, on responses and on P⁻¹; None if there are none.

        It says how many were stated and how many are independent, and which shocks have no long-run effect.
        """
        return verdict_record.response_restrictions(self.model, self.local)

    @property
    def causes(self) -> dict[str, Any] | None:
        """Why the shocks are not identified; None if they pass, or where one point was judged.

        It names, for example, the shocks that can be rotated into each other without changing Σ, and the restrictions
        that add nothing to the others, so that the user knows where to restrict.
        """
        if self._shocks_pass or self.at:
            return None
        return verdict_record.causes_of_failure(self.model, self.local, self.checks)

    @property
    def repairs(self) -> list[list[str]]:
        """Smallest sets of further restrictions that would identify the model, as lines such as "C[1,2] = 0".

        The user can add any one set to `restrictions`. Where both β and the shocks fail, each set joins the first
        repair of β to one repair of the shocks.
        """
        shock_repairs = [[candidate.line for candidate in repair] for repair in self._repairs]
        relations = self.relations
        if not (relations and relations["deficiency"]):  # β needs no repair
            return shock_repairs
        beta_repairs = relations["repairs"]
        if self._shocks_pass:
            return list(beta_repairs)
        if not beta_repairs:
            return []
        return [[*beta_repairs[0], *repair] for repair in shock_repairs]

    @cached_copy
    def moves(self) -> list[dict[str, list[str]]]:
        """Ways to identify a failing model by moving restrictions: zeros to `free`, and lines to `add` instead.

        They are offered only if the order condition holds, so that there are enough restrictions, but in the wrong
        places.
        """
        if not self._repairs or not self.order["holds"]:
            return []
        # `dependencies` are the groups of restrictions of which some add nothing to the others, and so can be moved.
        moves = find_moves(self.model.structure, self.checks.dependencies, self._repairs)
        return [{"free": list(move.free), "add": list(move.add)} for move in moves]

    @cached_copy
    def drops(self) -> list[str]:
        """Restrictions that are one too many: the failing model is identified once any one of them is dropped.

        Together with the others, such a restriction confines the parameters to values at which the rank condition
        fails.
        """
        if self._shocks_pass or self.at:
            return []
        structure = self.model.structure
        order = self.order
        # `constraints` are the restrictions on the long run, on responses and on P⁻¹.
        if order["given"] + len(structure.constraints) <= order["needed"]:  # there is none to spare
            return []
        if self.local.singular_cause == "long run":
            cell_restrictions = self.checks.restrictions if structure.is_linear else []
            return find_drops(structure, cell_restrictions, structure.constraints)
        # Only restrictions that are linearly dependent in the rank condition are tried.
        dependent_restrictions = [row for group in self.checks.dependencies for row in group.restrictions]
        return find_drops(structure, dependent_restrictions, constraints=[])

    @cached_copy
    def regime_repairs(self) -> list[list[str | None]]:
        """Single changes to the volatility `regimes` that would identify the model, each as [action, what it acts on].

        The actions are to `free` a shock's variance or make it `constant`, to `hold` a changing parameter, and to
        `add` a regime.
        """
        if self.local.status != NOT:
            return []
        repairs: list[list[str | None]] = []
        for action, subject in find_amendments(self.model.structure, "regimes"):
            name = self.model.shocks[subject] if isinstance(subject, int) else subject
            repairs.append([action, name])
        return repairs

    @cached_property
    def regular(self) -> bool:
        """Whether the rank at the user's point is the rank that holds almost everywhere; True if no point was given.

        Only at such a regular point does a deficient rank prove that local identification fails, so the printed verdict
        claims less at any other.
        """
        if not self.at or self.local.identified:
            return True
        return self.rank == judge(self.model.structure).rank

    @cached_property
    def global_verdict(self) -> GlobalVerdict | None:
        """Global identification: whether just one structure (A, B) gives the moments, or several do.

        It is None for a singular model, and where one point was judged. Shocks that sign restrictions only bound have a
        continuum of structures, so no search is needed for such a model.
        """
        if self.at or self.local.rank is None:
            return None
        if self._is_bounded_by_signs:
            by_shock = tuple(UNDECIDED if is_identified else MULTIPLE for is_identified in self.identified_shocks)
            return GlobalVerdict(MULTIPLE, "continuum", by_shock)
        budget = THOROUGH if self.thorough else USUAL
        return judge_globally(self.model.structure, self.local, budget)

    @cached_property
    def complex_structures(self) -> int | None:
        """How many solutions (A, B), real or complex, reproduce a typical Σ; None if they can't be counted.

        A fit uses the count to know that it has found all the structures that are equivalent to its own. The global
        verdict skips the count where two real solutions already show that there are several. It is then made here, with
        no limit on the `work`.
        """
        verdict = self.global_verdict
        if verdict is None:
            return None
        if verdict.is_count_skipped:
            verdict = judge_globally(self.model.structure, self.local, replace(USUAL, work=inf))
        return verdict.complex_structures

    @property
    def global_(self) -> dict[str, Any] | None:
        """Global identification as plain values: whether one structure (A, B) gives the moments, or several.

        It is the key `global` of `to_dict`, and is None for a singular model, or where one point was judged.
        """
        return verdict_record.global_identification(self.model, self.global_verdict, self.thorough)

    def __getattr__(self, name: str) -> Any:
        """Let `getattr(verdict, "global")` work, so that this JSON key is an attribute as the others are."""
        if name == "global":  # a keyword, so only getattr can ask for it
            return self.global_
        raise AttributeError(f"a Verdict has no {name!r}")

    @public
    def plot(self, ax: "AxesLike" = None) -> "Figure":
        """Draw the restriction pattern, with the unidentified cells marked.

        Parameters
        ----------
        ax : Axes, optional
            One for each panel, or only for the matrices: an AB-model has two.

        Examples
        --------
        >>> figure = svarid.check("examples/demand.toml").plot()
        """
        from ...report.plots.patterns import plot_pattern

        is_singular = self.local.rank is None
        return plot_pattern(self.model, self.local.unidentified_parameters, is_singular, ax)

    @public
    def plot_links(self, ax: "AxesLike" = None) -> "Figure":
        """Draw the graph of the links between the variables within the period.

        Parameters
        ----------
        ax : Axes, optional

        Examples
        --------
        >>> figure = svarid.check("examples/demand.toml").plot_links()
        """
        from ...identify.diagnosis.graphs import links
        from ...report.plots.patterns import plot_links

        return plot_links(self.model, links(self.model.structure), ax)

    def to_dict(self) -> dict[str, Any]:
        """Every finding, the costly ones included, as values that JSON can hold.

        The printed verdict is written from it.
        """
        record = self.local_facts()
        for key in _COSTLY_KEYS:
            record[key] = getattr(self, key)
        _, record["combination_degree"] = self._combinations
        record["equations"] = self.model.equations.splitlines()
        return record | wording_keys(self.model, record)  # the proposed restrictions, in the user's names

    def local_facts(self) -> dict[str, Any]:
        """The keys of `to_dict` that are quick to give: the findings of the rank, and a description of the model.

        They suffice for a one-line verdict, as in `repr` and in the explorer.
        """
        structure = self.model.structure
        # A parameter that a restriction solves for is still listed if it depends on free ones, as b does in b = 2a.
        varying_solved = [name for name, value in structure.solved.items() if value.names]
        return {key: getattr(self, key) for key in _LOCAL_KEYS} | {
            "parameter_count": len(structure.parameters) + len(added_parameters(structure)),
            "singular_cause": self.local.singular_cause,
            "signs": list(self.model.signs),
            "uses_lags": structure.uses_lags,
            "instruments": self.model.instruments,
            "regimes": self.model.regimes,
            "lag_zeros": verdict_record.lag_zeros(self.model),
            "title": self.model.title,
            "kind": self.model.kind,
            "variables": list(self.model.variables),
            "shocks": list(self.model.shocks),
            "parameters": [*structure.parameters, *varying_solved],
            "at": None if self.at is None else dict(self.at),
        }

    @cached_property
    def _shock_status(self) -> str:
        """The status of the shocks alone, leaving β aside, since the shocks and β fail and are repaired separately.

        It is that of the rank condition, or `set-identified` if signs bound targets that the equalities don't identify.
        """
        if self.model.signs and not self.at and is_set_identified(self.model, self.local):
            return SET_IDENTIFIED
        return self.local.status

    @property
    def _shocks_pass(self) -> bool:
        """Whether the targets are identified or bounded by signs, so that only β could still stop a fit."""
        return self._shock_status not in (NOT, SINGULAR)

    @property
    def _is_bounded_by_signs(self) -> bool:
        """Whether the shocks are set-identified: sign restrictions bound them, but don't determine them.

        Such a model passes although its rank is deficient, so the findings on signs and on global identification treat
        it apart.
        """
        return self._shock_status == SET_IDENTIFIED

    @cached_property
    def _function_statuses(self) -> dict[str, FunctionStatus]:
        """The verdict on each function in the table [functions], with its reason and its remedy."""
        return {name: function_status(self, function) for name, function in named_functions(self.model).items()}

    @cached_property
    def _repairs(self) -> list[tuple[Candidate, ...]]:
        """The smallest sets of further restrictions that would identify the target shocks, each as its lines.

        They are sought only for a model whose shocks fail to be identified at almost all parameter values. A model
        that passes or is singular gets an empty list, and so does a verdict at a single point.
        """
        if self._shock_status != NOT or self.at:
            return []
        return find_repairs(self.model.structure, self.target_deficiency or 0)

    @cached_property
    def _combinations(self) -> tuple[list[Expression], int]:
        """Identified functions of a failing model's unidentified parameters, and the highest degree that was tried."""
        if self._shock_status != NOT or self.at:
            return [], 0
        return combinations(self.model.structure, self.local)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the fields.

        Cached findings hold exact numbers (python-flint) that can't be pickled, and are redone.
        """
        return Verdict, (self.model, self.local, self.at, self.thorough)

    def __bool__(self) -> bool:
        return self.identified

    def __str__(self) -> str:
        return to_text(verdict_blocks(self.to_dict()))

    def _repr_html_(self) -> str:
        """Show the verdict in a notebook."""
        from ...report.formats.web_page import to_html_fragment

        return to_html_fragment(verdict_blocks(self.to_dict()))

    def __repr__(self) -> str:
        return f"<Verdict {headline(self.local_facts())}>"
