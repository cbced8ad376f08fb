"""Result tables as DataFrames and as CSV or Parquet files."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from multinet.core.arrays import Numbers
from multinet.core.errors import InputError
from multinet.core.horizon import Time
from multinet.core.physics import Labels
from multinet.core.schema import BASE, read_number
from multinet.files.text import read_text

DIGITS = 12
SUFFIXES = (".csv", ".parquet")
TABLES = (
    "dispatch",
    "states",
    "costs",
    "bids",
    "wholesale_nodes",
    "wholesale_offers",
    "wholesale_lines",
    "cars",
    "power_nodes",
    "power_lines",
    "power_transformers",
    "gas_nodes",
    "gas_pipes",
    "gas_compressors",
    "gas_valves",
    "gas_regulators",
    "heat_nodes",
    "heat_pipes",
    "hydrogen_nodes",
)
TEXT_COLUMNS = {
    "scenario",
    "time",
    "device",
    "car",
    "carrier",
    "node",
    "state",
    "term",
    "line",
    "offer",
    "pipe",
    "compressor",
    "transformer",
    "valve",
    "regulator",
}

# A spreadsheet runs a cell that begins like a formula; an apostrophe in front keeps it text.
# Where lists are written with semicolons, it also begins a cell after each of those.
_CELL_START, _FORMULA = r"(?:^|(?<=[;\t\r\n]))", r"""(?=['" ]*[=+\-@])"""
FORMULA_START = _CELL_START + _FORMULA
_ADDED_APOSTROPHE = _CELL_START + "'" + _FORMULA


@dataclass(frozen=True)
class Sheet:
    """A table: the columns that label its elements, then arrays by element and step."""

    labels: Labels
    columns: dict[str, Numbers]


def to_frame(sheet: Sheet, time: Time) -> pd.DataFrame:
    count = len(next(iter(sheet.labels.values())))
    steps = np.repeat(np.arange(1, time.steps + 1), count)
    columns = {"scenario": np.array([BASE], dtype=object).repeat(len(steps)), "step": steps}
    if stamps := time.stamps():
        columns["time"] = np.repeat(np.array(stamps, dtype=object), count)
    for name, labels in sheet.labels.items():
        columns[name] = np.tile(np.array(labels, dtype=object), time.steps)
    for name, values in sheet.columns.items():
        columns[name] = np.add(values.T, 0.0, order="C").ravel()  # Adding zero turns −0 into 0.
    return pd.DataFrame(columns, copy=False)


def rounded(values: Numbers) -> Numbers:
    """To the digits that are stored, which hide the noise in the last ones."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (DIGITS - 1 - np.floor(np.log10(abs(values)))).clip(-20, 22)
        return np.where(np.isfinite(values), (values * scale).round() / scale + 0.0, np.nan)


def write_table(frame: pd.DataFrame, path: Path) -> None:
    import pyarrow as pa
    from pyarrow import csv, parquet

    is_csv, columns, quoting = path.suffix == ".csv", {}, "none"
    for name, values in frame.items():
        if name in TEXT_COLUMNS:
            codes, texts = pd.factorize(values, use_na_sentinel=False)
            texts = texts.astype(str)
            if is_csv:
                texts = texts.str.replace(FORMULA_START, "'", regex=True)
                quoting = "needed" if texts.str.contains('[,"\r\n]').any() else quoting
            columns[name] = pa.array(texts, pa.string()).take(codes)
        else:
            numbers = rounded(values.to_numpy()) if values.dtype == float else values
            columns[name] = pa.array(numbers, from_pandas=True)
    with path.open("wb") as file:
        if is_csv:
            file.write(",".join(columns).encode() + b"\n")
            csv.write_csv(
                pa.table(columns),
                file,
                csv.WriteOptions(include_header=False, quoting_style=quoting),
            )
        else:
            parquet.write_table(pa.table(columns), file)


def read_table(path: Path) -> pd.DataFrame:
    frame = _read_csv(path) if path.suffix == ".csv" else _read_parquet(path)
    for name in frame.columns:
        if name in TEXT_COLUMNS:
            codes, texts = pd.factorize(
                frame[name].fillna("") if frame[name].hasnans else frame[name]
            )
            texts = texts.astype(str)
            if path.suffix == ".csv":
                texts = texts.str.replace(_ADDED_APOSTROPHE, "", regex=True)
            frame[name] = texts.to_numpy(dtype=object)[codes]
            continue
        numbers = _numbers(frame[name], path)
        whole = name == "step" and np.isfinite(numbers).all() and (numbers == numbers.round()).all()
        frame[name] = numbers.astype(int) if whole else numbers
    return frame


def _read_csv(path: Path) -> pd.DataFrame:
    texts = dict.fromkeys(TEXT_COLUMNS, object)
    try:
        return pd.read_csv(
            io.BytesIO(read_text(path).encode()),
            dtype=texts,
            keep_default_na=False,
            na_values=[""],
            float_precision="round_trip",
            low_memory=False,
        )
    except InputError:
        raise
    except ValueError as error:
        raise InputError.at(path, f"is not a CSV table: {error}") from None


def _read_parquet(path: Path) -> pd.DataFrame:
    try:
        return pd.read_parquet(path)
    except (OSError, ValueError) as error:
        raise InputError.at(path, f"is not a Parquet table: {error}") from None


def _numbers(cells: pd.Series, path: Path) -> Numbers:
    if cells.dtype.kind in "if":
        return np.asarray(cells, dtype=float)
    numbers = [read_number(cell) for cell in cells]
    if None in numbers:
        row = numbers.index(None)
        message = f"must be a number, not {cells.iloc[row]!r:.40}"
        raise InputError.at(f"{path}, line {row + 2}, {cells.name}", message)
    return np.array(numbers, dtype=float)
