"""A result folder appears whole or not at all, and replaces nothing but an earlier result."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from multinet.case.examples import CASE_FILE
from multinet.case.schema import refuse_other_format
from multinet.case.yaml_text import depth_of
from multinet.core.errors import InputError
from multinet.core.limits import MOST_CELLS, MOST_NESTING, require_at_most, too_many
from multinet.files.access import draft_beside, is_draft, writing
from multinet.files.folders import put_in_place, restore
from multinet.files.text import read_text
from multinet.results.tables import SUFFIXES, TABLES

SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
LOG_FOLDER = "logs"
LOGS = [f"{name}.log" for name in ("multinet", "highs", "ipopt", "bonmin", "milp")]
WORKBOOK_FILE = "results.xlsx"

_OURS = {
    SUMMARY_FILE,
    CASE_FILE,
    REPORT_FILE,
    WORKBOOK_FILE,
    LOG_FOLDER,
    *(table + suffix for table in TABLES for suffix in SUFFIXES),
    *(f"{LOG_FOLDER}/{name}" for name in LOGS),
}
# File managers leave these in any folder that was looked at.
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def is_litter(path: Path) -> bool:
    """Also what a kill leaves of a file that was being replaced."""
    return path.name in _LITTER or is_draft(path)


def require_writable(folder: Path) -> None:
    """Refuses a place where writing would fail or would destroy something."""
    restore(folder)
    try:
        folder = folder.resolve()
        if folder.is_dir():
            _require_result_or_empty(folder)
        elif folder.exists():
            raise InputError.at(folder, "is a file; name a folder for the result")
        nearest = next(parent for parent in folder.parents if parent.exists())
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError.at(folder, f"cannot be written: {error}") from None
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError.at(
            folder, f"cannot be written: {nearest} is no folder that you may write to"
        )


def _require_result_or_empty(folder: Path) -> None:
    from multinet.results.sweep_files import is_sweep, require_only_sweep

    if is_sweep(folder):
        require_only_sweep(folder)
        return
    if folder == Path.cwd().resolve():
        raise InputError.at(folder, "is the current folder; name a folder inside it")
    paths = [*folder.iterdir(), *(folder / LOG_FOLDER).glob("*")]
    names = {path.relative_to(folder).as_posix() for path in paths if not is_litter(path)}
    foreign = names - _OURS if _has_summary(folder) else names
    foreign |= {path.name for path in paths if path.is_dir() and path != folder / LOG_FOLDER}
    if foreign:
        listed = ", ".join(sorted(foreign)[:3])
        raise InputError.at(
            folder, f"holds {listed}, which is not part of a result; choose another folder"
        )


def read_json(path: Path) -> Any:
    text = read_text(path)
    require_at_most(path, text.count(",") + text.count("["), MOST_CELLS, "values")
    try:
        data = json.loads(text)
        is_deep = depth_of(data) > MOST_NESTING
    except RecursionError:
        is_deep = True
    except ValueError as error:
        raise InputError.at(path, f"is not valid JSON: {error}") from None
    if is_deep:
        raise InputError.at(path, too_many("levels of nesting", MOST_NESTING))
    return data


def require_format(summary: Any, path: Path) -> None:
    if not isinstance(summary, dict) or not isinstance(summary.get("format"), int):
        raise InputError.at(path, "is no summary of a result: it states no `format`")
    refuse_other_format(path, summary["format"])


def _has_summary(folder: Path) -> bool:
    try:
        summary = read_json(folder / SUMMARY_FILE)
    except InputError:
        return False
    return isinstance(summary, dict) and {"format", "command", "status"} <= summary.keys()


def write_folder(folder: Path, files: Mapping[str, str | Callable[[Path], None]]) -> None:
    """Each file is given by its text, or by a function that writes it."""
    require_writable(folder)
    folder = folder.resolve()
    with writing(folder), draft_beside(folder) as fresh:
        for name, content in files.items():
            (fresh / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str):
                (fresh / name).write_text(content, encoding="utf-8", newline="")
            else:
                content(fresh / name)
        put_in_place(fresh, folder)
