"""The part that sign restrictions have in a report.

Signs are inequalities. They bound the shocks that equalities leave open, so that the model is set-identified, and they
choose the direction of the others. The *identified set* of a response is its range over all structures that meet them.

`SignsReport` overrides the hooks by which shared code asks each kind of assumption for its words. A `verdict` is the
outcome of checking whether the model is identified, and is worded in `verdict.py`. `result` is a fit, and `paths` and
`responses` are its responses. All are dicts. The identified sets of a fit are worded in `results.py`, which needs numpy
and is imported only when used.
"""

from ....model import Model
from ...document import Block, Paragraph, Record, Text, joined
from ...pattern_panels import Mark, sign_mark
from ..interface import AssumptionReport
from .verdict import set_lines


class SignsReport(AssumptionReport):
    """Sign restrictions. A verdict has the facts on them under `set`."""

    def is_in_model(self, model: Model) -> bool:
        """Whether the model has sign restrictions, and so whether the other methods are asked about it."""
        return bool(model.signs)

    def is_in_verdict(self, verdict: Record) -> bool:
        """Whether the verdict's model has sign restrictions, and so whether its text must speak of them."""
        return bool(verdict["signs"])

    def statement(self, model: Model) -> list[Block]:
        """For the opening of a derivation or an exercise: the inequalities, as the user wrote them."""
        return [Paragraph(["Signs: ", *joined(model.signs, "; "), "."])]

    def marks(self, model: Model) -> list[Mark]:
        """For the picture of the model: a + or − on each cell or response that a stated sign compares with zero.

        A sign with no `line` was not stated by the user, but only suggested by an equation, and gets no mark.
        """
        marks = [sign_mark(sign.expression) for sign in model.structure.signs if sign.line]
        return [mark for mark in marks if mark]

    def set_lines(self, verdict: Record) -> list[Text]:
        """The lines of a verdict on the signs.

        They give the dimension of each shock's identified set, the pairs of shocks that the signs don't tell apart, and
        the signs that follow from the others.
        """
        return set_lines(verdict)

    def set_estimate_blocks(self, result: Record) -> list[Block]:
        """A table of the bounds of each entry of the impact matrix, which a summary shows in place of estimates.

        Signs admit many impact matrices that fit equally well, so no single one is the estimate.
        """
        from .results import impact_set_blocks

        return impact_set_blocks(result)

    def finding_lines(self, responses: Record) -> list[Text]:
        """For each shock that has an identified set, the variables that it moves in one direction over all that set.

        These lines open a report, in place of the usual ones on peak responses.
        """
        if not responses["identified_set"]:
            return []
        from .results import direction_line

        # `columns` has the positions of the shocks that have a set.
        return [direction_line(responses, shock) for shock in responses["identified_set"]["columns"]]

    def blocks_before_responses(self, paths: Record) -> list[Block]:
        """Tables of the identified set of the responses, if they have one.

        They precede the table of posterior medians, so that what the signs imply comes before what the prior adds.
        """
        if not paths.get("identified_set"):
            return []
        from .results import set_blocks

        return set_blocks(paths)
