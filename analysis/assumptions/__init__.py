"""What each kind of assumption needs of the data, and what it adds to a result.

Each kind has a room: a file or folder of its name. Shared code gets a model's rooms from registry.py, and asks them the
questions of interface.py. The bands that only one kind has are listed in band_registry.py.
"""
