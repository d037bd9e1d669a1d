"""Upper tails of the gamma and F distributions, for p-values.

flint is loaded already, and importing scipy.special takes a fifth of a whole `svarid run`. So the tails are computed in
flint's ball arithmetic, which gives a value with a bound on its error. scipy is asked only where that bound is too
wide, as it is for many degrees of freedom.
"""

from flint import arb

_ENOUGH_BITS = 30  # of relative accuracy: nine digits


def gamma_tail(shape: float, x: float) -> float:
    """Return P(X > x) for a gamma variable of this `shape` and unit scale. That of χ²(df) is gamma_tail(df/2, x/2)."""
    x = max(float(x), 0)
    tail = arb(x).gamma_upper(float(shape), regularized=1)
    if tail.rel_accuracy_bits() >= _ENOUGH_BITS:
        return min(float(tail), 1)
    from scipy.special import gammaincc

    return float(gammaincc(shape, x))


def f_tail(df: int, denominator_df: int, x: float) -> float:
    """Return P(X > x) for an F variable with m = `df` and d = `denominator_df` degrees of freedom.

    It is the regularised incomplete beta function with the parameters d/2 and m/2, at d/(d + m·x).
    """
    x = max(float(x), 0)
    beta_argument = denominator_df / (denominator_df + df * arb(x))
    tail = beta_argument.beta_lower(denominator_df / 2, df / 2, regularized=1)
    if denominator_df > 0 and tail.rel_accuracy_bits() >= _ENOUGH_BITS:
        return min(float(tail), 1)
    from scipy.special import fdtrc

    return float(fdtrc(df, denominator_df, x))
