"""Many violations as few lines."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from multinet.core.errors import Violation
from multinet.results.summary import steps_text

_FIGURE = r"-?\d[\d.]*(?:e[+-]\d+)?"
# A cure words a lower and an upper limit alike, so only its figures tell which one it eases.
_EASED = re.compile(rf"would be (?:about )?({_FIGURE}).*, limit ({_FIGURE})$")


@dataclass(frozen=True)
class Breach:
    """One limit of one element, in all the steps in which it does not hold."""

    worst: Violation
    steps: list[int]

    def __str__(self) -> str:
        if len(self.steps) < 2:
            return str(self.worst)
        when = f"{steps_text(self.steps)}; at worst, in step {self.worst.step}"
        return f"{self.worst.element}, {when}: {self.worst.message}"


def breaches(violations: Iterable[Violation]) -> list[Breach]:
    groups: dict[tuple[str, str, bool], list[Violation]] = {}
    for violation in violations:
        eased = _EASED.search(violation.message)
        is_upper = bool(eased and float(eased[1]) > float(eased[2]))
        kind = re.sub(_FIGURE, "", violation.message)
        groups.setdefault((violation.element, kind, is_upper), []).append(violation)
    return [
        Breach(max(group, key=lambda each: each.amount or 0), _steps(group))
        for group in groups.values()
    ]


def _steps(violations: list[Violation]) -> list[int]:
    """A line can pass its limit at both ends in one step."""
    return sorted({each.step for each in violations if each.step})
