"""A file's bytes as text."""

from pathlib import Path

from multinet.core.errors import InputError
from multinet.files.access import read_bytes


def read_text(path: Path) -> str:
    try:
        return read_bytes(path).decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError.at(path, "is not UTF-8 text; save it as UTF-8") from None
