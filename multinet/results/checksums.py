"""Checksums of a result's contents, for the figures that no replay can derive, such as prices.

They cover values, not bytes, so a file that was only saved again still matches. They catch an
edit; they are no signature.
"""

import hashlib
import json
from typing import Any

import numpy as np
import pandas as pd

from multinet.case.document import Document, parse_yaml
from multinet.core.schema import read_number
from multinet.results.tables import DIGITS, TEXT_COLUMNS, rounded

FIELD = "checksums"


def of_table(frame: pd.DataFrame) -> str:
    """The same in any order of the rows."""
    digest, keys = hashlib.sha256(), {}
    for name in frame.columns.intersection(["step", *TEXT_COLUMNS]):
        codes, labels = pd.factorize(frame[name], sort=True, use_na_sentinel=False)
        keys[name] = codes.astype(np.min_scalar_type(len(labels)))  # Short numbers sort faster.
        digest.update(json.dumps(labels.astype(str).tolist()).encode())
    order = np.lexsort(list(keys.values())[::-1]) if keys else slice(None)
    for name, values in frame.items():
        numbers = keys[name] if name in keys else rounded(values.to_numpy(dtype=float))
        digest.update(str(name).encode())
        digest.update(np.ascontiguousarray(numbers[order], dtype="<f8").data)
    return digest.hexdigest()[:16]


def of_text(name: str, text: str) -> str:
    """For the summary or the case."""
    if name.endswith(".json"):
        content = {key: value for key, value in json.loads(text).items() if key != FIELD}
    else:
        content = parse_yaml(text, Document({}, source=name))
    return hashlib.sha256(json.dumps(_canonical(content), sort_keys=True).encode()).hexdigest()[:16]


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_canonical(item) for item in value]
    number = read_number(value)
    return value if number is None else f"{number + 0.0:.{DIGITS}g}"
