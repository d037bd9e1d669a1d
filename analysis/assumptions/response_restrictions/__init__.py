"""Restrictions on responses and the long run in a fit: their hand-over as arrays, their test and their warnings."""
