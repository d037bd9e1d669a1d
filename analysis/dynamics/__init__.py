"""What is computed from the record of a fit, whichever scheme made it: responses, bands, history and tests."""
