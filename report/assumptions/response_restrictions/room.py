"""The part that restrictions on responses, on the long run and on P⁻¹ have in a report.

P is the impact matrix of the model A u = B e. These restrictions, which a structure calls its `constraints`, are linear
in *quantities* beyond the cells of A and B, such as the long-run effects ΞP or a response at some horizon.

`ResponseRestrictionsReport` overrides the hooks by which shared code asks each kind of assumption for its words. A
`verdict` is the outcome of checking whether the model is identified, as a dict, and is worded in `verdict.py`. A
*derivation* is the printed argument for it, whose algebra is in `steps`. That is worded in `derivation.py`, which needs
sympy and is imported only when used.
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
        """Whether the model has such restrictions or a long-run pattern, and so whether the other methods are asked."""
        return bool(model.structure.constraints) or any(key in model.patterns for key in LONG_RUN_PATTERNS)

    def is_in_verdict(self, verdict: Record) -> bool:
        """Whether the verdict's model has such restrictions. Despite its name, `long_run_restrictions` covers all."""
        return verdict["long_run_restrictions"] is not None

    def statement(self, model: Model) -> list[Block]:
        """For the opening of a derivation or an exercise: the long-run patterns, as matrices.

        Restrictions that the user wrote as lines are left out, since the statement of A and B lists those.
        """
        from .derivation import long_run_pattern_blocks

        return long_run_pattern_blocks(model)

    def marks(self, model: Model) -> list[Mark]:
        """For the picture of the model: a "0" on each quantity that a restriction sets to zero by itself."""
        # `sign_mark` is None unless the restriction is c·x = 0 for one quantity x. Its sign is not used.
        marks = [sign_mark(restriction) for restriction in model.structure.constraints]
        return [Mark(mark.name, "0") for mark in marks if mark]

    def counting_lines(self, verdict: Record) -> list[Text]:
        """Lines of a verdict on the reduced form that it assumed, and on how many of these restrictions count.

        An example is "Judged for a generic VECM of rank 1." A restriction that follows from others doesn't count.
        """
        return counting_lines(verdict)

    def singular_causes(self, verdict: Record) -> list[Text]:
        """Lines of a verdict on why no invertible impact matrix meets these restrictions.

        An example is a long-run pattern with more transitory shocks than the cointegrating rank. The verdict marks such
        a cause as `CONSTRAINTS`. Otherwise the cells of A or B alone are at fault, and their own report says so.
        """
        return singular_lines(verdict) if verdict["causes"]["singular"] == CONSTRAINTS else []

    def causes(self, verdict: Record) -> list[Text]:
        """Lines of a verdict on transitory shocks that are not identified, as long-run zeros can't tell them apart.

        A shock is transitory if its column of ΞP is zero. Any rotation of two such shocks keeps both columns zero.
        """
        return transitory_lines(verdict)

    def restriction_steps(self, steps: Steps) -> list[Block]:
        """For a derivation: these restrictions as equations, as in "In the long run, long_run[1,2] = 0".

        They continue the list of the linear restrictions on A and B. With nonlinear cells there is no such list.
        """
        structure = steps.structure
        if not (structure.constraints and structure.is_linear):
            return []
        equations = [equation(f"{restriction} = 0") for restriction in structure.constraints]
        lead = "In the long run, " if restricts_only_the_long_run(structure) else "Besides, "
        return [Paragraph([lead, *listing(equations, 40), "."])]

    def rank_condition(self, steps: Steps, verdict: Record) -> list[Block]:
        """For a derivation: Lütkepohl's (2005) rank condition, shown at one point that meets the restrictions.

        Its matrix depends on the reduced form, so it is not shown in symbols. It covers the cells of A and B too, and
        replaces their rank condition. With no `constraints` there are no blocks, so that theirs is shown.
        """
        from .derivation import rank_condition_blocks

        return rank_condition_blocks(steps) if steps.structure.constraints else []
