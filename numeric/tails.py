"""Upper tails of the gamma and F distributions.

flint is loaded already, and importing scipy.special takes a fifth of a whole `svarid run`. So scipy is asked only
where flint's ball is too wide, as it is for many degrees of freedom.
"""

from flint import arb

_BITS = 30  # of a ball that are enough


def gamma_tail(shape: float, x: float) -> float:
    x = max(float(x), 0)
    if (tail := arb(x).gamma_upper(float(shape), regularized=1)).rel_accuracy_bits() >= _BITS:
        return min(float(tail), 1)
    from scipy.special import gammaincc

    return float(gammaincc(shape, x))


def f_tail(df: int, denominator_df: int, x: float) -> float:
    x = max(float(x), 0)
    share = denominator_df / (denominator_df + df * arb(x))
    tail = share.beta_lower(denominator_df / 2, df / 2, regularized=1)
    if denominator_df > 0 and tail.rel_accuracy_bits() >= _BITS:
        return min(float(tail), 1)
    from scipy.special import fdtrc

    return float(fdtrc(df, denominator_df, x))
