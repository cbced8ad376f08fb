"""Checks that the outages of `security` name something that can fail."""

from multinet.case.outages import unmatched
from multinet.case.reading.parsing import Parser
from multinet.constraints.security import SECURITY
from multinet.schema.fields import CaseFields


def check_security(parser: Parser, case: CaseFields) -> None:
    """Paths can only be followed in a case that is otherwise sound."""
    if case.security is None or parser.document.problems:
        return
    for path in case.security.outages:
        if reason := unmatched(case, path):
            parser.document.complain((SECURITY, "outages"), reason)
