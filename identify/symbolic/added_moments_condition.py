"""The rank condition with instruments or regimes: what they ask of a rotation, and the Jacobian at one point."""

from dataclasses import dataclass
from itertools import combinations, count

from ...model import Structure
from ..algebra.fields import Echelon, Rationals
from ..local.added_moments import Extension, added_names
from ..local.generic import example_point
from ..local.jacobian import LocalVerdict, jacobian, rotation_along
from ..local.reduced_point import Singular
from .long_run_condition import LongRunCondition


@dataclass(frozen=True)
class ExtendedCondition(LongRunCondition):
    extension: Extension


def extended_condition(structure: Structure, verdict: LocalVerdict) -> ExtendedCondition:
    small_integers, names = (Rationals(seed, 2 + seed // 8, 1) for seed in count()), added_names(structure)
    while True:
        point = example_point(structure, verdict, small_integers)
        try:
            extension = Extension.at(point)
        except Singular:
            continue
        echelon = Echelon(matrix := jacobian(point, extension)[0], point.field)
        if len(echelon.dependent) == verdict.deficiency:
            break
    null_vector = rotation = None
    if echelon.dependent:
        direction = echelon.smallest_circuit()
        null_vector, rotation = point.field.from_columns([direction], matrix.ncols()), rotation_along(point, direction)
    return ExtendedCondition(point, matrix, (*structure.parameters, *names), None, null_vector, rotation, extension)


def instrument_lines(structure: Structure) -> list[str]:
    """P(I + W) keeps Γ if Φ moves by −WΦ, which must be zero where Φ is. W is named below its diagonal."""
    lines = []
    for m, instrument in enumerate(structure.instruments):
        for i in (i for i in range(structure.n) if i not in instrument.shocks):
            terms = [
                f"{'+' if i > j else '-'} W[{max(i, j) + 1},{min(i, j) + 1}]*phi[{j + 1},{m + 1}]"
                for j in instrument.shocks
            ]
            lines.append(f"{' '.join(terms).removeprefix('+ ')} = 0")
    return lines


def volatility_lines(structure: Structure) -> list[str]:
    """With the same P in every regime, WΛ + ΛW′ must be diagonal."""

    def variance(regime: int, j: int) -> str:
        return f"lambda[{regime + 1},{j + 1}]" if j in structure.volatile else "1"

    return [
        f"({variance(r, j)} - {variance(r, i)})*W[{i + 1},{j + 1}] = 0"
        for j, i in combinations(range(structure.n), 2)
        if {i, j} & {*structure.volatile}
        for r in range(1, structure.regime_count)
    ]
