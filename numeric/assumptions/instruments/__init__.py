"""External instruments: their covariances with the residuals, their strength, and what they identify."""
