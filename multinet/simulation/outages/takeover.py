"""Who closes each balance after an outage. docs/secure-operation.md states the rules."""

from collections.abc import Sequence

import numpy as np

from multinet.core.arrays import Mask, Numbers, Values
from multinet.core.records import Carrier
from multinet.modeling.ledger import HUB
from multinet.networks.physics import Physics
from multinet.networks.simulation import IDLE_MW, Balancer
from multinet.problem.system import System
from multinet.simulation.outages.aftermath import NOTICEABLE_MW
from multinet.simulation.outages.rated import RatedPlant

# The carrier, the reference or `HUB`, and the device.
Appointed = Sequence[tuple[Carrier, str, str]]
# By carrier and island: what its balancing device must give on top of the plan.
Needs = dict[tuple[Carrier, int], Numbers]


class Takeover:
    def __init__(
        self, system: System, plant: RatedPlant, appointed: Appointed, hands_over: bool
    ) -> None:
        """With `hands_over`, heat sources stop in turn while the loads cannot take their heat."""
        self._system, self._plant, self._appointed = system, plant, appointed
        self._hands_over = hands_over
        self._always = np.ones(system.site.horizon.steps, dtype=bool)

    def _node(self, name: str, carrier: Carrier) -> str:
        return self._plant.at_setpoints[name].injection(carrier).node

    def choose(
        self, plan: Values, needs: Needs
    ) -> tuple[dict[Carrier, list[Balancer]], dict[str, Mask]]:
        """The balancers, and the steps in which a source stops."""
        balancers: dict[Carrier, list[Balancer]] = {p.carrier: [] for p in self._system.carriers}
        stops: dict[str, Mask] = {}
        busy: set[str | None] = set()
        for physics in self._system.carriers:
            for reference in physics.anchors(plan):
                balancers[physics.carrier].append(
                    balancer := self._holder(physics, reference, busy)
                )
                busy.add(balancer.device)
        for physics in (each for each in self._system.carriers if not balancers[each.carrier]):
            carrier = physics.carrier
            for island in sorted(set(physics.island_of.values())):
                names = self._offers(physics, island)
                others = {name for own, _, name in self._appointed if own != carrier} | busy
                names = [name for name in names if name not in others] or names
                balancers[carrier] += self._turns(carrier, names, needs[carrier, island], stops)
            busy |= {balancer.device for balancer in balancers[carrier]}
        return balancers, stops

    def _offers(self, physics: Physics, island: int) -> list[str]:
        return [
            device.name
            for device in self._system.devices
            for terminal in device.terminals()
            if terminal.carrier == physics.carrier
            if terminal.supplies or terminal in device.balancing_terminals()
            if physics.island_of[getattr(device, terminal.field) or HUB] == island
        ]

    def _holder(self, physics: Physics, reference: str, busy: set[str | None]) -> Balancer:
        """Its own device, or else the one with the most room, at its node if any is."""
        carrier = physics.carrier
        names = [n for n in self._offers(physics, physics.island_of[reference]) if n not in busy]
        own = [n for c, at, n in self._appointed if (c, at) == (carrier, reference) and n in names]
        if not names:
            return Balancer(None, reference, reference, self._always)

        def merit(name: str) -> tuple[bool, float]:
            room_mw = self._plant.most_mw(name, carrier) - self._plant.fed_mw(name, carrier)
            return self._node(name, carrier) == reference, room_mw.sum()

        best = own[0] if own else max(names, key=merit)
        return Balancer(best, self._node(best, carrier), reference, self._always)

    def _turns(
        self, carrier: Carrier, names: list[str], need_mw: Numbers, stops: dict[str, Mask]
    ) -> list[Balancer]:
        """For a heat island or a hub, where the choice may differ from step to step."""
        if not names:
            return [Balancer(None, HUB, HUB, self._always)]
        fed_mw = np.array([self._plant.fed_mw(name, carrier) for name in names])
        most_mw = np.array([self._plant.most_mw(name, carrier) for name in names])
        first = dict.fromkeys(n for c, _, n in self._appointed if c == carrier and n in names)
        own = [names.index(name) for name in first]
        is_short, runs = need_mw > NOTICEABLE_MW, fed_mw > IDLE_MW
        # The highest rank goes first: for a lack that of the most room, else the largest output.
        rank = np.where(is_short, np.minimum(most_mw - fed_mw, 1e9), fed_mw)
        takes_in = np.zeros(fed_mw.shape, dtype=bool)
        is_water = carrier == "heat"
        for place, row in enumerate(own):
            takes_in[row] = not is_water or self._plant.is_two_way(names[row], carrier)
            is_bound = (need_mw < -NOTICEABLE_MW) & (not self._hands_over)
            serves = np.where(is_short, most_mw[row] > 0, runs[row] | takes_in[row] | is_bound)
            rank[row] = np.where(serves, 1e10 * (len(own) - place), rank[row])
        order, steps = np.argsort(-rank, axis=0, kind="stable"), np.arange(len(need_mw))
        turn, left_mw = order[0], need_mw
        for following in order[1:] if is_water and self._hands_over else ():
            passes = (fed_mw[turn, steps] + left_mw < 0) & ~takes_in[turn, steps]
            passes &= runs[following, steps]
            for row in np.unique(turn[passes]).tolist():
                stops[names[row]] = stops.get(names[row], ~self._always) | (passes & (turn == row))
            left_mw = left_mw + fed_mw[turn, steps] * passes
            turn = np.where(passes, following, turn)
        return [
            Balancer(name, node, node, turn == row, self._plant.is_two_way(name, carrier))
            for row, name in enumerate(names)
            for node in [self._node(name, carrier)]
            if (turn == row).any()
        ]
