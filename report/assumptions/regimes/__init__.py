"""What is said of regimes, between which the shocks' variances change."""
