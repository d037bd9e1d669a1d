"""How blocks are set: for the terminal, in LaTeX, as PDF and in HTML."""
