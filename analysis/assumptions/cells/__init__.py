"""The cells of A and B in a fit: their hand-over to `numeric` as arrays, and their warnings."""
