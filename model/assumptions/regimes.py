"""Volatility regimes, as a user states them.

Known break dates divide the sample into regimes. In regime r the shocks have the diagonal covariance matrix Λ_r, with
Λ_1 = I, so the residuals have Σ_r = P Λ_r P′ (Rigobon 2003). Each later regime adds the moments of its Σ_r, and a
parameter for each variance that changes. The user may hold some variances `constant`, and may let some parameters of A
and B be `changing` too, so that P differs by regime. In a model file: `regimes = { breaks = ["1979Q3"] }`.

P = A⁻¹B is the impact matrix. `stated` is the model as its user wrote it, and `structure` is the same model in solved,
exact form.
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
    """The part of a `Structure` that this file reads."""

    @property
    def n(self) -> int:
        """The number of variables, which is also that of the shocks."""

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the free parameters of A and B."""

    @property
    def regimes(self) -> Regimes | None:
        """The model's volatility regimes, or None if it has none."""


class RegimesAssumption(Assumption):
    """The shocks' variances change at known dates, and all else stays the same unless it is said to change."""

    kind = "regimes"
    papers = ("Rigobon (2003)",)
    adds_moments = True
    keeps_one_impact_matrix = False

    @classmethod
    def is_in(cls, structure: WithRegimes) -> bool:
        """Whether the model has volatility regimes."""
        return structure.regimes is not None

    @classmethod
    def read(cls, stated: StatedModel, structure: Parametrisation, settings: VarSettings) -> dict[str, Any]:
        """Read the user's key `regimes`, if it was given, and return it as that field of the `Structure`."""
        if "regimes" not in stated.keys:
            return {}
        with at_place("regimes"):
            return {"regimes": _read_regimes(stated.keys["regimes"], structure, stated.names)}

    @classmethod
    def file_keys(cls, stated: StatedModel, structure: WithRegimes) -> dict[str, Any]:
        """The table `regimes` for writing the model to a file; or nothing, if the model has no regimes."""
        return _written_table(structure, stated.names.shocks)

    @classmethod
    def repr_arguments(cls, stated: StatedModel) -> dict[str, Any]:
        """The argument `regimes` for a Model's `repr`, as the user gave it; or nothing if it was not given."""
        return {"regimes": stated.keys["regimes"]} if "regimes" in stated.keys else {}

    @classmethod
    def renamed_keys(
        cls, stated: StatedModel, structure: WithRegimes, axis: str, new: Mapping[str, str]
    ) -> dict[str, Any]:
        """The table `regimes` for a model file whose shocks or variables are being renamed.

        `axis` is "shocks" or "variables", and `new` maps each old name to the new one. The table is returned for new
        variables too: the user may have written the `changing` cells with the variables' old names, and the returned
        table has parameters in their place.
        """
        shocks: Sequence[str] = stated.names.shocks
        if axis == "shocks":
            shocks = [new[shock] for shock in shocks]
        return _written_table(structure, shocks)

    @property
    def named_periods(self) -> tuple[str, ...]:
        """The first period of each later regime."""
        return self.structure.regimes.breaks


def regime_count(structure: WithRegimes) -> int:
    """The number of regimes, which is 1 for a model that states none.

    Each regime has its own Σ_r, so this says how many covariance matrices the check and the fit work with.
    """
    return structure.regimes.count if structure.regimes else 1


def volatile_shocks(structure: WithRegimes) -> tuple[int, ...]:
    """The shocks whose variances differ between regimes, counted from 0. Without regimes there are none.

    Each has a free variance in every regime after the first, which is counted and estimated as a parameter.
    """
    regimes = structure.regimes
    if regimes is None:
        return ()
    return tuple(j for j in range(structure.n) if j not in regimes.constant)


def changing_parameters(structure: WithRegimes) -> tuple[str, ...]:
    """The free parameters of A and B that differ between regimes.

    A restriction that was imposed after the regimes were read, such as a trial repair, may have fixed one of those
    that the user listed. Such a parameter is left out. The check and the fit give each returned one a separate value
    in every regime.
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
    """Read the key `changing`: the free parameters, in the model's order, that take another value in each regime.

    Each of the `lines` names cells, such as "C[1,3]", or a parameter. It is parameters that change, and not cells: a
    parameter that stands in several cells changes in all of them.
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
