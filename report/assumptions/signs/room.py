"""The part that sign restrictions have in a report.

Signs are inequalities. They bound the shocks that equalities leave open, so that the model is set-identified, and they
choose the direction of the others. The verdict is worded in `verdict.py`. The identified sets of a fit are worded in
`results.py`, which needs numpy and is imported only when used.
"""

from ....model import Model
from ...document import Block, Paragraph, Record, Text, joined
from ...pattern_panels import Mark, sign_mark
from ..interface import AssumptionReport
from .verdict import set_lines


class SignsReport(AssumptionReport):
    """Sign restrictions. A verdict has the facts on them under `set`."""

    def is_in_model(self, model: Model) -> bool:
        return bool(model.signs)

    def is_in_verdict(self, verdict: Record) -> bool:
        return bool(verdict["signs"])

    def statement(self, model: Model) -> list[Block]:
        """The inequalities, as the user wrote them."""
        return [Paragraph(["Signs: ", *joined(model.signs, "; "), "."])]

    def marks(self, model: Model) -> list[Mark]:
        """A + or − for each stated sign of one quantity alone. A direction that an equation only suggests has none."""
        marks = [sign_mark(sign.expression) for sign in model.structure.signs if sign.line]
        return [mark for mark in marks if mark]

    def set_lines(self, verdict: Record) -> list[Text]:
        """The dimension of each set, the shocks that the signs confuse, and the signs that add nothing."""
        return set_lines(verdict)

    def set_estimate_blocks(self, result: Record) -> list[Block]:
        """The identified set of each impact."""
        from .results import impact_set_blocks

        return impact_set_blocks(result)

    def finding_lines(self, responses: Record) -> list[Text]:
        """For each shock that has an identified set, the variables that it moves in one direction over all that set."""
        if not responses["identified_set"]:
            return []
        from .results import direction_line

        return [direction_line(responses, shock) for shock in responses["identified_set"]["columns"]]

    def blocks_before_responses(self, paths: Record) -> list[Block]:
        """The identified set of the responses. What the signs imply comes before what the prior adds."""
        if not paths.get("identified_set"):
            return []
        from .results import set_blocks

        return set_blocks(paths)
