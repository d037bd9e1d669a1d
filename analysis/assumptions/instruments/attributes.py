"""The public attributes that instruments add to a result."""

import copy

from ...estimation.record import Fit
from .relevance import Relevance, reference_variables, stated_relevance


class InstrumentAttributes(Fit):
    """The strength of a fit's instruments."""

    @property
    def relevance(self) -> dict[str, Relevance] | None:
        """Each instrument's first stage, by its name; None for a model with no instruments.

        A first stage is the regression of a residual on the instrument. Its statistics show whether the instrument is
        weak.
        """
        return copy.deepcopy(stated_relevance(self)) if self.model.structure.instruments else None

    @property
    def leads(self) -> dict[int, int]:
        """For each shock that the model signs or scales by a variable, the position of that variable.

        Both are counted from 0, as {shock: variable}. An instrument's strength is judged by that variable's first
        stage.
        """
        return reference_variables(self, {})
