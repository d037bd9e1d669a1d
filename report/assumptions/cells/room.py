"""The part that the cells of A and B have in a report.

Every model is A u = B e, with some entries, or *cells*, fixed or tied to each other. `CellsReport` overrides the hooks
by which shared code asks each kind of assumption for its words. A `verdict` is the outcome of checking whether the
model is identified, as a dict, and is worded in `verdict.py`. A *derivation* is the printed argument for it, whose
algebra is in `steps`. That is worded in `derivation.py`, which needs sympy and is imported only when used.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....identify.local.reduced_point import CONSTRAINTS
from ....model import Model
from ...document import Block, Record, Section, Text
from ..interface import AssumptionReport
from .verdict import faulty_equation_lines, singular_pattern_line, structural_condition_lines, waste_lines

if TYPE_CHECKING:
    from ....identify.symbolic.derivation import Steps


class CellsReport(AssumptionReport):
    """Fixed and tied cells of A and B."""

    def is_in_model(self, model: Model) -> bool:
        """Whether the model makes this kind of assumption. It always does, since every model has an A and a B."""
        return True

    def is_in_verdict(self, verdict: Record) -> bool:
        """Whether the verdict's text must speak of this kind. It always must, since every model has an A and a B."""
        return True

    def statement(self, model: Model) -> list[Block]:
        """The opening of a derivation or an exercise: the model's equation, its matrices and its `restrictions`."""
        from .derivation import statement_blocks

        return statement_blocks(model)

    def singular_causes(self, verdict: Record) -> list[Text]:
        """For a model in which A or B is never invertible: a line on the cells that make the determinant zero.

        An example is "Row 2 of B is all zeros." There is none if the verdict blames the `CONSTRAINTS`, the restrictions
        on responses or on the long run, since that kind of assumption gives its own line.
        """
        causes = verdict["causes"]
        return [] if causes["singular"] == CONSTRAINTS else [singular_pattern_line(causes)]

    def covariance_causes(self, verdict: Record) -> list[Text]:
        """For a model that is not identified: lines that name the equations with unidentified parameters.

        If the order condition holds, there are enough restrictions, so some must be wasted, and further lines say
        which.
        """
        lines = faulty_equation_lines(verdict)
        if verdict["order"]["holds"]:
            lines += waste_lines(verdict)
        return lines

    def condition_lines(self, verdict: Record) -> list[Text]:
        """Lines of a verdict on Bacchiocchi and Lucchetti's (2016) two conditions, which need no parameter values.

        The Rado condition is necessary for identification. The other, that some weighted sum of the rank matrix's
        coefficient matrices (an M-combination) has full rank, is necessary and sufficient.
        """
        return structural_condition_lines(verdict)

    def restriction_steps(self, steps: Steps) -> list[Block]:
        """For a derivation: the restrictions in the implicit form R·vec = d, and in the explicit form vec = S·θ + s.

        vec stacks the columns of the model's matrices, and θ holds the free parameters. If the cells are nonlinear in θ
        there is no R or S, and only θ is listed.
        """
        from .derivation import restriction_blocks

        return restriction_blocks(steps)

    def rank_condition(self, steps: Steps, verdict: Record) -> list[Block]:
        """For a derivation: the matrix that has full column rank where the model is identified, and its rank.

        It is shown in the model's own symbols, and is called H, Q, U(θ)′ or J, as in the paper that it comes from.
        """
        from .derivation import rank_condition_blocks

        return rank_condition_blocks(steps, verdict)

    def further_steps(self, steps: Steps, verdict: Record) -> list[Section]:
        """For a derivation: a section on each of the two conditions of Bacchiocchi and Lucchetti (2016).

        Both are about the matrix of the rank condition, and need no parameter values. The Rado condition is necessary
        for its full rank, and an M-combination is a choice of numbers for the parameters that gives it.
        """
        from .derivation import combination_blocks, rado_blocks

        return [
            Section("The Rado condition", rado_blocks(steps, verdict)),
            Section("The M-combination", combination_blocks(steps, verdict)),
        ]
