"""The folder of a comparison or a calibration, which never takes the place of a user's file."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from multinet.core.errors import InputError, first_few
from multinet.io.access import read_bytes, write_whole, writing
from multinet.io.json_text import read_json
from multinet.report.outline import Outline
from multinet.results.folder import REPORT_FILE, is_disposable
from multinet.results.tables import DIGITS, FORMULA_START

FINDINGS_FILE = "comparison.json"
_CHECKSUMS = "checksums"


def foreign_files(folder: Path, replaces: bool) -> list[str]:
    """What a folder holds, but for the unedited files of a comparison if that may be replaced."""
    with writing(folder):
        if not os.path.lexists(folder):
            return []
        if not folder.is_dir():
            return [folder.name]
        paths = [path for path in folder.iterdir() if not is_disposable(path)]
    ours = _unedited(folder) if replaces else set()
    return sorted(path.name for path in paths if path.name not in ours)


def _unedited(folder: Path) -> set[str]:
    with suppress(InputError):
        findings = read_json(folder / FINDINGS_FILE)
        if isinstance(findings, dict) and isinstance(written := findings.get(_CHECKSUMS), dict):
            paths = (path for path in folder.iterdir() if path.name in written)
            same = {
                path.name for path in paths if _checksum(read_bytes(path)) == written[path.name]
            }
            return {FINDINGS_FILE, *same}
    return set()


def require_free(folder: Path, replaces: bool) -> None:
    if foreign := foreign_files(folder, replaces):
        told = f"holds {first_few(foreign, 3)}" if folder.is_dir() else "is a file"
        raise InputError.at(folder, f"{told}; name a new or empty folder")


def write_findings(
    folder: Path,
    outline: Outline,
    figures: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    cases: Mapping[str, str] | None = None,
) -> Path:
    """With `cases` it replaces nothing and is never replaced, since others may extend those."""
    require_free(folder, replaces=not cases)
    texts = {f"{name}.csv": csv_text(table) for name, table in tables.items()}
    files = {name: text.encode() for name, text in (texts | {REPORT_FILE: outline.page()}).items()}
    # The readings of a year are too many for a summary.
    listed = {name: _records(table) for name, table in tables.items() if name != "readings"}
    findings = {**figures, "notes": outline.notes, **listed}
    findings[_CHECKSUMS] = {name: _checksum(content) for name, content in files.items()}
    files[FINDINGS_FILE] = (json.dumps(findings, indent=2) + "\n").encode()
    files |= {name: text.encode() for name, text in (cases or {}).items()}
    with writing(folder):
        for stale in _unedited(folder) - files.keys():
            (folder / stale).unlink()
    for name, content in files.items():
        write_whole(folder / name, content)
    return folder


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _records(table: pd.DataFrame) -> Any:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def csv_text(table: pd.DataFrame) -> str:
    def as_text(cell: object) -> object:
        return re.sub(FORMULA_START, "'", cell) if isinstance(cell, str) else cell

    texts = {name: cells.map(as_text) for name, cells in table.items() if cells.dtype.kind == "O"}
    guarded = table.assign(**texts)
    return str(guarded.to_csv(index=False, float_format=f"%.{DIGITS}g", lineterminator="\n"))
