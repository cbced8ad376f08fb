"""Where an outage changes the islands, each topology has its own balancing devices."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Concatenate, ParamSpec

from multinet.core.arrays import Mask
from multinet.core.records import Carrier
from multinet.networks.simulation import Balancer
from multinet.problem.system import System

Balancers = dict[Carrier, list[Balancer]]
Rest = ParamSpec("Rest")


def for_each_topology(
    choose: Callable[Concatenate[System, Rest], Balancers],
) -> Callable[Concatenate[System, Rest], Balancers]:
    @wraps(choose)
    def joined(system: System, /, *rest: Rest.args, **named: Rest.kwargs) -> Balancers:
        if not system.site.out:
            return choose(system, *rest, **named)
        found: Balancers = {physics.carrier: [] for physics in system.carriers}
        for part, steps in system.by_topology():
            for carrier, own in choose(part, *rest, **named).items():
                for each in own:
                    _add(found[carrier], each, each.steps & steps)
        return found

    return joined


def _add(balancers: list[Balancer], new: Balancer, steps: Mask) -> None:
    for at, known in enumerate(balancers):
        if (known.device, known.reference) == (new.device, new.reference):
            balancers[at] = replace(known, steps=known.steps | steps)
            return
    if steps.any():
        balancers.append(replace(new, steps=steps))
