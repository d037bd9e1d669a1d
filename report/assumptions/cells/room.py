"""The part that the cells of A and B have in a report.

Every model is A u = B e with some cells fixed or tied, so this room is always asked. Its verdicts are worded in
`verdict.py`, and its steps of a derivation in `derivation.py`, which needs sympy and is imported only when used.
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
        return True

    def is_in_verdict(self, verdict: Record) -> bool:
        return True

    def statement(self, model: Model) -> list[Block]:
        """The model's equation and matrices, and its lines of `restrictions`."""
        from .derivation import statement_blocks

        return statement_blocks(model)

    def singular_causes(self, verdict: Record) -> list[Text]:
        """Which zeros or ties make the determinant of A or B zero."""
        causes = verdict["causes"]
        return [] if causes["singular"] == CONSTRAINTS else [singular_pattern_line(causes)]

    def covariance_causes(self, verdict: Record) -> list[Text]:
        """The equations at fault; and, if there are enough restrictions, the ones that are wasted."""
        lines = faulty_equation_lines(verdict)
        if verdict["order"]["holds"]:
            lines += waste_lines(verdict)
        return lines

    def condition_lines(self, verdict: Record) -> list[Text]:
        """The outcome of the Rado condition and of the M-combination."""
        return structural_condition_lines(verdict)

    def restriction_steps(self, steps: Steps) -> list[Block]:
        """The restrictions in the implicit form R·vec = d, and in the explicit form vec = S·θ + s."""
        from .derivation import restriction_blocks

        return restriction_blocks(steps)

    def rank_condition(self, steps: Steps, verdict: Record) -> list[Block]:
        """The matrix H, Q, U(θ)′ or J in the model's own symbols, and its rank."""
        from .derivation import rank_condition_blocks

        return rank_condition_blocks(steps, verdict)

    def further_steps(self, steps: Steps, verdict: Record) -> list[Section]:
        """The two conditions of Bacchiocchi and Lucchetti (2016), which need no values of the parameters."""
        from .derivation import combination_blocks, rado_blocks

        return [
            Section("The Rado condition", rado_blocks(steps, verdict)),
            Section("The M-combination", combination_blocks(steps, verdict)),
        ]
