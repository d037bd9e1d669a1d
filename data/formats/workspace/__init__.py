"""What the files of MATLAB and R have in common: they are *workspaces*, which hold any number of named variables.

The reader of each language gives a list of variables (variables.py). Those that could be the data are gathered in
candidates.py. The dates and the names of a matrix are often variables of their own, which dates_beside.py and
names_beside.py find. pairing.py gives each vector the dates that bear its name. choice.py reads the candidate that the
user asks for, or else the likeliest.
"""
