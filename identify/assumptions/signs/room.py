"""Signs as one of a model's assumptions, for the registry."""

from ..interface import Assumption


class SignsInVerdict(Assumption):
    """The sign restrictions of a model. They keep every default.

    An inequality that holds with room to spare still holds after any small change of the parameters. So signs add no
    row to the rank condition, and no zero to a rotation. What they do for the shocks that the equalities leave open is
    worked out by the other files of this folder.
    """

    kind = "signs"
