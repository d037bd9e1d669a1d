"""The VAR and the VECM: their fit, their restrictions, their dynamics, and artificial samples from them."""
