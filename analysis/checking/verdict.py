"""The public verdict."""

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
    find_drops,
    find_moves,
    find_regime_repairs,
    find_repairs,
    shortfall,
)
from ...identify.diagnosis.traps import traps
from ...identify.local.added_moments import added_names
from ...identify.local.generic import judge
from ...identify.local.given_point import given_point, judge_given
from ...identify.local.jacobian import NOT, SINGULAR, LocalVerdict, cell_dimension
from ...identify.local.relations import Relations, judge_relations
from ...identify.symbolic.structural import StructuralChecks
from ...identify.uniqueness.judge import judge_globally
from ...identify.uniqueness.verdict import MULTIPLE, THOROUGH, UNDECIDED, USUAL, GlobalVerdict
from ...model import Expression, Model, ModelError, load
from ...model.arguments import public
from ...model.building.vocabulary import Vocabulary, at_place
from ...model.errors import shortened
from ...numeric.unshared import cached_copy
from ...report.formats.terminal import to_text
from ...report.text.verdict import headline, verdict_blocks
from ..assumptions.signs.verdict import SET, is_set_identified, require_consistent_signs, set_record, sign_warnings
from . import verdict_record

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

ModelLike = Model | str | os.PathLike[str]

_LOCAL_KEYS = (
    *("identified", "status", "free_parameters", "rank", "deficiency", "overidentifying"),
    *("unidentified_parameters", "identified_shocks", "order", "error_bound", "warnings", "regular"),
    *("targets", "target_deficiency", "proof", "families", "relations"),
)


def as_model(model: ModelLike) -> Model:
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
    if at is None:
        if (local := judge(model.structure)).rank is not None:
            require_consistent_signs(model, thorough)
        return Verdict(model, local, thorough=thorough)
    point = given_point(model.structure, at)
    return Verdict(model, judge_given(point), tuple((name, str(value)) for name, value in point.values.items()))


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
    at: tuple[tuple[str, str], ...] | None = None
    thorough: bool = False

    @property
    def identified(self) -> bool:
        """Whether `fit` will go ahead: every target is identified or bounded by signs, and any β is identified."""
        return self.status not in (NOT, SINGULAR)

    @property
    def status(self) -> str:
        """`just-`, `over-`, `partly-`, `set-` or `not-identified`; or `singular`."""
        fails_on_beta = self.relation_verdict and self.relation_verdict.deficiency
        return NOT if fails_on_beta and self.local.status != SINGULAR else self._shock_status

    @cached_copy
    def set(self) -> dict[str, Any] | None:
        return None if self.at else set_record(self.model, self.local, self._shock_status == SET, self.thorough)

    @cached_property
    def relation_verdict(self) -> Relations | None:
        structure = self.model.structure
        return judge_relations(structure.reduced, structure.n) if structure.reduced.beta else None

    @cached_copy
    def relations(self) -> dict[str, Any] | None:
        return verdict_record.relations(self.model, self.relation_verdict, self._shock_status)

    @property
    def free_parameters(self) -> int:
        return self.local.free_parameters

    @property
    def rank(self) -> int | None:
        """The rank of ∂vech Σ/∂θ."""
        return self.local.rank

    @property
    def deficiency(self) -> int | None:
        return self.local.deficiency

    @property
    def overidentifying(self) -> int | None:
        return self.local.overidentifying

    @property
    def unidentified_parameters(self) -> list[str]:
        return sorted(self.local.loose_parameters)

    @property
    def identified_shocks(self) -> list[bool]:
        return list(self.local.identified_shocks)

    @property
    def targets(self) -> list[str]:
        is_whole = self.local.identified and not self.model.states("targets")
        return list(self.model.shocks if is_whole else self.model.targets)

    @property
    def target_deficiency(self) -> int | None:
        return shortfall(self.local)

    @property
    def proof(self) -> str:
        """`exact`; `balls`, where no point could be drawn exactly; or `search`, where none was found at all."""
        return self.local.proof

    @property
    def families(self) -> list[dict[str, int]]:
        """Where the restrictions have several families of solutions, each that was found. The first is judged."""
        found = self.local.families
        return [{"free_parameters": free, "rank": rank} for free, rank in found] if len(found) > 1 else []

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
        model, structure = self.model, self.model.structure
        values = {**structure.solved, **{name: value for name, value in model.known.items() if value is not None}}
        vocabulary = Vocabulary(structure, model.names, frozenset({*structure.parameters, *values, *model.known}))
        with at_place(f"function ({shortened(function)})"):
            read = [own.substitute(values) for own in vocabulary.functions(function)]
            try:
                is_singular = judge(structure).rank is None if self.at else self.rank is None
                return not is_singular and functions.is_identified(structure, read, model.var.lags)
            except ZeroDivisionError:
                raise ModelError("it divides by something that the restrictions make zero. Correct it.") from None

    @property
    def combinations(self) -> list[str]:
        """In a model that fails, simple functions of the lost parameters that are identified."""
        return list(map(str, self._combinations[0]))

    @property
    def order(self) -> dict[str, Any]:
        """The order condition: the independent restrictions given, and those needed."""
        cells = self.model.n**2 * (2 if self.model.kind == "AB" else 1)
        moments = self.local.moments
        structure = self.model.structure
        idle = 0 if self.local.identified else len(structure.parameters) - cell_dimension(structure)
        cells += len(added_names(structure)) if self.rank is not None else 0
        given, needed = cells - self.free_parameters + idle, max(cells - moments, 0)
        return {"holds": given >= needed, "given": given, "needed": needed, "moments": moments}

    @property
    def warnings(self) -> list[str]:
        return traps(self.model) + ([] if self.at else sign_warnings(self.model, self.local, self._shock_status == SET))

    @cached_property
    def checks(self) -> StructuralChecks:
        return StructuralChecks(self.model.structure, self.local.identified)

    @property
    def rado(self) -> dict[str, Any] | None:
        """The Rado condition, with a minimal violating set; None for a nonlinear model."""
        return verdict_record.rado(self.model, self.checks)

    @property
    def m_combination(self) -> dict[str, Any] | None:
        """Small integer weights that give V(θ) full rank, if any do."""
        return verdict_record.combination(self.checks)

    @property
    def long_run_restrictions(self) -> dict[str, Any] | None:
        """How many were stated and are independent, and which shocks they make transitory."""
        return verdict_record.long_run(self.model, self.local)

    @property
    def causes(self) -> dict[str, Any] | None:
        """Why the shocks are not identified; None if they are."""
        return None if self._shocks_pass or self.at else verdict_record.causes(self.model, self.local, self.checks)

    @property
    def repairs(self) -> list[list[str]]:
        """Smallest sets of lines for `restrictions`, each of which identifies the model."""
        found = [[candidate.line for candidate in repair] for repair in self._repairs]
        if not (self.relations and self.relations["deficiency"]):
            return found
        if self._shocks_pass:
            return list(self.relations["repairs"])
        return [[*first, *repair] for first in self.relations["repairs"][:1] for repair in found]

    @cached_copy
    def moves(self) -> list[dict[str, list[str]]]:
        """Where the count is already met: zeros to `free`, and restrictions to `add` in their place."""
        if not self._repairs or not self.order["holds"]:
            return []
        found = find_moves(self.model.structure, self.checks.dependencies, self._repairs)
        return [{"free": list(move.free), "add": list(move.add)} for move in found]

    @cached_copy
    def drops(self) -> list[str]:
        """Restrictions that are one too many: the model is identified without any one of them."""
        structure, checks = self.model.structure, self.checks
        if self._shocks_pass or self.at or self.order["given"] + len(structure.constraints) <= self.order["needed"]:
            return []
        if self.local.singular_cause == "long run":
            return find_drops(structure, checks.restrictions if structure.is_linear else [], structure.constraints)
        return find_drops(structure, [row for group in checks.dependencies for row in group.restrictions], [])

    @cached_copy
    def regime_repairs(self) -> list[list[str | None]]:
        """Single changes to `regimes` that identify it: to `free` a shock's variance or make it `constant`, to `hold` a
        changing parameter, or to `add` a regime."""
        found = find_regime_repairs(self.model.structure) if self.local.status == NOT else []
        return [[key, self.model.shocks[own] if isinstance(own, int) else own] for key, own in found]

    @cached_property
    def regular(self) -> bool:
        """False at a point where the rank is lower than it is nearby. There a short rank proves less."""
        return not self.at or self.local.identified or self.rank == judge(self.model.structure).rank

    @cached_property
    def global_verdict(self) -> GlobalVerdict | None:
        if self.at or self.local.rank is None:
            return None
        if self._shock_status == SET:
            return GlobalVerdict(
                MULTIPLE, "continuum", tuple(UNDECIDED if own else MULTIPLE for own in self.identified_shocks)
            )
        return judge_globally(self.model.structure, self.local, THOROUGH if self.thorough else USUAL)

    @cached_property
    def complex_structures(self) -> int | None:
        """The global verdict's count, which is made now if witnesses spared it."""
        found = self.global_verdict
        if found and found.is_count_spared:
            found = judge_globally(self.model.structure, self.local, replace(USUAL, work=inf))
        return found.complex_structures if found else None

    @property
    def global_(self) -> dict[str, Any] | None:
        """The key `global`: whether one structure fits, or several; None for a singular model."""
        return verdict_record.uniqueness(self.global_verdict, self.thorough, self.model)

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

        return plot_pattern(self.model, self.local.loose_parameters, self.local.rank is None, ax)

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
        keys = ("rado", "long_run_restrictions", "m_combination", "causes", "repairs", "moves", "drops", "global")
        record = self.local_facts() | {
            key: getattr(self, key) for key in (*keys, "combinations", "regime_repairs", "set")
        }
        record |= {"combination_degree": self._combinations[1], "equations": self.model.equations.splitlines()}
        return record | verdict_record.wording(self.model, record)

    def local_facts(self) -> dict[str, Any]:
        """The keys of to_dict() that cost nothing more to give."""
        structure = self.model.structure
        return {key: getattr(self, key) for key in _LOCAL_KEYS} | {
            "parameter_count": len(structure.parameters) + len(added_names(structure)),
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
            "parameters": [*structure.parameters, *(name for name, value in structure.solved.items() if value.names)],
            "at": None if self.at is None else dict(self.at),
        }

    @property
    def _shocks_pass(self) -> bool:
        return self._shock_status not in (NOT, SINGULAR)

    @cached_property
    def _shock_status(self) -> str:
        return (
            SET if self.model.signs and not self.at and is_set_identified(self.model, self.local) else self.local.status
        )

    @cached_property
    def _repairs(self) -> list[tuple[Candidate, ...]]:
        if self._shock_status != NOT or self.at:
            return []
        return find_repairs(self.model.structure, self.target_deficiency or 0)

    @cached_property
    def _combinations(self) -> tuple[list[Expression], int]:
        if self._shock_status != NOT or self.at:
            return [], 0
        return functions.combinations(self.model.structure, self.local)

    def __reduce__(self) -> tuple[Any, ...]:
        """What has been worked out holds flint objects, which can't be pickled; it is worked out again."""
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
