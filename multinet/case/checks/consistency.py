"""Runs all checks between fields and rows. A check whose inputs are already faulty is skipped."""

from collections.abc import Container, Iterator
from dataclasses import replace

from multinet.case.checks.cars import check_cars
from multinet.case.checks.design import check_design
from multinet.case.checks.outages import Unfed, check_outages
from multinet.case.checks.records import conflicts, range_flaw
from multinet.case.checks.references import check_network_tables, check_unique_names, find_node
from multinet.case.checks.rules import check_rules
from multinet.case.checks.security import check_security
from multinet.case.checks.uncertainty import UncertaintyChecker
from multinet.case.checks.wholesale import check_wholesale
from multinet.case.reading.document import Location
from multinet.case.reading.parsing import Parsed, Parser
from multinet.constraints.budget import Budget
from multinet.core.errors import first_few, suggestion
from multinet.core.graph import reached
from multinet.core.horizon import Horizon
from multinet.core.records import CARRIERS, NETWORKED, Carrier, read_number
from multinet.devices.base import Device, Terminal
from multinet.modeling.ledger import HUB
from multinet.networks.data import Network
from multinet.networks.gas.data import GasNetwork
from multinet.schema.curves import CURVES, curve_profiles
from multinet.schema.fields import CaseFields

_TIME: Location = ("time",)
_DEVICES: Location = ("devices",)
_COMPRESSORS: Location = ("gas", "compressors")
_PUMPS: Location = ("heat", "pumps")
_SHUNTS: Location = ("power", "shunts")
_LAYOUT_FIELDS = {
    "name",
    "in_service",
    "from_node",
    "to_node",
    "vn_kv",
    "slack_vm_pu",
    "slack_p_bara",
    "slack_p_barg",
    "setpoint_p_bara",
    "setpoint_p_barg",
    "max_p_bara",
    "max_p_barg",
    "initial_p_bara",
    "initial_p_barg",
    "node",
    "open",
    "open_at",
    "closed",
    "switchable",
    "bypass",
    "diameter_mm",
    "r_ohm",
    "x_ohm",
}


class Checker:
    def __init__(self, parser: Parser, case: CaseFields) -> None:
        self.parser, self.case = parser, case
        self.complain = parser.document.complain
        time = parser.records.get(_TIME)
        self.steps = parser.steps
        step_h = (time.record.step_minutes or 60) / 60 if time else 1.0
        start = time.record.start if time else None
        self.horizon = Horizon(self.steps or 1, step_h, case.profiles, start=start)
        self._unfed: list[Unfed] = []

    def check(self) -> None:
        valid: dict[Location, Parsed] = {}
        self._add_curves(valid)
        for at, each in self.parser.records.items():
            if at[:1] != (CURVES,) and self._check_record(each, valid):
                valid[at] = each
                if at == _TIME:
                    self.horizon = each.record.horizon(self.horizon.profiles)
        # These all appear in the dispatch table, so their names must differ.
        check_unique_names(self.parser, _DEVICES, _COMPRESSORS, _PUMPS, _SHUNTS)
        for carrier in CARRIERS:
            self._check_carrier(carrier)
        check_wholesale(self.parser, self.case)
        check_design(self.parser, valid)
        check_cars(self.parser, self.horizon, valid)
        UncertaintyChecker(self.parser, self.case, self.horizon, valid).check()
        check_rules(self.parser, self.case, valid)
        check_outages(self.parser, self.case, self.horizon, self._unfed)
        check_security(self.parser, self.case)

    def _add_curves(self, valid: dict[Location, Parsed]) -> None:
        """Checks the curves first, since other records name them as profiles."""
        check_unique_names(self.parser, (CURVES,))
        rows, curves = self.parser.rows((CURVES,)), []
        for row in rows:
            name, followed = row.record.name, row.record.of
            if row.record.in_service and name in self.case.profiles:
                self.complain((*row.location, "name"), f"a profile is also named '{name}'")
            elif read_number(name) is not None:
                self.complain((*row.location, "name"), "must not read as a number")
            elif followed in self.parser.named((CURVES,)).keys() - {None, *self.case.profiles}:
                self.complain((*row.location, "of"), "is a curve; name the profile that it follows")
            elif self._check_record(row, valid) and self.steps:
                valid[row.location] = row
                curves.append(row.record)
        if curves:
            profiles = {**self.case.profiles, **curve_profiles(curves, self.horizon)}
            self.horizon = replace(self.horizon, profiles=profiles)

    def _check_record(self, parsed: Parsed, valid: Container[Location]) -> bool:
        """Checks a record's series and its own rules, and returns whether it is valid."""
        record, reported = parsed.record, len(self.parser.document.problems)
        unusable = set(parsed.faulty)
        for field in type(record).model_fields:
            is_series = getattr(record, field) is not None and record.varying(field)
            if is_series and not self._check_series(parsed, field):
                unusable.add(field)
        if isinstance(record, Device):  # Its own check may use its sections, checked before it.
            is_valid = {s: (*parsed.location, s) in valid for s in record.sections}
            unusable |= {s for s in record.sections if getattr(record, s) and not is_valid[s]}
        if isinstance(record, Budget) and _TIME not in valid:  # It has no periods then.
            unusable.add("over")
        for field, message in conflicts(record, self.horizon, unusable):
            self.complain((*parsed.location, field), message)
        return not unusable and len(self.parser.document.problems) == reported

    def _check_series(self, parsed: Parsed, field: str) -> bool:
        """Checks the range of a series, and returns whether it has a value for each step."""
        value, at = getattr(parsed.record, field), (*parsed.location, field)
        source = ""
        if isinstance(value, str):
            if self.parser.is_faulty_profile(value):
                return False
            if value not in self.horizon.profiles:
                self._report_unknown_profile(value, at)
                return False
            source, value = f" of profile '{value}'", self.horizon.profiles[value]
        elif isinstance(value, tuple) and len(value) != self.steps:
            if self.steps is not None:
                self.complain(at, f"has {len(value)} values, but the case has {self.steps} steps")
            return False
        if message := range_flaw(parsed.record.varying(field), value):
            self.complain(at, message + source)
        return True

    def _report_unknown_profile(self, name: str, at: Location) -> None:
        """Unless it is a curve whose own mistake is reported."""
        curve = self.parser.named((CURVES,)).get(name)
        if curve and curve.record.in_service is False:
            self.complain(at, f"curve '{name}' is out of service")
        elif curve is None and (at[0] == CURVES or self.parser.knows_all_names((CURVES,))):
            hint = suggestion(name, self.horizon.profiles)
            self.complain(at, f"'{name}' is neither a number nor a profile's name{hint}")

    def _connections(self, carrier: Carrier) -> Iterator[tuple[Parsed, Terminal]]:
        for row in self.parser.rows(_DEVICES):
            yield from ((row, t) for t in row.record.terminals() if t.carrier == carrier)
            cars = self.parser.rows((*row.location, "cars")) if carrier == "power" else ()
            if row.record.in_service:
                yield from ((c, Terminal("power", "node", False)) for c in cars if c.record.node)
        driven = (row for row in self.parser.rows(_COMPRESSORS) if row.record.drive == "power")
        for row in [*driven, *self.parser.rows(_PUMPS)] if carrier == "power" else ():
            yield row, Terminal("power", "power_node", supplies=False)

    def _check_carrier(self, carrier: Carrier) -> None:
        network = self.case.networks().get(carrier)
        layout_is_valid = network is None or self._check_network(carrier, network)
        supply_is_known = _DEVICES not in self.parser.incomplete_tables and not any(
            row.faulty & {"carrier", "in_service"} for row in self.parser.rows(_DEVICES)
        )
        connections = list(self._connections(carrier))
        supplied = set()
        for row, terminal in connections:
            node = self._node_of(row, terminal, network)
            if terminal.supplies and row.record.in_service:
                supply_is_known &= node is not None
                supplied.add(node or "")
        if not (layout_is_valid and supply_is_known):
            return
        if network is not None:
            stocked = network.stocked_nodes() if isinstance(network, GasNetwork) else []
            self._check_reach(carrier, network, supplied | set(stocked))
        elif not supplied:
            for row, _ in connections:
                if row.record.in_service:
                    told = f"no supply of {carrier} reaches it; add a {carrier} market or generator"
                    self._unfed.append((carrier, HUB, row.location, told))

    def _node_of(self, row: Parsed, terminal: Terminal, network: Network | None) -> str | None:
        """Returns the node that a terminal names, or None if there is a mistake."""
        carrier, at = terminal.carrier, (*row.location, terminal.field)
        name: str | None = getattr(row.record, terminal.field)
        if terminal.field in row.faulty or (carrier, "nodes") in self.parser.incomplete_tables:
            return None
        if network is None:
            if name in (None, HUB):
                return HUB
            cause = f"without a `{carrier}` section,"
            cause = cause if carrier in NETWORKED else f"{carrier} is always a hub, so"
            self.complain(at, f"unknown node '{name}': {cause} name no node")
        elif name is None:
            self.complain(at, f"is missing: the case has a {carrier} network")
        elif (node := find_node(self.parser, carrier, name, at)) is not None:
            if node.record.in_service is not False or not row.record.in_service:
                return name
            self.complain(at, f"node '{name}' is out of service; move this or take it out too")
        return None

    def _check_network(self, carrier: Carrier, network: Network) -> bool:
        """Checks a network's tables, and returns whether its topology can be used."""
        if not network.nodes and (carrier, "nodes") not in self.parser.incomplete_tables:
            advice = f"for a hub, leave out the `{carrier}` section"
            self.complain((carrier, "nodes"), f"is empty; {advice}")
        is_valid = check_network_tables(self.parser, carrier, network.tables)
        rows = self.parser.rows(*((carrier, table) for table in network.tables))
        if not (is_valid and network.nodes) or any(row.faulty & _LAYOUT_FIELDS for row in rows):
            return False
        for table_name, flawed, field, message in network.layout_flaws():
            at = self.parser.named((carrier, table_name))[flawed.name].location
            at = (*at, field) if field else at
            if table_name == "nodes":
                self._unfed.append((carrier, flawed.name, at, message))
            else:
                self.complain(at, message)
        return True

    def _check_reach(self, carrier: Carrier, network: Network, supplied: set[str]) -> None:
        served = reached(network.arcs(), supplied)
        for island in network.islands():
            if unsupplied := [node.name for node in island if node.name not in served]:
                others = f", nor {first_few(unsupplied[1:], 8)}" if unsupplied[1:] else ""
                advice = "connect it, add a supply, or set `in_service: false`"
                at = self.parser.named((carrier, "nodes"))[unsupplied[0]].location
                told = f"no supply reaches this node{others}; {advice}"
                self._unfed.append((carrier, unsupplied[0], at, told))
