"""Shocks that signs only bound. With P = L·Q for the Cholesky root L of Σ, every restriction is linear in Q."""
