"""What is computed from a fit, however its shocks were identified: responses, variance shares, bands and history.

views.py reads what a user asks for, irf.py chooses the bands, and paths.py holds the answer.
"""
