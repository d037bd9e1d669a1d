"""Delta-method errors of a user's function, and the places where that method fails.

The sampling error of the estimates is a sum of independent *directions* of unit variance (inference/uncertainty.py). So
the variance of a function is the sum of its squared derivatives along them. Those come from the code that gives the
function's values, by a complex step.

The method takes the function to be linear near the estimate. That fails at a *kink*: where abs has the argument zero,
or where two members of a min or a max are equal. A kink's *distance* is the node that is zero there.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...model.functions.tree import Call, Node, Operation, walk
from ..batches import FloatArray, chunks_of
from ..complex_step import derivative
from ..inference.uncertainty import Uncertainty
from .matrices import Matrices, ModelArrays
from .values import Evaluator

_MANY = 1000  # directions: more than any batch holds


class Probe(NamedTuple):
    """A node whose values are wanted, with the evaluator that gives them."""

    evaluator: Evaluator
    node: Node


class Kink(NamedTuple):
    """A call of min, max or abs, with a node whose members are its distances from a kink."""

    call: Call
    distance: Node


def probe_cells(probes: Sequence[Probe], arrays: ModelArrays) -> list[np.ndarray]:
    """Return each probe's cells for a batch of estimates, as (batch, cell). One evaluator's probes share their work."""
    matrices: dict[Evaluator, Matrices] = {}
    cells = []
    for evaluator, node in probes:
        if evaluator not in matrices:
            matrices[evaluator] = evaluator.matrices(arrays)
        cells.append(evaluator.cells(node, matrices[evaluator]))
    return cells


def probe_changes(
    probes: Sequence[Probe], estimate: ModelArrays, uncertainty: Uncertainty
) -> Iterator[list[FloatArray]]:
    """Yield the derivatives of each probe's cells, as (direction, cell), for one batch of directions at a time.

    The first probe's evaluator must need the most, as a function's does beside those of its divisors.
    """
    evaluator = probes[0].evaluator
    n = estimate.impact.shape[1]
    complex_floats = 2 * (evaluator.working_floats(n) + 2 * estimate.forms.coefficients.size)
    _, batch_size = chunks_of(_MANY, complex_floats)[0]
    follows_lags = evaluator.uses_lags or uncertainty.scheme.solution.uses_lags or uncertainty.sandwich
    for direction in uncertainty.directions(batch_size, lags=follows_lags):
        stepped = estimate.stepped(direction, evaluator.part)
        yield [derivative(cells) for cells in probe_cells(probes, stepped)]


def kinks_of(tree: Node) -> list[Kink]:
    """Return the kinks of a function: one for each abs, and one for each argument of a min or a max.

    For abs the distance is its argument. For min and max it is the argument less the call's value, which is zero for
    the member that is chosen, and small for any close rival.
    """
    kinks = []
    for node in dict.fromkeys(walk(tree)):
        if isinstance(node, Call) and node.name == "abs":
            kinks.append(Kink(node, node.arguments[0]))
        elif isinstance(node, Call) and node.name != "sum":
            kinks += [Kink(node, Operation("-", argument, node)) for argument in node.arguments]
    return kinks
