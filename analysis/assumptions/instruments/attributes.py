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
        """The variable that sets each shock's size or sign, as {shock: variable}, with both counted from 0.

        A shock's "lead" is its leading, or reference, variable. The name has nothing to do with leads and lags in time.
        The lead is the variable by which the model's `scale` sizes the shock, or else the first whose impact has a
        stated sign. For example, the sign "impact[3,1] > 0" gives {0: 2}. A shock with no such variable is left out.

        `relevance` judges whether a shock's instrument is weak by regressing this variable's residual on the
        instrument.
        """
        return reference_variables(self, {})
