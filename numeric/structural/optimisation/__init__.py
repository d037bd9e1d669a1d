"""Where the search for a maximum of the likelihood starts, and the coordinates in which it moves."""
