"""What may come, and what might have been: forecasts, conditions on them, and counterfactual histories.

The files here read the user's wishes and label the answers. numeric/inference does the arithmetic.
"""
