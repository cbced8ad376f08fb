"""The files of a study that has a summary and tables, but no dispatch."""

import json
from collections.abc import Mapping

import pandas as pd
from pydantic import BaseModel

from multinet.results import checksums
from multinet.results.folder import SUMMARY_FILE
from multinet.studies.comparing.folder import csv_text


def study_files(summary: BaseModel, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    texts = {name: csv_text(table) for name, table in tables.items()}
    data = summary.model_dump(mode="json")
    data[checksums.FIELD] = {name: checksums.of_case(text) for name, text in texts.items()}
    files = {f"{name}.csv": text for name, text in texts.items()}
    return files | {SUMMARY_FILE: json.dumps(data, indent=2) + "\n"}
