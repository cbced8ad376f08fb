"""Many violations as few lines."""

from collections.abc import Iterable
from dataclasses import dataclass

from multinet.core.errors import Violation


@dataclass(frozen=True)
class Breach:
    """One limit of one element, in all the steps in which it does not hold."""

    worst: Violation
    steps: list[int]


def breaches(violations: Iterable[Violation]) -> list[Breach]:
    groups: dict[tuple[str, str], list[Violation]] = {}
    for violation in violations:
        # The message without its figures, which may have an exponent.
        kind = "".join(c for c in violation.message if c.isalpha() and c != "e")
        groups.setdefault((violation.element, kind), []).append(violation)
    return [
        Breach(max(group, key=lambda each: each.amount or 0), _steps(group))
        for group in groups.values()
    ]


def _steps(violations: list[Violation]) -> list[int]:
    """A line can pass its limit at both ends in one step."""
    return sorted({each.step for each in violations if each.step})
