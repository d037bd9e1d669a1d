"""The methods of `Result` that look back over the sample: its shocks, their contributions, and counterfactuals."""

import pandas as pd

from ...model.arguments import public
from ..dynamics.history import History, history, structural_shocks
from ..dynamics.labels import Labels
from ..estimates import Estimates
from ..scenarios.counterfactual import Counterfactual, counterfactual


class HistoryMethods(Estimates):
    """The part of `Result` that explains the sample by the shocks."""

    def shocks(self) -> pd.DataFrame:
        """The identified structural shocks e = P⁻¹u, from the impact matrix P and the residuals u, for each period."""
        return structural_shocks(self)

    def historical_decomposition(self) -> History:
        """What each shock contributed to each variable, period by period."""
        return history(self)

    @public
    def counterfactual(
        self, without: Labels, *, since: str | int | pd.Period | None = None, until: str | int | pd.Period | None = None
    ) -> Counterfactual:
        """The history that the model gives if some shocks had been zero.

        Parameters
        ----------
        without : name or list of names
            The shocks.
        since, until : period, optional
            The first and the last in which they are zero; by default, the whole sample.

        Examples
        --------
        >>> svarid.fit("examples/policy.toml").counterfactual("policy", since="1979Q4", until="1982Q4").until
        '1982Q4'
        """
        return counterfactual(self, without, since, until)
