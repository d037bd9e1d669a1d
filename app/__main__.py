"""Run the command line as `python -m svarid`."""

from .cli import main

main(prog_name="svarid")
