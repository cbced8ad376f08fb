"""Schedules for coupled power, gas and heat networks, checked in the exact physics.

The names in `__all__` are the public Python interface, with those of their attributes that the docs
name. Every other attribute, and every submodule, is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from multinet.case.case import Case, load
    from multinet.core.errors import InputError
    from multinet.core.records import NonNegativeSeries, Series
    from multinet.devices.base import Device, Terminal
    from multinet.devices.unit import Unit
    from multinet.modeling.scope import Scope
    from multinet.studies.comparing.compare import compare
    from multinet.studies.convert import convert, from_pandapower, to_pandapower
    from multinet.studies.design.design import design
    from multinet.studies.hosting.study import hosting
    from multinet.studies.measuring.calibrate import calibrate
    from multinet.studies.measuring.residuals import residuals
    from multinet.studies.outages.study import outages
    from multinet.studies.result import Result, read_result
    from multinet.studies.schedule import schedule
    from multinet.studies.sweeps.sweep import sweep
    from multinet.studies.until_failure import simulate
    from multinet.studies.verify import verify
    from multinet.studies.year import year

__all__ = [
    "Case",
    "InputError",
    "Result",
    "calibrate",
    "compare",
    "convert",
    "design",
    "from_pandapower",
    "hosting",
    "load",
    "outages",
    "read_result",
    "residuals",
    "schedule",
    "simulate",
    "sweep",
    "to_pandapower",
    "verify",
    "year",
]
# For a device of the user's own.
__all__ += ["Device", "NonNegativeSeries", "Scope", "Series", "Terminal", "Unit"]

# Imported on first use, so that `multinet --help` does not wait for the solvers.
_MODULES = {
    "Case": "case.case",
    "InputError": "core.errors",
    "Result": "studies.result",
    "calibrate": "studies.measuring.calibrate",
    "compare": "studies.comparing.compare",
    "design": "studies.design.design",
    "hosting": "studies.hosting.study",
    "load": "case.case",
    "outages": "studies.outages.study",
    "read_result": "studies.result",
    "residuals": "studies.measuring.residuals",
    "schedule": "studies.schedule",
    "simulate": "studies.until_failure",
    "sweep": "studies.sweeps.sweep",
    "verify": "studies.verify",
    "year": "studies.year",
    **dict.fromkeys(("convert", "from_pandapower", "to_pandapower"), "studies.convert"),
    **dict.fromkeys(("Device", "Terminal"), "devices.base"),
    **dict.fromkeys(("NonNegativeSeries", "Series"), "core.records"),
    "Scope": "modeling.scope",
    "Unit": "devices.unit",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'multinet' has no attribute {name!r}")
    return getattr(import_module(f"multinet.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
