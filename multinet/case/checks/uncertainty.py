"""Checks the section `uncertainty`, and the rest of the case under each scenario's profiles."""

import math
from collections.abc import Mapping
from dataclasses import replace

from multinet.case.checks.records import conflicts, range_flaw
from multinet.case.checks.references import check_unique_names, find_row
from multinet.case.reading.document import Location
from multinet.case.reading.parsing import Parsed, Parser
from multinet.core.errors import first_few, suggestion
from multinet.core.horizon import Horizon
from multinet.core.records import Varying
from multinet.core.size_limits import MOST_DRAWN_VALUES, MOST_TO_REDUCE
from multinet.devices.car_park import CarPark
from multinet.schema.curves import CURVES, curve_profiles
from multinet.schema.fields import CaseFields
from multinet.schema.first_stage import STAGES
from multinet.schema.sampling import Sampling, square_root

_SCENARIOS: Location = ("uncertainty", "scenarios")
_SAMPLING: Location = ("uncertainty", "sampling")
_QUANTITIES: Location = (*_SAMPLING, "quantities")
_CORRELATIONS: Location = (*_SAMPLING, "correlations")
# Probabilities may be rounded to three decimals each, and be off by this much in all.
_ROUNDING, _MOST_ROUNDING = 0.0005, 0.01


class UncertaintyChecker:
    def __init__(
        self, parser: Parser, case: CaseFields, horizon: Horizon, valid: Mapping[Location, Parsed]
    ) -> None:
        """`valid` holds the records that have no mistake with the case's own profiles."""
        self.parser, self.case, self.horizon, self.valid = parser, case, horizon, valid
        self.section, self.complain = case.uncertainty, parser.document.complain
        self.path = parser.document.path
        self.users: dict[str, list[tuple[Parsed, str, Varying]]] = {}
        for parsed in valid.values():
            for field, name, allowed in parsed.record.profile_uses():
                self.users.setdefault(name, []).append((parsed, field, allowed))

    def check(self) -> None:
        for table in (_SCENARIOS, _QUANTITIES, _CORRELATIONS):
            check_unique_names(self.parser, table)
        self._check_probabilities()
        for row in self.parser.rows(_SCENARIOS):
            self._check_scenario(row)
        self._check_first_stage()
        count = sum(bool(row.record.in_service) for row in self.parser.rows(_SCENARIOS))
        if (sampling := self.section.sampling) is not None:
            if count:
                self.complain(_SAMPLING, "cannot be combined with `scenarios`; give one of them")
            self._check_sampling(sampling)
            count = sampling.count or 0
        if self.section.reduction is not None and count > MOST_TO_REDUCE:
            message = f"takes at most {MOST_TO_REDUCE:,} scenarios, and there are {count:,}"
            self.complain(("uncertainty", "reduction"), message)

    def _check_probabilities(self) -> None:
        rows = self.parser.rows(_SCENARIOS)
        if _SCENARIOS in self.parser.incomplete_tables or any(
            row.faulty & {"probability", "in_service"} for row in rows
        ):
            return
        live = [row for row in rows if row.record.in_service]
        unstated = [row for row in live if row.record.probability is None]
        if len(unstated) == len(live):
            return
        for row in unstated:
            advice = "give it for every scenario, or for none to make them equal"
            self.complain((*row.location, "probability"), f"is missing; {advice}")
        # A scenario may be switched off without a change to the others, or with one.
        sums = [math.fsum(row.record.probability or 0 for row in each) for each in (live, rows)]
        allowed = min(_ROUNDING * len(rows), _MOST_ROUNDING) + 1e-12
        if not unstated and all(abs(total - 1) > allowed for total in sums):
            shares = [f"{row.record.name} {row.record.probability:g}" for row in live]
            listed = first_few(shares, 8)
            self.complain(_SCENARIOS, f"the probabilities add up to {sums[0]:g}, not 1: {listed}")

    def _is_profile(self, name: str, at: Location) -> bool:
        if self.parser.is_faulty_profile(name):
            return False
        if name not in self.case.profiles and name in self.parser.named((CURVES,)):
            self.complain(at, f"'{name}' is a curve; vary the profile that it follows")
        elif name not in self.case.profiles:
            hint = suggestion(name, self.case.profiles) or "; give its forecast under `profiles`"
            self.complain(at, f"the case has no profile '{name}'{hint}")
        return name in self.case.profiles

    def _check_scenario(self, row: Parsed) -> None:
        at = (*row.location, "profiles")
        usable = {
            name: values
            for name, values in row.record.profiles.items()
            if self._is_profile(name, (*at, name))
            and (*at, name) not in self.parser.faulty_profiles
            and self._is_in_range(name, values, (*at, name))
        }
        horizon = replace(self.horizon, profiles={**self.horizon.profiles, **usable})
        curves = (c.record for c in self.parser.rows((CURVES,)) if c.location in self.valid)
        if following := curve_profiles((c for c in curves if c.of in usable), horizon):
            usable |= {n: v for n, v in following.items() if self._is_in_range(n, v, (*at, n))}
            horizon = replace(self.horizon, profiles={**self.horizon.profiles, **usable})
        affected = {user.location: user for name in usable for user, *_ in self.users.get(name, ())}
        # A device's check may use one of its sections, so that section is checked first.
        owners = (self.valid.get(location[:2]) for location in affected if location[0] == "devices")
        users = {**affected, **{owner.location: owner for owner in owners if owner}}
        flawed: set[Location] = set()
        for location in sorted(users, key=len, reverse=True):
            found = [] if location in flawed else list(conflicts(users[location].record, horizon))
            for field, message in found:
                flawed.add(location[:-1])
                self.complain(row.location, f"{self.path((*location, field))}: {message}")

    def _is_in_range(self, name: str, values: tuple[float, ...], at: Location) -> bool:
        ranges = {allowed: (user, field) for user, field, allowed in self.users.get(name, ())}
        for allowed, (user, field) in ranges.items():
            if message := range_flaw(allowed, values):
                self.complain(at, f"as {self.path((*user.location, field))} it {message}")
                return False
        return True

    def _check_first_stage(self) -> None:
        devices, at = self.parser.named(("devices",)), ("uncertainty", "first_stage")
        providers = {name for each in self.case.reserves or () for name in each.providers or ()}
        for entry in self.section.first_stage or ():
            if entry in STAGES:
                continue
            if entry in devices and not (devices[entry].record.shareable() or entry in providers):
                self.complain(at, f"device '{entry}' has no decision that scenarios can share")
            elif entry not in devices and self.parser.knows_all_names(("devices",)):
                hint = suggestion(entry, [*STAGES, *map(str, devices)])
                kinds = ", ".join(STAGES)
                self.complain(at, f"'{entry}' is neither a kind ({kinds}) nor a device{hint}")

    def _check_sampling(self, sampling: Sampling) -> None:
        reported = len(self.parser.document.problems)
        for row in self.parser.rows(_QUANTITIES):
            quantity, at = row.record, row.location
            is_known = quantity.name and self._is_profile(quantity.name, (*at, "name"))
            if is_known and at in self.valid:
                for field, message in quantity.spread_flaws(
                    quantity.spread(self.case, self.horizon)
                ):
                    self.complain((*at, field), message)
        if _QUANTITIES in self.parser.incomplete_tables:
            return
        has_cars = any(isinstance(device, CarPark) for device in self.case.devices or ())
        if not sampling.quantities and not has_cars:
            self.complain(_QUANTITIES, "is empty; name the profiles to draw")
        if (sampling.count or 0) > (most := sampling.most_draws(self.horizon.steps)):
            message = f"at most {MOST_DRAWN_VALUES:,} values are drawn, "
            message += f"which here is {most:,} scenarios"
            self.complain((*_SAMPLING, "count"), message)
        self._check_pairs()
        rows = self.parser.rows(_QUANTITIES, _CORRELATIONS)
        if len(self.parser.document.problems) == reported and not any(row.faulty for row in rows):
            self._check_correlations(sampling)

    def _check_pairs(self) -> None:
        first: dict[frozenset[str], Parsed] = {}
        for row in self.parser.rows(_CORRELATIONS):
            if row.faulty or not self.parser.knows_all_names(_QUANTITIES):
                continue
            pair = {"of": row.record.of, "with": row.record.other}
            for field, name in pair.items():
                at = (*row.location, field)
                find_row(self.parser, _QUANTITIES, name, at, f"'{name}' is not a quantity")
            if pair["of"] == pair["with"]:
                advice = "from hour to hour, use the quantity's `autocorrelation`"
                self.complain((*row.location, "with"), f"must be another quantity; {advice}")
            elif row.record.in_service:
                earlier = first.setdefault(frozenset(pair.values()), row)
                if earlier is not row:
                    self.complain(row.location, f"'{earlier.record.name}' already ties this pair")

    def _check_correlations(self, sampling: Sampling) -> None:
        whole, new = sampling.covariances(self.horizon.step_h)
        if square_root(whole) is None:
            message = "these contradict each other, as two quantities that both follow a third must"
            message += " also follow each other; weaken them, or add the pairs that count as 0"
            self.complain(_CORRELATIONS, message)
        elif square_root(new) is None:
            message = "quantities cannot be tied so closely while their `autocorrelation` differs"
            self.complain(_CORRELATIONS, f"{message} so much; weaken these, or bring those closer")
