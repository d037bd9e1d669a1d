"""What is said of a fit: its estimates, tests and dynamics."""
