"""Whether a function of a model, such as a multiplier, is identified, or is at least bounded by signs.

`directions` finds a way in which the structure can move with no change in the moments, and `changes` sees whether the
function moves with it. `divisors` asks whether the signs keep the divisor of a ratio from changing its sign.
"""
