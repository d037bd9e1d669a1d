"""The methods of `Result` that take what a user writes in terms of parameters and responses."""

from collections.abc import Sequence

from ...model.arguments import public
from ...model.syntax.values import read_texts
from ...numeric.hypotheses import TestResult
from ..estimates import Estimates
from ..hypothesis_tests.wald import wald_test


class FunctionMethods(Estimates):
    """The part of `Result` that works on functions of the estimates."""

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
