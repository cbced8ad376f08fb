"""The commands that give a first case."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def examples() -> None:
    """List the shipped cases."""
    from multinet.case.case import load
    from multinet.case.examples import examples as shipped

    for name, folder in shipped().items():
        print(f"{name:<15}  {load(folder).description}")


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    example: Annotated[
        str, typer.Option("--from", metavar="EXAMPLE", help="What to start from.")
    ] = "village",
) -> None:
    """Write an editable, commented case."""
    from multinet.case.examples import copy_example

    print(f"Wrote {copy_example(example, folder)}. Edit it, then run: multinet schedule {folder}")
