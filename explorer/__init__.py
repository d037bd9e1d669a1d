"""The explorer: one page in the browser (page/), and the server that works out all that it shows.

The state is the text of a model file. editing.py changes it, board.py answers at once, and jobs.py in other processes.
"""
