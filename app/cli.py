"""The command line."""

from __future__ import annotations

import io
import json
import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from . import __version__
from .casebook import NAMES, case
from .report.terminal import to_text
from .spec import EstimationError, Model, ModelError, NotIdentified, SvaridError, SvaridWarning, limits, load
from .spec.settings import READING
from .verdict import check

NOT_IDENTIFIED, BAD_INPUT, ESTIMATION_FAILED, INTERRUPTED = 1, 2, 3, 130

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class _Commands(click.Group):
    """Turns svarid's errors into a message and an exit code."""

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


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="svarid", message="%(prog)s %(version)s")
def main() -> None:
    """Structural VARs: decide identification exactly, before any data, then estimate.

    \b
      svarid check --C "* 0; * *"
      svarid run model.toml --out results

    Exit codes: 0 done, 1 not identified or singular, 2 bad input, 3 estimation failed.
    """


def _options(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _point(_context: click.Context, _parameter: click.Parameter, text: str | None) -> dict[str, str] | None:
    if text is None:
        return None
    pairs = [item.partition("=") for item in re.split(r",(?![^\[]*\])", text) if item.strip()]
    if not all(sign for _, sign, _ in pairs):
        raise click.BadParameter("write each value as name=number, as in a=1,B[1,2]=0.5")
    return {name.strip(): value for name, _, value in pairs}


_json_option = click.option("--json", "as_json", is_flag=True, help="Print strict JSON and nothing else.")
_thorough_option = click.option("--thorough", is_flag=True, help="Work much longer on global identification.")
_fragment_option = click.option("--fragment", is_flag=True, help="Write a piece to \\input, with no preamble.")
_reading_options = _options(
    click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or by number from 1."),
    click.option("--separator", metavar="MARK", help='Between cells: one character, "tab" or "space".'),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="Such as cp1250."),
    click.option("--header", metavar="ROW", type=int, help="The row of the names; 0 if there is none."),
    click.option("--dates", metavar="COLUMN", help="The column of dates; false to ignore them."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Day or month first."),
    click.option("--first-period", metavar="PERIOD", help="Dates undated rows, as in 1973M02."),
    click.option("--missing", metavar="MARK", multiple=True, help="A further mark for a missing value, such as -999."),
)
_estimation_options = _options(
    click.option("--data", metavar="FILE", help="A data file, in place of the model's own."),
    click.option("--lags", metavar="P", help="The lag order, or aic, bic, hq or fpe."),
    click.option("--horizon", metavar="H", default=20, show_default=True, help="The last horizon of the responses."),
    click.option("--cumulative", is_flag=True, help="Cumulate the responses."),
    click.option(
        "--bands",
        type=click.Choice(["delta", "bootstrap", "none"]),
        help="How the bands are made.  [default: delta, or bootstrap with one of its options]",
    ),
    click.option("--level", default=0.9, show_default=True, help="The coverage of the bands."),
    click.option(
        "--method", type=click.Choice(["fiml", "2sls"]), default="fiml", show_default=True, help="The estimator."
    ),
    click.option("--reps", metavar="N", type=int, help="Bootstrap replications.  [default: 1000]"),
    click.option("--seed", metavar="S", type=int, help="The bootstrap's seed.  [default: 0]"),
    click.option("--resampling", type=click.Choice(["residual", "wild", "block"]), help="How residuals are drawn."),
    click.option("--block-length", metavar="N", type=int, help="For block resampling."),
    click.option("--interval", type=click.Choice(["percentile", "hall", "sup-t"]), help="The kind of bootstrap band."),
    click.option("--bias-correction", is_flag=True, default=None, help="Kilian's bootstrap after bootstrap."),
    click.option("--fixed-beta", is_flag=True, default=None, help="Don't re-estimate the cointegrating vectors."),
    click.option("--jobs", metavar="N", type=int, help="Processes for the bootstrap; -1 for all cores."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the bootstrap on this Dask cluster."),
    click.option("--select", metavar="CHOICE", multiple=True, help='Among equal fits: a number, or "B[1,2] > 0".'),
    _thorough_option,
    _reading_options,
)


def _settle(options: dict[str, Any]) -> dict[str, Any]:
    """Check the options of a run before any work, and take out those for the fit."""
    from .bootstrapping import BootstrapOptions
    from .paths import checked_level

    limits.whole_number(options["horizon"], "horizon", 0, limits.HORIZON)
    checked_level(options["level"])
    given = {key: options[key] for key in BootstrapOptions.__dataclass_fields__ if options.get(key) is not None}
    BootstrapOptions.read(given)
    options["bands"] = options["bands"] or ("bootstrap" if given.keys() - {"seed", "jobs"} else "delta")
    keys = {key: options.pop(key) for key in ("method", "thorough", "lags")}
    keys |= _given({key: options.pop(key) for key in READING})
    if choice := options.pop("select"):
        keys["select"] = int(choice[0]) if re.fullmatch("[0-9]{1,6}", " ".join(choice)) else choice
    return keys


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value not in (None, ())}


def _show(record: Any) -> None:
    click.echo(json.dumps(record, allow_nan=False))


@main.command("check")
@click.argument("model_file", metavar="[MODEL]", required=False)
@_options(
    *(click.option(f"--{m}", m, metavar="PATTERN", help=f"The pattern of {m}, in place of a file.") for m in "ABKC")
)
@click.option("--long-run", metavar="PATTERN", help="The pattern of the long-run effects.")
@click.option("--multipliers", metavar="PATTERN", help="The pattern of A·A(1).")
@click.option("--loadings", metavar="PATTERN", help="The pattern of A·α.")
@click.option("--rank", metavar="R", help="The cointegrating rank.")
@click.option("--restriction", "-r", "lines", metavar="EQUATION", multiple=True, help='One more, such as "B[1,2] = 0".')
@click.option("--at", metavar="a=1,b=2", callback=_point, help="Judge this one point of the parameter space.")
@click.option("--explain", is_flag=True, help="Show the algebra, step by step.")
@_thorough_option
@_json_option
def check_command(
    model_file: str | None,
    lines: tuple[str, ...],
    at: Any,
    explain: bool,
    thorough: bool,
    as_json: bool,
    **patterns: Any,
) -> None:
    """Say whether a model is identified; if not, why, and what would repair it.

    \b
      svarid check model.toml
      svarid check --A "1 0; * 1" --B "* 0; 0 *"

    In a pattern, rows end at a semicolon, * is a free cell, and a repeated name ties cells.
    """
    given = {key: value for key, value in patterns.items() if value is not None}
    if bool(model_file) == bool(set(given) & set("ABKC")):
        raise ModelError('give either a model file or patterns, as in: svarid check --C "* 0; * *"')
    model = load(model_file).with_settings(given) if model_file else Model(**given)
    if explain and (at or as_json):
        raise ModelError("--explain gives the general argument as text. Leave out --at and --json.")
    verdict = check(model.restrict(lines) if lines else model, at, thorough=thorough)
    if as_json:
        _show(verdict.to_dict())
    elif explain:
        from .derivation import derivation_of

        click.echo(derivation_of(verdict))
    else:
        click.echo(verdict)
    sys.exit(0 if verdict.identified else NOT_IDENTIFIED)


@main.command("run")
@click.argument("model_file", metavar="MODEL")
@_estimation_options
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="Write CSV, JSON and plots here.")
@_json_option
def run_command(model_file: str, data: str | None, out: Path | None, as_json: bool, **options: Any) -> None:
    """Check a model, estimate it, and give its impulse responses and variance decomposition.

    \b
      svarid run examples/demand.toml
      svarid run model.toml --data series.csv --lags aic --out results

    A model that is not identified is never estimated.
    """
    from .fitting import fit
    from .outputs import save_result
    from .report.estimates_text import summary_blocks
    from .result_record import result_record

    keys = _settle(options)
    try:
        result = fit(load(model_file), data, **keys)
    except NotIdentified as refusal:
        if as_json:
            _show(refusal.verdict.to_dict())
        else:
            click.echo(f"{refusal.verdict}\n\nNothing was estimated.")
        sys.exit(NOT_IDENTIFIED)
    irf, fevd = result.dynamics(**options)
    record = result_record(result, irf, fevd)
    written = save_result(result, out, irf, fevd, record) if out else []
    if as_json:
        _show(record)
    else:
        click.echo(to_text(summary_blocks(record)))
    if written:
        click.echo(f"\nWrote {', '.join(path.name for path in written)} in {out}", err=True)


@main.command("report")
@click.argument("model_file", metavar="MODEL")
@click.option("--output", "-o", metavar="FILE", required=True, help="A name that ends in .tex, .pdf or .html.")
@_fragment_option
@_estimation_options
def report_command(model_file: str, output: str, fragment: bool, data: str | None, **options: Any) -> None:
    """Write the proof of identification, with estimates and figures where the model has data.

    \b
      svarid report model.toml -o report.pdf
      svarid report model.toml -o section.tex --fragment

    A model that is not identified gets its report too, and exit code 1.
    """
    from .fitting import fit
    from .reports import can_be_estimated, checked_target, write_report

    checked_target(output, fragment)
    keys, model = _settle(options), load(model_file)
    subject: Any = check(model, thorough=keys["thorough"])
    verdict = subject
    if data or can_be_estimated(verdict):
        try:
            subject = fit(model, data, **keys)
            verdict = subject.verdict
        except NotIdentified as refusal:
            subject = verdict = refusal.verdict
    click.echo(f"Wrote {write_report(subject, output, fragment=fragment, **options)}")
    if not verdict.identified:
        click.echo("The model is not identified, so nothing was estimated. The report says why.")
        sys.exit(NOT_IDENTIFIED)


@main.command("casebook")
@click.argument("name", required=False)
@click.option("--model", "as_model", is_flag=True, help="Print the case's model file, to copy and change.")
@click.option("--output", "-o", metavar="FILE", help="Write a handout: .tex, .pdf or .html.")
@click.option("--exercises", is_flag=True, help="In the handout, put the models first and the solutions at the end.")
@_fragment_option
def casebook_command(name: str | None, as_model: bool, output: str | None, exercises: bool, fragment: bool) -> None:
    """List the worked examples of the literature, or work one through.

    \b
      svarid casebook
      svarid casebook giannini-4
      svarid casebook -o handout.pdf --exercises
    """
    if output:
        from .reports import write_casebook

        click.echo(f"Wrote {write_casebook(output, [name] if name else NAMES, exercises=exercises, fragment=fragment)}")
    elif exercises or fragment:
        raise ModelError("--exercises and --fragment shape a handout. Name its file with -o.")
    elif name is None:
        width = max(map(len, NAMES))
        for entry in map(case, NAMES):
            click.echo(f"{entry.name:{width}}  {entry.status:15}  {entry.title}")
    elif as_model:
        click.echo(case(name).path.read_text(encoding="utf-8"), nl=False)
    else:
        from .cases import worked_case

        click.echo(to_text(worked_case(case(name))))


@main.command("data")
@click.argument("file")
@_reading_options
@_json_option
def data_command(file: str, as_json: bool, **settings: Any) -> None:
    """Show how a data file is read: its columns, its dates and whatever is skipped.

    \b
      svarid data fredgraph.csv
      svarid data series.xlsx --sheet Quarterly --missing -999

    Each option is also a key of [var] in a model file.
    """
    from .data.overview import overview
    from .loading import whole_table
    from .records import plain
    from .report.data_text import data_blocks

    record = overview(whole_table(file, _given(settings)))
    if as_json:
        _show(plain(record))
    else:
        click.echo(to_text(data_blocks(record)))
