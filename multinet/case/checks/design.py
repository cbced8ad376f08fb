"""Checks that investments and options name fields that the case has."""

from collections.abc import Container

from multinet.case.checks.references import check_unique_names, find_row
from multinet.case.overrides.paths import targets_of
from multinet.case.reading.document import Document, Location
from multinet.case.reading.field_names import is_numeric
from multinet.case.reading.parsing import Parser
from multinet.core.errors import suggestion
from multinet.core.records import NETWORKED
from multinet.devices.base import Device
from multinet.schema.design import device_field

_INVESTMENTS, _OPTIONS = ("design", "investments"), ("design", "options")


def check_design(parser: Parser, valid: Container[Location]) -> None:
    check_unique_names(parser, _INVESTMENTS, _OPTIONS)
    for row in parser.rows(_INVESTMENTS):
        if row.location in valid and row.record.in_service:
            for number, (path, _) in enumerate(row.record.factors()):
                _check_field(parser, path, (*row.location, "tied" if number else "field"), valid)
    for row in parser.rows(_OPTIONS):
        if row.location in valid and row.record.in_service:
            for path in row.record.set:
                _check_path(parser.document, path, (*row.location, "set"))


def _check_field(parser: Parser, path: str, at: Location, valid: Container[Location]) -> None:
    name, field = device_field(path)
    row = find_row(parser, ("devices",), name, at, f"unknown device '{name}'")
    if row is None or row.location not in valid:
        return
    device: Device = row.record
    numbers = [each for each in device.field_names() if is_numeric(type(device), each)]
    if field not in numbers or field in device.point_lists():
        hint = suggestion(field, numbers)
        parser.document.complain(at, f"device '{name}' has no number '{field}'{hint}")


def _check_path(document: Document, path: str, at: Location) -> None:
    if (section := path.partition(".")[0]) not in (*NETWORKED, "devices"):
        document.complain(at, f"'{path}' is no field of a network or a device")
        return
    if section not in document.data:  # A schedule may leave the networks out.
        return
    targets_of(trial := Document(document.data), path)
    for problem in trial.problems:
        document.complain(at, f"'{path}' {problem.message}")
