"""The commands. Each imports what it needs, so that `--help` answers at once."""

import atexit
import gc
import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from multinet.cli import converting, reporting, simulating, solving, starting, sweeping
from multinet.cli.common import BAD_INPUT, UNVERIFIED, AsJson, CaseArgument, Settings, load_case
from multinet.core.errors import InputError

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
app.add_typer(sweeping.app)
app.add_typer(reporting.app)


@app.command()
def check(source: CaseArgument, settings: Settings = None) -> None:
    """Validate a case, and print what was understood."""
    from multinet.cli.overview import overview

    print(overview(load_case(source, settings)))


@app.command()
def verify(
    folder: Annotated[Path, typer.Argument(metavar="RESULTS", help="A result folder.")],
    as_json: AsJson = False,
) -> None:
    """Check a result again from its files alone, with pandapower for the AC flow."""
    from dataclasses import asdict

    from multinet.cli.printing import verification_text
    from multinet.results.sweep_files import is_sweep
    from multinet.studies.verify import verify as run

    verification = run(folder)
    text = sweeping.sweep_verification_text if is_sweep(folder) else verification_text
    print(json.dumps(asdict(verification), indent=2) if as_json else text(verification, folder))
    if not verification:
        raise typer.Exit(UNVERIFIED)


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
        cause = f"{type(error).__name__}: {error}"
        print(f"No verified answer, because multinet itself failed: {cause}", file=sys.stderr)
        print(
            "The same call from Python shows where; please report it with the case.",
            file=sys.stderr,
        )
        sys.exit(UNVERIFIED)
