"""Regimes with different variances, as a user states them.

Known break dates divide the sample into regimes. In regime r the shocks have the diagonal covariance matrix Λ_r, with
Λ_1 = I, so the residuals have Σ_r = P Λ_r P′ (Rigobon 2003). Each later regime adds the moments of its Σ_r, and a
parameter for each variance that changes. The user may hold some variances `constant`, and may let some parameters of A
and B be `changing` too, so that P differs by regime. In a model file: `regimes = { breaks = ["1979Q3"] }`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from .. import limits
from ..building.vocabulary import Vocabulary, read_shocks
from ..errors import ModelError, at_place, shortened, suggestion
from ..settings import VarSettings
from ..syntax.indices import Names
from ..syntax.values import listed, read_periods, read_texts
from .interface import Assumption, StatedModel
from .parametrisation import Parametrisation

_TABLE_KEYS = ("breaks", "count", "constant", "changing")
_MOST_REGIMES = 50  # far above real use, like the bounds in limits.py


@dataclass(frozen=True)
class Regimes:
    """The regimes of a model, and what differs between them."""

    count: int
    """How many there are: at least two."""
    breaks: tuple[str, ...] = ()
    """The first period of each regime after the first. A check needs none."""
    constant: frozenset[int] = frozenset()
    """The shocks whose variances are the same in all regimes, counted from 0."""
    changing: tuple[str, ...] = ()
    """The parameters of A and B that take another value in each regime."""


class WithRegimes(Protocol):
    """The part of a `Structure` that this room reads."""

    @property
    def n(self) -> int: ...

    @property
    def parameters(self) -> tuple[str, ...]: ...

    @property
    def regimes(self) -> Regimes | None: ...


class RegimesAssumption(Assumption):
    """The shocks' variances change at known dates, and all else stays the same unless it is said to change."""

    kind = "regimes"
    papers = ("Rigobon (2003)",)
    adds_moments = True
    keeps_one_impact_matrix = False

    @classmethod
    def is_in(cls, structure: WithRegimes) -> bool:
        return structure.regimes is not None

    @classmethod
    def read(cls, stated: StatedModel, structure: Parametrisation, settings: VarSettings) -> dict[str, Any]:
        """Read the key `regimes`, if it was given, into the field of that name."""
        if "regimes" not in stated.keys:
            return {}
        with at_place("regimes"):
            return {"regimes": _read_regimes(stated.keys["regimes"], structure, stated.names)}

    @classmethod
    def file_keys(cls, stated: StatedModel, structure: WithRegimes) -> dict[str, Any]:
        return _written_table(structure, stated.names.shocks)

    @classmethod
    def repr_arguments(cls, stated: StatedModel) -> dict[str, Any]:
        return {"regimes": stated.keys["regimes"]} if "regimes" in stated.keys else {}

    @classmethod
    def renamed_keys(
        cls, stated: StatedModel, structure: WithRegimes, axis: str, new: Mapping[str, str]
    ) -> dict[str, Any]:
        """The table `regimes` with any `new` names of the shocks.

        It is rewritten for new variables too. The user may have written `changing` cells with the variables' names,
        and the table that is returned has parameters in their place.
        """
        shocks: Sequence[str] = stated.names.shocks
        if axis == "shocks":
            shocks = [new[shock] for shock in shocks]
        return _written_table(structure, shocks)


def regime_count(structure: WithRegimes) -> int:
    """The number of regimes, which is 1 for a model that states none."""
    return structure.regimes.count if structure.regimes else 1


def volatile_shocks(structure: WithRegimes) -> tuple[int, ...]:
    """The shocks whose variances differ between regimes, counted from 0. Without regimes there are none."""
    regimes = structure.regimes
    if regimes is None:
        return ()
    return tuple(j for j in range(structure.n) if j not in regimes.constant)


def changing_parameters(structure: WithRegimes) -> tuple[str, ...]:
    """The free parameters of A and B that differ between regimes.

    A restriction that was imposed after the regimes were read, such as a trial repair, may have fixed one of those
    that the user listed. Such a parameter is left out.
    """
    if structure.regimes is None:
        return ()
    return tuple(name for name in structure.regimes.changing if name in structure.parameters)


def regimes_table(structure: WithRegimes, shocks: Sequence[str]) -> dict[str, Any] | None:
    """The regimes as the table that a user would write, or None if there are none. `shocks` names all the shocks."""
    regimes = structure.regimes
    if regimes is None:
        return None
    return {
        "count": regimes.count,
        "breaks": list(regimes.breaks),
        "constant": [shocks[j] for j in sorted(regimes.constant)],
        "changing": list(changing_parameters(structure)),
    }


def _written_table(structure: WithRegimes, shocks: Sequence[str]) -> dict[str, Any]:
    """The key `regimes` for a model file, without its empty lists; or no key, if the model has no regimes."""
    table = regimes_table(structure, shocks)
    if table is None:
        return {}
    return {"regimes": {key: value for key, value in table.items() if value}}


def _read_regimes(given: Any, structure: Parametrisation, names: Names) -> Regimes | None:
    """Read the user's table of regimes, or a bare list of breaks. An empty table means that there are no regimes."""
    table = dict(given) if isinstance(given, Mapping) else {"breaks": given}
    for key in table:
        if key not in _TABLE_KEYS:
            raise ModelError(f"there is no setting {shortened(key)}. {suggestion(key, _TABLE_KEYS)}")
    if not table:
        return None

    breaks = () if table.get("breaks") is None else read_periods(table["breaks"], "breaks")
    if not (breaks or table.get("count")) or "" in breaks:
        raise ModelError('give the first period of each new regime, as in breaks = ["1979Q3"]; or count, for a check.')
    count = limits.whole_number(table.get("count") or len(breaks) + 1, "count", 2, _MOST_REGIMES)
    if breaks and count != len(breaks) + 1:
        raise ModelError(f"count is {count}, but the breaks make {len(breaks) + 1} regimes. Leave `count` out.")

    constant: tuple[int, ...] = ()
    if table.get("constant") is not None and listed(table["constant"]):
        with at_place("constant"):
            constant = read_shocks(table["constant"], names)
    changing = _read_changing(read_texts(table.get("changing", ()), "changing"), structure, names)
    return Regimes(count, breaks, frozenset(constant), changing)


def _read_changing(lines: Sequence[str], structure: Parametrisation, names: Names) -> tuple[str, ...]:
    """The free parameters in the cells that the lines of `changing` name, in the model's order.

    It is parameters that change, not cells: one that is tied to other cells changes in those too.
    """
    vocabulary = Vocabulary(structure, names, frozenset({*structure.parameters, *structure.solved}))
    changing: set[str] = set()
    for line in lines:
        with at_place(f"changing ({shortened(line)})"):
            if structure.kind == "C" and line.strip().startswith("impact"):  # in a C-model, P is C
                line = line.replace("impact", "C", 1)
            cells = [cell.substitute(structure.solved) for cell in vocabulary.functions(line)]
            parameters = {name for cell in cells for name in cell.names} - set(structure.constants)
            if not parameters <= set(structure.parameters):
                raise ModelError("only cells of the model's own matrices, or its parameters, can change.")
            if not parameters:
                raise ModelError("the restrictions fix it, in every regime. Free the cell, or leave it out here.")
            changing |= parameters
    return tuple(name for name in structure.parameters if name in changing)
