"""The cheapest sizes and options for a case, on its whole horizon or on typical days.

An option changes the physics, so each set of options is a problem of its own. The least of their
bounds holds for all.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from multinet.case.case import Case
from multinet.case.overrides.paths import path_of, targets_of
from multinet.case.reading.document import plain
from multinet.case.reading.timed_profiles import editable
from multinet.core.arrays import Numbers
from multinet.core.errors import InputError, Problem
from multinet.core.gap import Progress, Target
from multinet.core.records import Profiles
from multinet.optimize.routes import Finding, find
from multinet.planning.system import DesignSystem, grown_fields
from multinet.planning.typical_days import TypicalDays
from multinet.schema.design import Design, Option
from multinet.solvers.run import Run
from multinet.studies.model_file import write_model_file
from multinet.studies.options import ScheduleOptions
from multinet.studies.rolling.windows import with_lists_cut

# Of more sets of options than this, only some are tried.
MOST_SETS = 32

Options = tuple[Option, ...]


@dataclass(frozen=True)
class Choice:
    """What one set of options gave. Its money is that of a year."""

    options: Options
    cost: float
    bound: float
    sizes: Numbers | None = None
    finding: Finding | None = None
    """None if it was given up, as it could not beat an earlier one."""


class _Beaten(Exception):
    """With the bound that shows it."""


def on_typical_days(case: Case, typical: TypicalDays | None) -> Case:
    """These days in a row, with their weights."""
    if typical is None:
        return case
    steps, weights = typical.steps, typical.weights(case.horizon().weights)
    # Without dates, no day has its clocks changed.
    time = {"steps": len(steps), "weight": tuple(weights.tolist()), "start": None}
    profiles = {name: tuple(values[at] for at in steps) for name, values in case.profiles.items()}
    cut = with_lists_cut(case, steps)
    devices = tuple(
        each.model_copy(update={"billing_period": None}) if "billing_period" in vars(each) else each
        for each in cut.devices
    )
    changes = {"time": case.time.model_copy(update=time), "profiles": Profiles(profiles)}
    return cut.model_copy(update=changes | {"devices": devices})


def changes_of(case: Case, design: Design, choice: Choice) -> dict[str, Any]:
    """Those that build a design into the case."""
    options, sizes = choice.options, choice.sizes
    assert sizes is not None
    fields = grown_fields(_reinforced(case, options), design.live_investments(), sizes)
    grown = {path_of("devices", *field): plain(value) for field, value in fields.items()}
    return {path: value for each in options for path, value in each.set.items()} | grown


def _reinforced(case: Case, options: Options) -> Case:
    for option in options:
        try:
            case = case.with_changes(option.set)
        except InputError as error:
            place = path_of("design", "options", option.name)
            raise InputError(Problem(place, str(each)) for each in error.problems) from None
    return case


class Chooser:
    def __init__(
        self,
        case: Case,
        design: Design,
        typical: TypicalDays | None,
        options: ScheduleOptions,
        on_progress: Callable[[Progress], None],
    ) -> None:
        self._case, self._design, self._typical = case, design, typical
        self._options, self._on_progress = options, on_progress
        self._tried: dict[Options, Choice] = {}
        self._wants_proof = True
        document = editable(case) if design.live_options() else None
        self._rows = {
            option: {at[:-1] for path in option.set for at, _ in targets_of(document, path)}
            for option in design.live_options()
            if document
        }
        sets = list(islice(self._sets(design.live_options(), ()), MOST_SETS + 1))
        self._all = sets if len(sets) <= MOST_SETS else None

    @property
    def tries_all(self) -> bool:
        return self._all is not None

    def strongest(self) -> Options:
        """The dearest option for each row."""
        chosen: Options = ()
        for option in sorted(self._rows, key=lambda each: each.cost):
            chosen = self._with(option, chosen)
        return chosen

    def best(self, run: Run, wants_proof: bool = True) -> Choice:
        """With the bound over all sets of options, which is −∞ if not all were tried."""
        self._wants_proof = wants_proof
        if self._all is None:
            return replace(self._descend(run), bound=-math.inf)
        sets = sorted(self._all, key=lambda options: sum(each.cost for each in options))
        for number, options in enumerate(sets):
            self._try(options, run.share(1 / (len(sets) - number)))
        bound = min((each.bound for each in self._tried.values()), default=math.inf)
        return replace(self._cheapest(), bound=bound)

    def _cheapest(self) -> Choice:
        nothing = Choice((), math.inf, math.inf)
        return min(self._tried.values(), key=lambda c: (c.cost, c.bound), default=nothing)

    def _is_affordable(self, options: Options) -> bool:
        budget = self._design.budget
        return budget is None or sum(each.cost for each in options) <= budget

    def _with(self, option: Option, options: Options) -> Options:
        """In place of its rivals, in the table's order."""
        kept = {each for each in options if self._rows[each].isdisjoint(self._rows[option])}
        return tuple(each for each in self._rows if each in kept or each == option)

    def _sets(self, open_ones: Sequence[Option], chosen: Options) -> Iterator[Options]:
        yield chosen
        for at, option in enumerate(open_ones):
            if len(more := self._with(option, chosen)) > len(chosen) and self._is_affordable(more):
                yield from self._sets(open_ones[at + 1 :], more)

    def _descend(self, run: Run) -> Choice:
        """From the better of nothing and everything, one option at a time while that pays."""
        for options in ((), self.strongest()):
            self._try(options, run.share(1 / len(self._rows)))
        before = None
        while run.remaining_s and before is not self._cheapest():
            before = self._cheapest()
            for option in self._rows:
                held = self._cheapest().options
                without = tuple(each for each in held if each != option)
                other = without if option in held else self._with(option, held)
                self._try(other, run.share(1 / len(self._rows)))
        return self._cheapest()

    def _try(self, options: Options, run: Run) -> None:
        if options in self._tried or not self._is_affordable(options):
            return
        design, asked, typical = self._design, self._options, self._typical
        if design.budget is not None:
            left = design.budget - sum(each.cost for each in options)
            design = design.model_copy(update={"budget": left})
        case = on_typical_days(_reinforced(self._case, options), typical)
        system = DesignSystem(case, design, typical.order if typical else ())
        paid = sum(each.cost * each.yearly_share(design.discount_rate) for each in options)
        title = f"with {', '.join(each.name for each in options)}: " if options else ""
        to_beat, target = self._cheapest().cost, asked.search.target

        def yearly(money: float | None) -> Any:
            return None if money is None else system.scale * money + paid

        def watch(progress: Progress) -> None:
            cost, bound = yearly(progress.objective), yearly(progress.bound)
            self._on_progress(Progress(title + progress.stage, progress.seconds, cost, bound))
            if bound is not None and to_beat < (cost or math.inf) and target.is_met(to_beat, bound):
                raise _Beaten(bound)

        own_target = Target(target.gap, target.gap_abs / system.scale)
        search = replace(asked.search, target=own_target, wants_proof=self._wants_proof)
        path = None if options else asked.write_model
        on_end = None if path is None else partial(write_model_file, path=Path(path))
        try:
            found = find(system, search, run, on_progress=watch, on_end=on_end)
        except _Beaten as beaten:
            self._tried[options] = Choice(options, math.inf, beaten.args[0])
            return
        sizes = system.sizes(found.best.values) if found.best else None
        self._tried[options] = Choice(
            options, yearly(found.cost), yearly(found.bound), sizes, found
        )
