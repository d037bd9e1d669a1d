"""The cointegrating vectors: the coordinates of their search, their likelihood under regimes, and their errors."""
