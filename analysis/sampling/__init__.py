"""Draws of the estimates, from a bootstrap or a posterior: their options, any statistic of them, and its bands."""
