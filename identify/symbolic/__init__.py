"""The papers' algebra: H, Q and U(θ), the Rado condition, determinants and null vectors."""
