"""What is computed from the record of a fit, whichever scheme made it: responses, variance shares, bands and history.

views.py reads what a user asks for, irf.py chooses the bands, and paths.py holds the answer.
"""
