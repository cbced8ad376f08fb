"""The software that made a result."""

import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version

_PACKAGES = {"multinet": "multinet-energy"} | {
    n: n for n in ("pyomo", "highspy", "casadi", "numpy")
}


@cache
def software_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name, distribution in _PACKAGES.items():
        try:
            versions[name] = version(distribution)
        except PackageNotFoundError:
            versions[name] = "unknown"
    return versions
