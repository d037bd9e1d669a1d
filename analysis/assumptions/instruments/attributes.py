"""The public attributes that instruments add to a result."""

import copy

from ...estimation.record import Fit
from .relevance import Relevance, reference_variables, stated_relevance


class InstrumentAttributes(Fit):
    """The strength of a fit's instruments."""

    @property
    def relevance(self) -> dict[str, Relevance] | None:
        """The first stage of each instrument, by its name; None for a model with no instruments."""
        return copy.deepcopy(stated_relevance(self)) if self.model.structure.instruments else None

    @property
    def leads(self) -> dict[int, int]:
        """For each shock that the model signs or scales by a variable, the position of that variable."""
        return reference_variables(self, {})
