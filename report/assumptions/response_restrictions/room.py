"""The part that restrictions on responses, on the long run and on P⁻¹ have in a report.

These restrictions are linear in quantities beyond the cells of A and B, such as the long-run effects ΞP or a response
at some horizon. P is the impact matrix. The verdict is worded in `verdict.py`, and the derivation in `derivation.py`,
which needs sympy and is imported only when used.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....identify.local.reduced_point import CONSTRAINTS
from ....model import Model
from ....model.quantities import LONG_RUN_PATTERNS
from ...document import Block, Paragraph, Record, Text, listing
from ...notation import equation
from ...pattern_panels import Mark, sign_mark
from ...text.status import restricts_only_the_long_run
from ..interface import AssumptionReport
from .verdict import counting_lines, singular_lines, transitory_lines

if TYPE_CHECKING:
    from ....identify.symbolic.derivation import Steps


class ResponseRestrictionsReport(AssumptionReport):
    """Equalities beyond the cells. A verdict has the facts on all of them under `long_run_restrictions`."""

    def is_in_model(self, model: Model) -> bool:
        return bool(model.structure.constraints) or any(key in model.patterns for key in LONG_RUN_PATTERNS)

    def is_in_verdict(self, verdict: Record) -> bool:
        return verdict["long_run_restrictions"] is not None

    def statement(self, model: Model) -> list[Block]:
        """The long-run patterns as matrices. Restrictions that were written as lines are stated with the cells."""
        from .derivation import long_run_pattern_blocks

        return long_run_pattern_blocks(model)

    def marks(self, model: Model) -> list[Mark]:
        """A zero for each restriction that sets one quantity alone to zero."""
        marks = [sign_mark(restriction) for restriction in model.structure.constraints]
        return [Mark(mark.name, "0") for mark in marks if mark]

    def counting_lines(self, verdict: Record) -> list[Text]:
        """The reduced form that the restrictions were judged for, and how many of them are independent."""
        return counting_lines(verdict)

    def singular_causes(self, verdict: Record) -> list[Text]:
        """Why no invertible impact matrix meets these restrictions, unless the cells of A or B are to blame."""
        return singular_lines(verdict) if verdict["causes"]["singular"] == CONSTRAINTS else []

    def causes(self, verdict: Record) -> list[Text]:
        """The transitory shocks that can be rotated into each other."""
        return transitory_lines(verdict)

    def restriction_steps(self, steps: Steps) -> list[Block]:
        """The restrictions as equations, which follow the rows of R·vec = d. Nonlinear cells have no such rows."""
        structure = steps.structure
        if not (structure.constraints and structure.is_linear):
            return []
        equations = [equation(f"{restriction} = 0") for restriction in structure.constraints]
        lead = "In the long run, " if restricts_only_the_long_run(structure) else "Besides, "
        return [Paragraph([lead, *listing(equations, 40), "."])]

    def rank_condition(self, steps: Steps, verdict: Record) -> list[Block]:
        """Lütkepohl's (2005) rank condition, shown at one admissible point."""
        from .derivation import rank_condition_blocks

        return rank_condition_blocks(steps) if steps.structure.constraints else []
