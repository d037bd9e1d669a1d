"""From reduced forms to shocks. `scheme.py` is the interface; the rest are its solvers."""
