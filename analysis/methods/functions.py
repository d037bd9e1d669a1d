"""The methods of `Result` that take what a user writes in terms of parameters and responses."""

from collections.abc import Sequence
from typing import Any, Unpack

import pandas as pd

from ...model.arguments import public, with_defaults
from ...model.keys import BootstrapKeys, Level, Sizes
from ...model.syntax.values import read_texts
from ...numeric.hypotheses import TestResult
from ..assumptions.signs.probability import probability
from ..dynamics.banded import AUTO, read_bands
from ..dynamics.views import stated_responses
from ..estimates import Estimates
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..functions.evaluation import evaluations
from ..functions.record import Evaluation
from ..functions.request import read_request
from ..hypothesis_tests.wald import wald_test
from ..unused_options import no_effect, unused_by_one_output

_USUAL_HORIZON = 20


def _defaults_of_functions(fit: Fit) -> dict[str, Any]:
    """Return the defaults of `evaluate`: those in the model file's [responses], but for `scale`.

    That setting says how responses are shown, and must not change what a function means.
    """
    return {**stated_responses(fit), "scale": None}


class FunctionMethods(Estimates):
    """The part of `Result` that works on functions of the estimates."""

    @with_defaults(_defaults_of_functions)
    @public
    def evaluate(
        self,
        function: str,
        horizon: int = 20,
        bands: str | None = "delta",
        level: Level = 0.9,
        *,
        scale: Sizes | None = None,
        regime: int | None = None,
        **options: Unpack[BootstrapKeys],
    ) -> Evaluation:
        """Any function of the parameters and the responses, such as a multiplier, with its band.

        Arguments that are left out come from the model's [responses], except `scale`. Where a divisor may be zero
        there is a warning, and the band is Fieller's set or is unbounded.

        Parameters
        ----------
        function : str
            Arithmetic in parameters and quantities, with min, max, sum and abs; or a name in the model's [functions].
            `h` is the horizon. With no h the result has single numbers.
        horizon : int
            The last value of h.
        bands, level
            As in `irf`. Anderson–Rubin sets are for a ratio of two linear forms in one instrumented shock's responses.
        scale : dict, number or "unit", optional
            The sizes of the shocks, as in `irf`. By default each is of one standard deviation.
        regime : int, default 1
            The regime whose shocks they are, of the sizes that they have there.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the draws, as in `irf`.

        Returns
        -------
        Evaluation

        Examples
        --------
        >>> result = svarid.fit("examples/policy.toml")
        >>> result.evaluate("cumulative[realgdp, policy, h] / cumulative[tbilrate, policy, h]", 8).upper.shape
        (9,)
        """
        given = {**options, "scale": scale, "regime": regime}
        request = read_request(self, function, horizon, given)
        (evaluation,) = evaluations([request], bands, level, given)

        # A function that lacks the sets that were asked for has said so itself.
        asked = bands if read_bands(bands) == AUTO else evaluation.bands
        unused = unused_by_one_output(self, {**given, "bands": asked, "level": level}, evaluation.bands, "structural")
        if scale is not None and not request.evaluator.scales:
            unused.append(no_effect(["scale"], "the function doesn't depend on the size of a shock that it names"))
        if evaluation.horizons is None and horizon not in (_USUAL_HORIZON, self.model.responses.get("horizon")):
            unused.append(no_effect(["horizon"], "the function has no h"))
        warn(unused)
        return evaluation

    @public
    def wald(self, *lines: str | Sequence[str]) -> TestResult:
        """Test equations jointly, by the delta method.

        Parameters
        ----------
        *lines : str or list of str
            In the terms of `restrictions`: parameters, cells, responses, lag, alpha and beta. They may be nonlinear.

        Examples
        --------
        >>> svarid.fit("examples/policy.toml").wald("response[realgdp, policy, 1:4] = 0").df
        4
        """
        equations = [equation for argument in lines for equation in read_texts(argument, "wald")]
        return wald_test(self, equations)

    @with_defaults(_defaults_of_functions)
    @public
    def probability(
        self,
        statement: str,
        horizon: int = 20,
        *,
        scale: Sizes | None = None,
        reps: int | None = None,
        seed: int | None = None,
        stable: bool | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: bool | None = None,
    ) -> float | pd.Series:
        """The posterior probability that a statement is true, where signs only bound the shocks.

        It rests on the prior for the rotations. A point estimate has no posterior: use `wald` or `evaluate` there.

        Parameters
        ----------
        statement : str
            Inequalities between functions, as in `evaluate`. They may be chained, or joined by "and". One with a
            range, such as response[gdp, policy, 0:4] < 0, must hold for every member.
        horizon, scale
            As in `evaluate`.
        reps, seed, stable, jobs, scheduler, progress
            Those of the draws, as in `irf`.

        Returns
        -------
        float or Series
            A statement with `h` gives a Series, which is indexed by h.

        Examples
        --------
        >>> svarid.fit("examples/signs.toml").probability("response[cpi, policy, 0:3] <= 0")
        1.0
        """
        draws = {"reps": reps, "seed": seed, "stable": stable, "jobs": jobs, "scheduler": scheduler}
        chance = probability(self, statement, horizon, {**draws, "progress": progress, "scale": scale})
        if isinstance(chance, float) and horizon not in (_USUAL_HORIZON, self.model.responses.get("horizon")):
            warn([no_effect(["horizon"], "the statement has no h")])
        return chance
