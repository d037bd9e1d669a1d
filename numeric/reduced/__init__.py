"""The VAR and the VECM: their fit, their tests, their dynamics, and artificial samples from them."""
