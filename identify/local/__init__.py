"""The local verdict: a generic point that meets the restrictions, and the rank of the Jacobian there."""
