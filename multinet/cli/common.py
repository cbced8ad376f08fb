"""The arguments and the endings that commands share."""

import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from multinet.case.case import Case

BAD_INPUT, INFEASIBLE, UNVERIFIED = 2, 3, 4
_FAILURES = {"infeasible": INFEASIBLE, "unverified": UNVERIFIED}

CaseArgument = Annotated[
    str,
    typer.Argument(
        metavar="CASE", help="A YAML file, a folder with case.yaml, a workbook, or an example."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Override a field, as in heat.ambient_c=5."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Result folder.  [default: results/<case name>]"),
]
Method = Annotated[str, typer.Option(metavar="minlp|bonmin|milp|harmony", help="How to solve.")]
Xlsx = Annotated[bool, typer.Option("--xlsx", help="Also write the tables as results.xlsx.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no HTML report.")]


def parsed_settings(settings: list[str] | None) -> dict[str, object]:
    from multinet.case.overrides import parse_setting

    changes: dict[str, object] = {}
    for path, value in map(parse_setting, settings or []):
        # A repeated path counts where it stands last.
        changes.pop(path, None)
        changes[path] = value
    return changes


def load_case(source: str, settings: list[str] | None) -> "Case":
    from multinet.case.case import load

    return load(source, parsed_settings(settings))


def default_folder(name: str) -> Path:
    return Path("results", re.sub(r"[^\w .-]", "_", name).strip(". ")[:100] or "case")


def result_folder(
    out: Path | None, case: "Case", keep: Path | None = None, suffix: str = "simulated"
) -> Path:
    """Refused before the run, so that no work is lost. The default never replaces `keep`."""
    from multinet.results.folder import require_writable

    if out is None:
        out = default_folder(case.name)
        if keep is not None and os.path.realpath(keep) == os.path.realpath(out):
            out = out.with_name(f"{out.name}-{suffix}")
    require_writable(out)
    return out


def conclude(status: str, folder: Path, text: str, as_json: bool) -> None:
    """Prints the summary of a written result or sweep, and ends with its exit status."""
    from multinet.results.folder import REPORT_FILE, SUMMARY_FILE, WORKBOOK_FILE

    if (folder / REPORT_FILE).exists():
        text += f"\nThe report is {folder / REPORT_FILE}"
    if (folder / WORKBOOK_FILE).exists():
        text += f"\nThe workbook is {folder / WORKBOOK_FILE}"
    if as_json:
        print((folder / SUMMARY_FILE).read_text(encoding="utf-8"), end="")
    if status in _FAILURES:
        print(text, file=sys.stderr)
        raise typer.Exit(_FAILURES[status])
    if not as_json:
        print(text)
