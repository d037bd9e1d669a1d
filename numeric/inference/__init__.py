"""Standard errors and bands. All of it sees a scheme of identification only through `structural/scheme.py`.

`draws.py` has the record that the point estimate, the bootstrap and the posterior all give. `impulses.py`,
`measures.py`, `histories.py` and `forecasts.py` compute from that record. `uncertainty.py` and `delta.py` are the
delta method, `bootstrap.py` and `replications.py` the bootstrap, and `pivots.py` and `calibration.py` its calibration.
"""
