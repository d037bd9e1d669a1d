"""The verdict on a function that the user wrote, such as a multiplier: it is identified, bounded or lost.

A function can be identified in a model that is not. It is so if it stays constant along every direction in which the
parameters can move without changing the moments. In a set-identified model it is bounded if it can move only with the
shocks that the signs bound, and no divisor of it can change sign. Any other function is lost. `identify/functions/`
decides these questions, and this file gives the reason and the remedy in the user's names.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from ...identify.assumptions.signs.sets import bounded_shocks
from ...identify.functions.changes import Derivatives, NoValue, moves
from ...identify.functions.directions import flat_movements, standing_still
from ...identify.functions.divisors import Divisor, moving_divisors
from ...identify.local.generic import judge
from ...identify.local.relations import Relations
from ...identify.local.verdict import LocalVerdict
from ...model import Model, ModelError, Structure
from ...model.errors import plural, shortened
from ...model.functions.reading import is_rank_open, parse_function
from ...model.functions.tree import Function, Operation, Parameter, walk, written
from ..assumptions.signs.verdict import is_set_identified

IDENTIFIED = "identified"
BOUNDED = "bounded"
LOST = "lost"

_ZERO_DIVISOR = "divides by something that the restrictions make zero"
_MOST_NAMED = 6  # shocks or parameters in one reason


class FunctionStatus(NamedTuple):
    """The verdict on one function."""

    status: str
    """It is "identified", "bounded" or "lost"."""
    reason: str = ""
    """Full sentences that say why, and that call the function "it". An identified function has none."""
    remedy: str = ""
    is_open_ratio: bool = False
    """Whether it depends only on shocks that the signs bound, but has a divisor that can change sign, at some horizon
    or at all. Its posterior can then be drawn even if it is lost, but its range may be the whole line."""

    @property
    def note(self) -> str:
        """The reason and then the remedy."""
        return f"{self.reason} {self.remedy}".strip()


class JudgedModel(Protocol):
    """What is needed of a `Verdict`. That class imports this file, and so can't be imported here."""

    @property
    def model(self) -> Model:
        """The model that was judged."""

    @property
    def local(self) -> LocalVerdict:
        """What the rank condition says of its equalities."""

    @property
    def at(self) -> object:
        """The point that was judged, or None if the verdict holds almost everywhere."""

    @property
    def relation_verdict(self) -> Relations | None:
        """Whether the cointegrating vectors β are identified, if they are restricted."""


def function_status(verdict: JudgedModel, function: Function) -> FunctionStatus:
    """Whether a function is identified, bounded or lost, at almost all parameter values, with the reason and a remedy.

    A function of h, or one with ranges, gets the worst status that it has at any horizon and in any member.
    """
    model = verdict.model
    local = judge(model.structure) if verdict.at else verdict.local
    if local.rank is None:
        return FunctionStatus(LOST, "The model is singular, so it has no value.", "Correct the restrictions first.")
    if _has_lost_relation(function, verdict.relation_verdict):
        reason = "It depends on cointegrating relations that are not identified."
        return FunctionStatus(LOST, reason, "Add restrictions to `beta` or `alpha`.")
    try:
        if not _moves_with_the_shocks(model, local, function):
            return FunctionStatus(IDENTIFIED)
    except NoValue:
        return FunctionStatus(LOST, f"It {_ZERO_DIVISOR}.", "Correct the divisor.")
    if not (model.signs and is_set_identified(model, local)):
        return _lost(model, local, function, signed=())
    signed = tuple(bounded_shocks(model.structure, local))
    if moves(function, flat_movements(_generic_structure(model), _stated_lags(model), held=signed)):
        return _lost(model, local, function, signed)
    unsigned = [shock for shock in _lost_shocks(local, function) if shock not in signed]
    undirected = [model.shocks[shock] for shock in unsigned if _may_depend_on_direction(function, shock)]
    if undirected:  # the signed shocks confine such a shock, but nothing tells it from its opposite
        reason = f"It depends on the direction of {_listed(undirected)}, which no sign fixes."
        return FunctionStatus(LOST, reason, f"Add `signs` for {_listed(undirected)}.")
    (movement,) = flat_movements(_generic_structure(model), _stated_lags(model))
    return _under_signs(model, moving_divisors(function, model.structure, Derivatives(movement)))


def is_identified_function(verdict: JudgedModel, text: str) -> bool:
    """Whether the function in `text` is locally identified. It may have ranges, and every member must then be."""
    status = function_status(verdict, parse_function(text, verdict.model, allows_ranges=True))
    if _ZERO_DIVISOR in status.reason:
        raise ModelError(f"function ({shortened(text)}): it {_ZERO_DIVISOR}. Correct it.")
    return status.status == IDENTIFIED


def _has_lost_relation(function: Function, relations: Relations | None) -> bool:
    """Whether the function names a column of β, α or Aα that can move although αβ′ stays the same.

    If a multiple of relation j can be added to relation k, then column k of β moves, and so does column j of α.
    """
    mixing = relations.mixing if relations else ()
    in_beta = {k for k, _ in mixing}
    in_alpha = {j for _, j in mixing}
    lost_columns = {"beta": in_beta, "alpha": in_alpha, "loadings": in_alpha}
    return any(column in lost_columns.get(cell.kind, ()) for cell in function.cells for column in cell.columns)


def _generic_structure(model: Model) -> Structure:
    """The structure at which functions are judged. If the data will choose the rank, it is that of a stationary VAR.

    The model then holds a stand-in for the rank, at which the long run would be special. A function that is identified
    with an unrestricted long run is identified at every rank.
    """
    structure = model.structure
    if is_rank_open(model.var) and not (structure.uses_lags or structure.reduced):
        return replace(structure, rank=None)
    return structure


def _stated_lags(model: Model) -> int | None:
    """The lag order in levels, or None if a criterion will choose it."""
    return model.var.lags if isinstance(model.var.lags, int) else None


def _moves_with_the_shocks(model: Model, local: LocalVerdict, function: Function) -> bool:
    """Whether some flat direction moves the function. Raises NoValue if the restrictions make a divisor zero.

    The rank condition has already said which shocks, parameters and cells can move. A function of none of those needs
    no flat direction, which is costly to find in a large model.
    """
    if _lost_shocks(local, function) or _lost_coefficients(local, function):
        return moves(function, flat_movements(_generic_structure(model), _stated_lags(model)))
    if any(isinstance(node, Operation) and node.operator in "/^" for node in walk(function.tree)):
        moves(function, standing_still(_generic_structure(model), _stated_lags(model)))
    return False


def _lost_shocks(local: LocalVerdict, function: Function) -> list[int]:
    """The shocks that the function names and that the equalities don't identify."""
    is_identified = local.identified_shocks
    return [shock for shock in function.shocks if not is_identified[shock]]


def _may_depend_on_direction(function: Function, shock: int) -> bool:
    """Whether turning the shock round may change the function. It can't if the function has only even powers of it."""
    from ...numeric.functions.powers import powers_in_shock  # it imports numpy, which most checks do without

    powers = powers_in_shock(function.tree, shock)
    return powers is None or any(power % 2 for power in powers)


def _lost_coefficients(local: LocalVerdict, function: Function) -> list[str]:
    """The function's parameters, and its cells of A, B and A·M, that the equalities may not identify, as written."""
    parameters = [node.name for node in walk(function.tree) if isinstance(node, Parameter)]
    names = [name for name in dict.fromkeys(parameters) if name in local.unidentified_parameters]
    for cell in function.cells:
        side = {"A": 0, "multipliers": 0, "loadings": 0, "B": 1}.get(cell.kind)
        columns = cell.columns if cell.kind in ("A", "B") else range(local.n)
        if any(lost_side == side and i in cell.rows and j in columns for lost_side, i, j in local.unidentified_cells):
            names.append(cell.text)
    return names


def _lost(model: Model, local: LocalVerdict, function: Function, signed: tuple[int, ...]) -> FunctionStatus:
    """The status of a function that can move although the `signed` shocks, which the signs bound, are held still."""
    shocks = [model.shocks[j] for j in _lost_shocks(local, function) if j not in signed]
    if not shocks:
        unsettled = "the restrictions don't identify, and no signs bound" if signed else "the model doesn't identify"
        reason = f"It depends on {_listed(_lost_coefficients(local, function))}, which {unsettled}."
        return FunctionStatus(LOST, reason, _remedy_by_restrictions(model, model.shocks, "all the shocks"))
    subject = f"It depends on the {plural(len(shocks), 'shock')} {_listed(shocks)}"
    if signed:
        remedy = f"Add `signs` or restrictions for {_listed(shocks)}."
        return FunctionStatus(LOST, f"{subject}, which no sign bounds.", remedy)
    remedy = _remedy_by_restrictions(model, shocks, _listed(shocks))
    return FunctionStatus(LOST, f"{subject}, which the model doesn't identify.", remedy)


def _remedy_by_restrictions(model: Model, shocks: Sequence[str], words: str) -> str:
    """How to learn which restrictions would identify these shocks, which the sentence calls by `words`."""
    if set(shocks) <= set(model.targets):
        return "Add one of the restrictions that `svarid check` proposes."
    return f"List {words} in `targets`, and `svarid check` proposes restrictions to add."


def _under_signs(model: Model, divisors: list[Divisor]) -> FunctionStatus:
    """The status of a function that moves only with the shocks that the signs bound, given its moving divisors."""
    if not divisors:
        return FunctionStatus(BOUNDED, "The signs confine it to a range.")
    unsigned = [divisor for divisor in divisors if divisor.signed_horizons is not None]
    if not unsigned:
        reason = f"The signs fix the sign of its divisor {_divisor_text(model, divisors[0])}"
        return FunctionStatus(BOUNDED, f"{reason}. If that can come near zero, the range is open at an end.")
    worst = min(unsigned, key=lambda divisor: len(divisor.signed_horizons or ()))
    text = _divisor_text(model, worst)
    horizons = worst.signed_horizons
    if horizons:
        reason = (
            f"The signs fix the sign of its divisor {text} only up to h = {horizons[-1]}. At later horizons the "
            "divisor may change sign, and the ratio may be unbounded."
        )
        return FunctionStatus(BOUNDED, reason, "To bound it there, extend the `signs`.", is_open_ratio=True)
    reason = f"No sign keeps its divisor {text} from changing sign within the identified set, so it may be unbounded."
    return FunctionStatus(LOST, reason, "Add `signs` that keep the divisor positive or negative.", is_open_ratio=True)


def _divisor_text(model: Model, divisor: Divisor) -> str:
    """A divisor as the user wrote it. One that the function doesn't show is explained in brackets."""
    if divisor.equation is None:
        return written(divisor.node)
    equation = model.names.equations[divisor.equation]
    return f"{model.in_own_terms(written(divisor.node))} (by which the equation of {equation} is normalised)"


def _listed(names: list[str]) -> str:
    """Names with commas between them, cut short if there are many."""
    shown = ", ".join(names[:_MOST_NAMED])
    return shown if len(names) <= _MOST_NAMED else f"{shown} and {len(names) - _MOST_NAMED} more"
