"""The command `report`."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="RESULTS", help="A result folder.")],
) -> None:
    """Write a result's report.html again."""
    from multinet.results.result import write_report
    from multinet.results.sweep_files import is_sweep
    from multinet.results.sweep_folder import write_sweep_report

    write = write_sweep_report if is_sweep(folder) else write_report
    print(f"The report is {write(folder)}")
