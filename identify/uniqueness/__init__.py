"""The global verdict: whether one structure fits, or several, and the solver that finds them all."""
