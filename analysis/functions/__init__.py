"""Users' functions of a fit, such as multipliers, with their bands.

`request` reads and checks a function, and `evaluation` chooses its bands. Those come from `delta_bands` or
`drawn_bands`, and `divisors` opens them where a divisor may be zero. `record` has the public class.
"""
