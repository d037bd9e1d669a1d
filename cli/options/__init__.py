"""The flags that several commands share, in groups, and how their values become the keys of a model file.

A group is a decorator, and the order of its flags is their order in `--help`. The kinds of assumption that have several
flags have a file each, and `registry.py` gathers them.
"""
