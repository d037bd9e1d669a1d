"""External instruments in a fit: their values, their relevance, and the bands that hold when they are weak."""
