"""Dates: how one is spelt (spellings), how a column of them becomes periods (parsing), and what a series of periods
shows of its frequency and its gaps (periods). Times of day are in instants.
"""
