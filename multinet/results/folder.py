"""A result folder appears whole or not at all, and replaces nothing but an earlier result."""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from multinet.case.examples import CASE_FILE
from multinet.core.errors import InputError
from multinet.results.tables import SUFFIXES, TABLES

SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
LOG_FOLDER = "logs"
# What a kill leaves of a file that was being replaced.
DRAFT_FILE = ".multinet-draft"

_OURS = {
    SUMMARY_FILE,
    CASE_FILE,
    REPORT_FILE,
    DRAFT_FILE,
    LOG_FOLDER,
    *(table + suffix for table in TABLES for suffix in SUFFIXES),
    *(f"{LOG_FOLDER}/{name}.log" for name in ("multinet", "highs", "ipopt", "bonmin", "milp")),
}
# File managers leave these in any folder that was looked at.
LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def require_writable(folder: Path) -> None:
    """Refuses a place where writing would fail or would destroy something."""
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
    names = {path.relative_to(folder).as_posix() for path in paths if path.name not in LITTER}
    foreign = names - _OURS if _has_summary(folder) else names
    foreign |= {path.name for path in paths if path.is_dir() and path != folder / LOG_FOLDER}
    if foreign:
        listed = ", ".join(sorted(foreign)[:3])
        raise InputError.at(
            folder, f"holds {listed}, which is not part of a result; choose another folder"
        )


def _has_summary(folder: Path) -> bool:
    try:
        summary = json.loads((folder / SUMMARY_FILE).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return False
    return isinstance(summary, dict) and {"format", "command", "status"} <= summary.keys()


def write_folder(folder: Path, files: Mapping[str, str | Callable[[Path], None]]) -> None:
    """Each file is given by its text, or by a function that writes it."""
    require_writable(folder)
    folder = folder.resolve()
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".multinet-", dir=folder.parent))
        fresh, earlier = staging / "new", staging / "earlier"
        try:
            for name, content in files.items():
                (fresh / name).parent.mkdir(parents=True, exist_ok=True)
                if isinstance(content, str):
                    (fresh / name).write_text(content, encoding="utf-8", newline="")
                else:
                    content(fresh / name)
            if folder.exists():
                folder.rename(earlier)
            fresh.rename(folder)
        finally:
            if earlier.exists() and not folder.exists():
                earlier.rename(folder)
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise InputError.at(folder, f"cannot be written: {error.strerror or error}") from None


def replace_file(path: Path, text: str) -> None:
    """One file of a result. A failure leaves the earlier one."""
    draft = path.with_name(DRAFT_FILE)
    try:
        try:
            draft.unlink(missing_ok=True)
            with draft.open("x", encoding="utf-8", newline="") as file:
                file.write(text)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError.at(path, f"cannot be written: {error.strerror or error}") from None
