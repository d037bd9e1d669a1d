"""`check`, and the `Verdict` that it returns.

`check` takes the exact rank of the moments' Jacobian, which decides local identification. Everything else that a
verdict can tell (causes, repairs, the structural conditions, global identification) costs more, so each is worked out
when it is first asked for. The model passes if its target shocks are identified or are bounded by signs, and if any
cointegrating vectors β are identified too.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Any

from ...identify.diagnosis import functions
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
from .functions import is_identified_function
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
    *("combinations", "regime_repairs", "set"),
)


def as_model(model: ModelLike) -> Model:
    """The model itself, or the one in the file at that path. Public functions accept either."""
    if isinstance(model, Model):
        return model
    if isinstance(model, str | os.PathLike):
        return load(model)
    raise ModelError(f"a Model or the path of a model file is needed, not a {type(model).__name__}.")


@public
def check(model: ModelLike, at: Mapping[str, float | str] | None = None, *, thorough: bool = False) -> Verdict:
    """Decide exactly, with no data, whether the restrictions identify the model.

    Parameters
    ----------
    model : Model or path
    at : dict, optional
        A value for each parameter, for the verdict at that point alone. Without it the verdict holds for
        almost all parameter values.
    thorough : bool
        Whether to work much longer on global identification, and on the searches among the signs.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> svarid.check(svarid.Model(C="* 0; * *")).status
    'just-identified'
    """
    model = as_model(model)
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
        """`just-`, `over-`, `partly-`, `set-` or `not-identified`; or `singular`."""
        relations = self.relation_verdict
        if relations and relations.deficiency and self.local.status != SINGULAR:
            return NOT
        return self._shock_status

    @cached_copy
    def set(self) -> dict[str, Any] | None:
        """What the signs do: how far they leave each target free, and which shocks they can't tell apart."""
        if self.at:
            return None
        return set_record(self.model, self.local, self._is_bounded_by_signs, self.thorough)

    @cached_property
    def relation_verdict(self) -> Relations | None:
        """Whether the patterns of α and β identify the cointegrating relations; None if β has no pattern."""
        structure = self.model.structure
        if not structure.reduced.beta:
            return None
        return judge_relations(structure.reduced, structure.n)

    @cached_copy
    def relations(self) -> dict[str, Any] | None:
        """The verdict on the cointegrating relations as plain values, with the repairs of a β that fails."""
        return verdict_record.cointegrating_relations(self.model, self.relation_verdict, self._shock_status)

    @property
    def free_parameters(self) -> int:
        """How many parameters the restrictions leave free."""
        return self.local.free_parameters

    @property
    def rank(self) -> int | None:
        """The rank of ∂vech Σ/∂θ; None for a singular model."""
        return self.local.rank

    @property
    def deficiency(self) -> int | None:
        """How many restrictions are lacking: the free parameters less the rank."""
        return self.local.deficiency

    @property
    def overidentifying(self) -> int | None:
        """How many restrictions can be tested: the moments less the rank."""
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
        """The shocks of interest. They are all shocks if the whole model is identified and the user named none."""
        if self.local.identified and not self.model.states("targets"):
            return list(self.model.shocks)
        return list(self.model.targets)

    @property
    def target_deficiency(self) -> int | None:
        """How many restrictions the targets lack, which may be fewer than the whole model does."""
        return shortfall(self.local)

    @property
    def proof(self) -> str:
        """`exact`; `balls`, where no point could be drawn exactly; or `search`, where none was found at all."""
        return self.local.proof

    @property
    def families(self) -> list[dict[str, int]]:
        """Where the restrictions have several families of solutions, each that was found. The first is judged."""
        if len(self.local.families) <= 1:
            return []
        return [{"free_parameters": free, "rank": rank} for free, rank in self.local.families]

    @property
    def error_bound(self) -> float | None:
        """The largest chance that the status is wrong: 0 for an identified model. None where it isn't known."""
        return self.local.error_bound

    @public
    def identifies(self, function: str) -> bool:
        """Whether a function is locally identified, at almost all parameter values.

        Parameters
        ----------
        function : str
            In parameters, cells and the quantities of `restrictions`. With a range, every member must be.

        Examples
        --------
        >>> verdict = svarid.check(svarid.Model(C="a b; c d"))
        >>> verdict.identifies("a"), verdict.identifies("a^2 + b^2")
        (False, True)
        """
        generic_verdict = None if self.at else self.local
        return is_identified_function(self.model, function, generic_verdict)

    @property
    def combinations(self) -> list[str]:
        """In a model that fails, simple functions of the lost parameters that are identified."""
        expressions, _ = self._combinations
        return [str(expression) for expression in expressions]

    @property
    def order(self) -> dict[str, Any]:
        """The order condition: the independent restrictions given, and those needed."""
        return verdict_record.order_condition(self.model.structure, self.local)

    @property
    def warnings(self) -> list[str]:
        """Features of the model that are valid but were probably not meant, such as signs that bound nothing."""
        if self.at:
            return traps(self.model)
        return traps(self.model) + sign_warnings(self.model, self.local, self._is_bounded_by_signs)

    @cached_property
    def checks(self) -> StructuralChecks:
        """The structural conditions of Bacchiocchi and Lucchetti (2016), each worked out on first use."""
        return StructuralChecks(self.model.structure, self.local.identified)

    @property
    def rado(self) -> dict[str, Any] | None:
        """The Rado condition, with a minimal violating set; None for a nonlinear model."""
        return verdict_record.rado_condition(self.model, self.checks)

    @property
    def m_combination(self) -> dict[str, Any] | None:
        """Small integer weights that give V(θ) full rank, if any do."""
        return verdict_record.m_combination(self.checks)

    @property
    def long_run_restrictions(self) -> dict[str, Any] | None:
        """How many restrictions beyond the cells were stated and are independent, and which shocks are transitory."""
        return verdict_record.response_restrictions(self.model, self.local)

    @property
    def causes(self) -> dict[str, Any] | None:
        """Why the shocks are not identified; None if they are."""
        if self._shocks_pass or self.at:
            return None
        return verdict_record.causes_of_failure(self.model, self.local, self.checks)

    @property
    def repairs(self) -> list[list[str]]:
        """Smallest sets of lines for `restrictions`, each of which identifies the model.

        Where both β and the shocks fail, each set joins the first repair of β to one repair of the shocks.
        """
        shock_repairs = [[candidate.line for candidate in repair] for repair in self._repairs]
        relations = self.relations
        if not (relations and relations["deficiency"]):
            return shock_repairs
        beta_repairs = relations["repairs"]
        if self._shocks_pass:
            return list(beta_repairs)
        if not beta_repairs:
            return []
        return [[*beta_repairs[0], *repair] for repair in shock_repairs]

    @cached_copy
    def moves(self) -> list[dict[str, list[str]]]:
        """Where the count is already met: zeros to `free`, and restrictions to `add` in their place."""
        if not self._repairs or not self.order["holds"]:
            return []
        moves = find_moves(self.model.structure, self.checks.dependencies, self._repairs)
        return [{"free": list(move.free), "add": list(move.add)} for move in moves]

    @cached_copy
    def drops(self) -> list[str]:
        """Restrictions that are one too many: the model is identified without any one of them."""
        if self._shocks_pass or self.at:
            return []
        structure = self.model.structure
        order = self.order
        if order["given"] + len(structure.constraints) <= order["needed"]:
            return []
        if self.local.singular_cause == "long run":
            cell_restrictions = self.checks.restrictions if structure.is_linear else []
            return find_drops(structure, cell_restrictions, structure.constraints)
        dependent_restrictions = [row for group in self.checks.dependencies for row in group.restrictions]
        return find_drops(structure, dependent_restrictions, [])

    @cached_copy
    def regime_repairs(self) -> list[list[str | None]]:
        """Single changes to `regimes` that identify the model, each as an action and what it acts on.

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
        """False at a point where the rank is lower than it is nearby. There a short rank proves less."""
        if not self.at or self.local.identified:
            return True
        return self.rank == judge(self.model.structure).rank

    @cached_property
    def global_verdict(self) -> GlobalVerdict | None:
        """Whether one structure fits the moments, or several. None for a singular model or a single point."""
        if self.at or self.local.rank is None:
            return None
        if self._is_bounded_by_signs:
            by_shock = tuple(UNDECIDED if is_identified else MULTIPLE for is_identified in self.identified_shocks)
            return GlobalVerdict(MULTIPLE, "continuum", by_shock)
        budget = THOROUGH if self.thorough else USUAL
        return judge_globally(self.model.structure, self.local, budget)

    @cached_property
    def complex_structures(self) -> int | None:
        """How many structures, real or complex, reproduce a generic Σ; None if they can't be counted.

        The global verdict skips the count where two real structures settle the question. It is then made here.
        """
        verdict = self.global_verdict
        if verdict is None:
            return None
        if verdict.is_count_skipped:
            verdict = judge_globally(self.model.structure, self.local, replace(USUAL, work=inf))
        return verdict.complex_structures

    @property
    def global_(self) -> dict[str, Any] | None:
        """The key `global`: whether one structure fits, or several; None for a singular model."""
        return verdict_record.global_identification(self.model, self.global_verdict, self.thorough)

    def __getattr__(self, name: str) -> Any:
        if name == "global":  # a keyword, so only getattr can ask for it
            return self.global_
        raise AttributeError(f"a Verdict has no {name!r}")

    @public
    def plot(self, ax: AxesLike = None) -> Figure:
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

        return plot_pattern(self.model, self.local.unidentified_parameters, self.local.rank is None, ax)

    @public
    def plot_links(self, ax: AxesLike = None) -> Figure:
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
        """Everything, as values that JSON can hold."""
        record = self.local_facts()
        for key in _COSTLY_KEYS:
            record[key] = getattr(self, key)
        _, record["combination_degree"] = self._combinations
        record["equations"] = self.model.equations.splitlines()
        return record | wording_keys(self.model, record)

    def local_facts(self) -> dict[str, Any]:
        """The keys of to_dict() that cost nothing more to give: the local verdict, and a description of the model."""
        structure = self.model.structure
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
        """The status of the shocks, whatever that of β. Signs can turn a failure into `set-identified`."""
        if self.model.signs and not self.at and is_set_identified(self.model, self.local):
            return SET_IDENTIFIED
        return self.local.status

    @property
    def _shocks_pass(self) -> bool:
        return self._shock_status not in (NOT, SINGULAR)

    @property
    def _is_bounded_by_signs(self) -> bool:
        return self._shock_status == SET_IDENTIFIED

    @cached_property
    def _repairs(self) -> list[tuple[Candidate, ...]]:
        """The smallest sets of further restrictions that identify the targets, where those fail almost everywhere."""
        if self._shock_status != NOT or self.at:
            return []
        return find_repairs(self.model.structure, self.target_deficiency or 0)

    @cached_property
    def _combinations(self) -> tuple[list[Expression], int]:
        """The identified functions of the lost parameters, and the highest degree that was searched for them."""
        if self._shock_status != NOT or self.at:
            return [], 0
        return functions.combinations(self.model.structure, self.local)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the fields. Cached findings hold flint objects, which can't be pickled, and are redone."""
        return Verdict, (self.model, self.local, self.at, self.thorough)

    def __bool__(self) -> bool:
        return self.identified

    def __str__(self) -> str:
        return to_text(verdict_blocks(self.to_dict()))

    def _repr_html_(self) -> str:
        from ...report.formats.web_page import to_html_fragment

        return to_html_fragment(verdict_blocks(self.to_dict()))

    def __repr__(self) -> str:
        return f"<Verdict {headline(self.local_facts())}>"
