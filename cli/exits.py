"""How a command ends: svarid's errors become a message and an exit code."""

import io
import sys
import warnings
from typing import Any

import click

from ..model import EstimationError, SvaridError, SvaridWarning

NOT_IDENTIFIED, BAD_INPUT, ESTIMATION_FAILED, INTERRUPTED = 1, 2, 3, 130


class Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")  # a legacy console lacks Greek letters
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", SvaridWarning)  # the summary prints them
                return super().invoke(ctx)
        except SvaridError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(ESTIMATION_FAILED if isinstance(error, EstimationError) else BAD_INPUT)
        except MemoryError:
            click.echo("Error: out of memory. Lower the horizon, the lags or the replications.", err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("\nInterrupted. No file was left half written.", err=True)
            ctx.exit(INTERRUPTED)
