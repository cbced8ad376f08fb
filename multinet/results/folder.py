"""What belongs in a result folder, and what is the user's own."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from multinet.case.examples import CASE_FILE
from multinet.case.schema import refuse_other_format
from multinet.case.yaml_text import depth_of
from multinet.core.errors import InputError
from multinet.core.limits import MOST_CELLS, MOST_NESTING, require_at_most, too_many
from multinet.files.access import DRAFT_PREFIX, is_draft
from multinet.files.folders import restore
from multinet.files.text import read_text
from multinet.results import checksums
from multinet.results.tables import SUFFIXES, TABLES

SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
LOG_FOLDER = "logs"
LOG_FIELD = "logs"
WORKBOOK_FILE = "results.xlsx"
# The comment of the workbook's archive. A spreadsheet that saves the file drops it.
WORKBOOK_MARK = b"as written by multinet"

# A summary that does not list its logs can only have these.
_FIRST_LOGS = [f"{name}.log" for name in ("multinet", "highs", "ipopt", "bonmin", "milp", "piqp")]
# File managers leave these in any folder that was looked at.
_LITTER = re.compile(r"\.DS_Store|\._.+|Thumbs\.db|desktop\.ini|\.directory")
# LibreOffice and Excel put these beside a file that is open.
_LOCK = re.compile(r"\.~lock\..+#|~\$.+")


def is_lock(path: Path) -> bool:
    return bool(_LOCK.fullmatch(path.name)) and not path.is_dir()


def is_litter(path: Path) -> bool:
    """Also a lock, and what a kill leaves of a file that was being replaced."""
    return bool(_LITTER.fullmatch(path.name)) or is_lock(path) or is_draft(path)


def log_paths(folder: Path, summary: Mapping[str, Any]) -> list[Path]:
    listed = summary.get(LOG_FIELD)
    names = listed if isinstance(listed, list) else _FIRST_LOGS
    return sorted(path for path in (folder / LOG_FOLDER).glob("*") if path.name in names)


def _own_names(folder: Path, summary: Mapping[str, Any]) -> set[str]:
    """A table that the result never had is the user's, whatever its name."""
    listed = summary.get(checksums.FIELD)
    tables = listed if isinstance(listed, dict) else TABLES
    return {
        *(SUMMARY_FILE, CASE_FILE, REPORT_FILE, WORKBOOK_FILE, LOG_FOLDER),
        *(table + suffix for table in tables for suffix in SUFFIXES),
        *(f"{LOG_FOLDER}/{path.name}" for path in log_paths(folder, summary)),
    }


def require_writable(folder: Path) -> None:
    """Refuses a place where writing would fail, or would destroy anything but a result."""
    restore(folder)
    try:
        folder = folder.resolve()
        if folder.is_dir():
            _require_result_or_empty(folder)
        elif folder.exists():
            raise InputError.at(folder, "is a file; name a folder for the result")
        nearest = next(parent for parent in folder.parents if parent.exists())
        # Only trying tells: rights are not all that a disk may refuse for.
        (trial := nearest / f"{DRAFT_PREFIX}{os.urandom(6).hex()}").mkdir()
        trial.rmdir()
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError.at(folder, f"cannot be written: {reason}") from None


def _require_result_or_empty(folder: Path) -> None:
    from multinet.results.sweep_files import is_sweep, require_only_sweep

    if is_sweep(folder):
        require_only_sweep(folder)
        return
    if folder.samefile(os.curdir):
        raise InputError.at(folder, "is the current folder; name a folder inside it")
    paths = [*folder.iterdir(), *(folder / LOG_FOLDER).glob("*")]
    names = {path.relative_to(folder).as_posix() for path in paths if not is_litter(path)}
    foreign = names - _own_names(folder, summary) if (summary := stored_summary(folder)) else names
    foreign |= {path.name for path in paths if path.is_dir() and path != folder / LOG_FOLDER}
    if foreign:
        listed = ", ".join(sorted(foreign)[:3])
        cure = "move that away or choose another folder"
        raise InputError.at(folder, f"holds {listed}, which is not part of a result; {cure}")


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


def stored_summary(folder: Path) -> dict[str, Any]:
    """Empty if the folder holds neither a result nor a sweep."""
    restore(folder)
    try:
        summary = read_json(folder / SUMMARY_FILE)
    except InputError:
        return {}
    fields = summary.keys() if isinstance(summary, dict) else set()
    return summary if {"format", "command"} <= fields and {"status", "runs"} & fields else {}
