"""The command line. Each command imports what it needs when it runs, so --help is quick."""

import os
import sys
import warnings
from typing import Annotated

import typer

from mmoim.cli import check, choose, init, listing, report, run, score, study
from mmoim.common.errors import EvaluationError, MissingExtraError
from mmoim.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run")(run.run)
app.command("init")(init.init)
app.command("check")(check.check)
app.command("choose")(choose.choose)
app.command("report")(report.report)
app.command("score")(score.score)
app.command("study")(study.study)
app.command("list")(listing.listing)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mmoim {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find every distinct design that reaches the best trade-offs.

    Try `mmoim run SYM_PART_rotated`, or `mmoim init` to start on a problem of your own.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(
            stream, "reconfigure"
        ):  # a name must not crash a console with a narrow code page
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_: f"Warning: {message}\n"
    try:
        app(prog_name="mmoim")
    except (ValueError, TypeError, OSError, EvaluationError, MissingExtraError) as error:
        if os.environ.get("MMOIM_DEBUG"):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
