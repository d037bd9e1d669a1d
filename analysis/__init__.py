"""check, derive and fit, and the public objects that they return. Here `identify` hands over to `numeric`."""
