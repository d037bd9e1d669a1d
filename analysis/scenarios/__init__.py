"""What may come, and what might have been: forecasts, conditions on them, and counterfactual histories."""
