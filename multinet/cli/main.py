"""The commands. Each imports what it needs, so that `--help` answers at once."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from multinet.cli import (
    comparing,
    converting,
    designing,
    hosting,
    outages,
    reporting,
    simulating,
    solving,
    starting,
    sweeping,
)
from multinet.cli.common import BAD_INPUT, UNVERIFIED
from multinet.core.errors import InputError, shortage
from multinet.solvers.choice import SolverFailure

app = typer.Typer(
    help="Schedules for coupled power, gas and heat networks, checked in the exact physics.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(starting.app)
app.add_typer(converting.app)
app.add_typer(simulating.app)
app.add_typer(solving.app)
app.add_typer(designing.app)
app.add_typer(hosting.app)
app.add_typer(outages.app)
app.add_typer(sweeping.app)
app.add_typer(reporting.app)
app.add_typer(comparing.app)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        from multinet.studies.versions import software_versions

        print("multinet", software_versions()["multinet"])
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    # The matrices are small and sparse: further BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and models make many objects that last. Searching them for garbage again and again,
    # and once more at the end, would take a tenth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # Not every console can show ° and ₂.
    try:
        app(prog_name="multinet")
    except InputError as error:
        count = len(error.problems)
        print(
            f"{count} errors:" if count > 1 else "Error:",
            *error.problems,
            sep="\n  ",
            file=sys.stderr,
        )
        sys.exit(BAD_INPUT)
    except Exception as error:
        if reason := str(error) if isinstance(error, SolverFailure) else shortage(error):
            print(f"No verified answer, because {reason}.", file=sys.stderr)
            sys.exit(UNVERIFIED)
        cause = f"{type(error).__name__}: {error}"
        print(f"No verified answer, because multinet itself failed: {cause}", file=sys.stderr)
        print(
            "The same call from Python shows where; please report it with the case.",
            file=sys.stderr,
        )
        sys.exit(UNVERIFIED)
