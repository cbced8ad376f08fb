"""The commands that read a result folder."""

import json
from pathlib import Path
from typing import Annotated

import typer

from multinet.cli.common import UNVERIFIED, AsJson

app = typer.Typer()

Results = Annotated[Path, typer.Argument(metavar="RESULTS", help="A result folder, or a sweep's.")]


@app.command(short_help="Check a result again from its files alone.")
def verify(folder: Results, as_json: AsJson = False) -> None:
    """Check a result again from its files alone, with pandapower for the AC flow."""
    from dataclasses import asdict

    from multinet.cli.printing import verification_text
    from multinet.cli.sweeping import sweep_verification_text
    from multinet.results.sweep_files import is_sweep
    from multinet.studies.verify import verify as run

    verification = run(folder)
    text = sweep_verification_text if is_sweep(folder) else verification_text
    print(json.dumps(asdict(verification), indent=2) if as_json else text(verification, folder))
    if not verification:
        raise typer.Exit(UNVERIFIED)


@app.command()
def report(folder: Results) -> None:
    """Write a result's report.html again."""
    from multinet.results.result import write_report
    from multinet.results.sweep_files import is_sweep
    from multinet.results.sweep_folder import write_sweep_report

    write = write_sweep_report if is_sweep(folder) else write_report
    print(f"The report is {write(folder)}")
