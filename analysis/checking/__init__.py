"""The verdict and the derivation, as users get them. Nothing here needs data."""
